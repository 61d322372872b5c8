"""LSL marker streams, in and out. On a system without LSL there are none, and everything else goes on."""

import logging
import threading
import uuid
from collections.abc import Callable
from typing import Protocol

from ..base.errors import InputError
from ..base.tasks import code_label
from .liblsl import has_lsl

if has_lsl():
    import pylsl

    from .lsl_inlet import LSL_ERRORS, TIMEOUT_S, open_inlet

OUTPUT_SOURCE = "bci-online-output"  # the daemon's own commands, which are no cues
log = logging.getLogger(__name__)


class MarkerOutlet(Protocol):
    def push_sample(self, labels: list[str], time: float = 0.0, /) -> None:
        """Send one label. A time of 0 means now."""


class _NoOutlet:
    def push_sample(self, labels: list[str], time: float = 0.0, /) -> None:
        """Without LSL nobody can be listening."""


def marker_outlet(name: str, source: str = "bci-online") -> MarkerOutlet:
    if not has_lsl():
        return _NoOutlet()
    identity = f"{source}-{uuid.uuid4().hex[:8]}"
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, identity))


class MarkerWatch:
    """Calls each listener with time and label, from its own thread, for every marker stream in sight."""

    def __init__(self, *listeners: Callable[[float, str], None]) -> None:
        self._listeners = listeners
        self._inlets: dict[str, pylsl.StreamInlet] = {}
        self._skipped: set[str] = set()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="markers", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5)

    def _run(self) -> None:
        if not has_lsl():
            log.warning("Markers are neither sent nor received, because LSL's library is missing on this system.")
            return
        resolver = pylsl.ContinuousResolver(prop="type", value="Markers", forget_after=3.0)
        turn = 0
        while not self._closing.wait(0.1):
            turn += 1
            if turn % 3 == 0:
                for info in resolver.results():
                    self._open(info)
            self._inlets = {uid: inlet for uid, inlet in self._inlets.items() if self._drain(inlet)}
        self._inlets.clear()

    def _open(self, info: "pylsl.StreamInfo") -> None:
        if info.uid() in self._inlets or info.uid() in self._skipped or info.source_id().startswith(OUTPUT_SOURCE):
            return
        try:
            inlet = open_inlet(info)
            inlet.open_stream(TIMEOUT_S / 4)
        except LSL_ERRORS:
            return  # it is tried again
        except InputError as error:
            self._skipped.add(info.uid())
            log.warning("The marker stream %r is skipped. %s", info.name(), error)
        else:
            self._inlets[info.uid()] = inlet

    def _drain(self, inlet: "pylsl.StreamInlet") -> bool:
        try:
            values, stamps = inlet.pull_chunk(0.0, 64, as_numpy=True)
        except LSL_ERRORS:
            return False
        for (value, *_), stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            for listener in self._listeners:
                listener(stamp, value.decode(errors="replace") if isinstance(value, bytes) else code_label(value))
        return True
