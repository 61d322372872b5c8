"""LSL marker streams, in and out."""

import contextlib
import threading
import uuid
from collections.abc import Callable

import pylsl

from ..tasks import code_label
from .lsl import LSL_ERRORS, TIMEOUT_S, open_inlet

OUTPUT_SOURCE = "bci-online-output"  # the daemon's own commands, which are no cues


def marker_outlet(name: str, source: str = "bci-online") -> pylsl.StreamOutlet:
    identity = f"{source}-{uuid.uuid4().hex[:8]}"
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, identity))


class MarkerWatch:
    """Calls each listener with time and label, from its own thread, for every marker stream in sight."""

    def __init__(self, *listeners: Callable[[float, str], None]) -> None:
        self._listeners = listeners
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="markers", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5)

    def _run(self) -> None:
        resolver = pylsl.ContinuousResolver(prop="type", value="Markers", forget_after=3.0)
        inlets: dict[str, pylsl.StreamInlet] = {}
        turn = 0
        while not self._closing.wait(0.1):
            turn += 1
            for info in resolver.results() if turn % 3 == 0 else []:
                if info.uid() not in inlets and not info.source_id().startswith(OUTPUT_SOURCE):
                    with contextlib.suppress(*LSL_ERRORS):
                        inlet = open_inlet(info)
                        inlet.open_stream(TIMEOUT_S / 4)
                        inlets[info.uid()] = inlet
            for uid in [uid for uid in inlets if not self._drain(inlets[uid])]:
                del inlets[uid]

    def _drain(self, inlet: pylsl.StreamInlet) -> bool:
        try:
            values, stamps = inlet.pull_chunk(0.0, 64, as_numpy=True)
        except LSL_ERRORS:
            return False
        for (value, *_), stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            for listener in self._listeners:
                listener(stamp, value.decode(errors="replace") if isinstance(value, bytes) else code_label(value))
        return True
