"""LSL marker streams, in and out. On a system without LSL there are none, and everything else goes on."""

import logging
import threading
import time
import uuid
from collections.abc import Callable

from ..base.errors import InputError
from ..base.tasks import TaskSet
from ..base.threads import Background
from ..cues.arrivals import ClockShift, Marker
from ..cues.streams import MarkerReader, is_marker_stream, is_own
from .clock import local_clock
from .liblsl import has_lsl

if has_lsl():
    import pylsl

    from .lsl_inlet import LSL_ERRORS, TIMEOUT_S, Inlet, channel_labels

OUTPUT_SOURCE = "bci-online-output"  # the daemon's own commands, which are no cues
PAGE_STREAMS = ("bci-game", "bci-start-cues")  # a daemon's page cues that daemon's person alone
POLL_S, SEARCH_S = 0.03, 0.3
MOST_CHANNELS = 32
log = logging.getLogger(__name__)


class MarkerOutlet:
    """Stands in for pylsl's outlet on a system without LSL, where nobody can be listening."""

    def push_sample(self, labels: list[str], time: float = 0.0, /) -> None:
        """Send one label. A time of 0 means now."""


def marker_outlet(name: str, source: str = "bci-online") -> MarkerOutlet:
    if not has_lsl():
        return MarkerOutlet()
    identity = f"{source}-{uuid.uuid4().hex[:8]}"
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, pylsl.cf_string, identity))


class _MarkerStream:
    def __init__(self, info: "pylsl.StreamInfo", name: str, tasks: TaskSet) -> None:
        self.name, self._regular, self._shift = name, info.nominal_srate() > 0, ClockShift()
        self._inlet, self._tasks = Inlet(info), tasks
        self._inlet.open_stream(TIMEOUT_S / 4)
        labels = channel_labels(self._inlet.description(), info.channel_count()) if info.channel_count() > 1 else [""]
        self._reader = MarkerReader(name, [label or f"Channel {n}" for n, label in enumerate(labels, 1)], tasks)

    def pull(self) -> list[Marker]:
        rows, stamps = self._inlet.pull_chunk(0.0, 256, as_numpy=True)
        markers, times = [], self._inlet.local(stamps).tolist()
        for row, stamp in zip(rows.tolist(), times, strict=True):
            at = self._shift(stamp, local_clock(), time.time())
            texts = [value.decode(errors="replace") if isinstance(value, bytes) else value for value in row]
            markers += [Marker(at, label, source, "stream") for source, label in self._reader.read(texts)]
        filler = "0" if self._regular and not self._tasks.cued_by("0") else ""
        return [marker for marker in markers if marker.label != filler]


class MarkerStreams:
    """Calls `hear`, from its own thread, with each marker of every stream in sight that is not called `ignored`.

    `amplifier` gives the name of the one in use.
    """

    def __init__(
        self, hear: Callable[[Marker], None], tasks: TaskSet, amplifier: Callable[[], str] = str, ignored: str = ""
    ) -> None:
        self._hear, self._tasks, self._amplifier, self._ignored = hear, tasks, amplifier, ignored
        self._streams: dict[str, _MarkerStream] = {}
        self._amplifiers: set[str] = set()
        self._skipped: set[str] = set()
        self._thread = Background("markers", self._run)

    def close(self) -> None:
        self._thread.close(5)

    def _run(self, closing: threading.Event) -> None:
        if not has_lsl():
            log.warning("Markers are neither sent nor received, because LSL's library is missing on this system.")
            return
        resolver, searched = pylsl.ContinuousResolver(forget_after=3.0), 0.0
        while not closing.wait(POLL_S if self._streams else SEARCH_S):
            self._streams = {uid: stream for uid, stream in self._streams.items() if self._drain(stream)}
            if local_clock() - searched > SEARCH_S - POLL_S:
                searched = local_clock()
                for info in resolver.results():
                    if info.uid() not in self._streams and info.uid() not in self._skipped:
                        self._open(info)
        self._streams.clear()

    def _open(self, info: "pylsl.StreamInfo") -> None:
        name, is_text = info.name(), info.channel_format() == pylsl.cf_string
        wanted = is_marker_stream(info.type(), is_text, info.nominal_srate()) and info.channel_count() <= MOST_CHANNELS
        if info.type().upper() == "EEG":
            self._amplifiers.add(name)
        if not wanted or name == self._ignored or info.source_id().startswith(OUTPUT_SOURCE):
            self._skipped.add(info.uid())
            return
        # A stream that restarts goes on under its name, but two of one name at a time are two sources.
        taken = {stream.name for stream in self._streams.values()}
        free = next(each for each in (name, f"{name}@{info.hostname()}", f"{name}@{info.uid()}") if each not in taken)
        try:
            self._streams[info.uid()] = _MarkerStream(info, free, self._tasks)
        except LSL_ERRORS:
            pass  # it is tried again
        except InputError as error:
            self._skipped.add(info.uid())
            log.warning("The marker stream %r is skipped. %s", name, error)

    def _drain(self, stream: _MarkerStream) -> bool:
        try:
            markers = stream.pull()
        except LSL_ERRORS:
            self._hear(Marker(local_clock(), "", stream.name, "stream"))
            return False
        if markers:
            name, ours = stream.name.partition("@")[0], self._amplifier()
            own = False if name.startswith(PAGE_STREAMS) else is_own(name, ours, list(self._amplifiers))
            for marker in markers:
                self._hear(marker._replace(own=own))
        return True


class MarkerWatch(MarkerStreams):
    """Calls `listener` with the time and label of every marker in sight, whoever sends it."""

    def __init__(self, listener: Callable[[float, str], None]) -> None:
        super().__init__(lambda marker: listener(marker.time, marker.label) if marker.label else None, TaskSet())
