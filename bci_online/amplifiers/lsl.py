"""EEG from Lab Streaming Layer."""

import platform
import socket
import sys
from collections.abc import Callable
from xml.etree import ElementTree

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from .. import limits
from ..eeg.channels import listing
from ..errors import InputError
from .amplifier import Layout

SEARCH_S = 0.8  # liblsl asks every local port only after half a second
TIMEOUT_S = 2.0
BUFFER_S = 30
LSL_ERRORS = (LostError, LslTimeout)
READS_INT64 = platform.system() != "Windows" and sys.maxsize > 2**32  # elsewhere pylsl raises at the first pull


def signal_streams() -> list[pylsl.StreamInfo]:
    """All numeric streams in sight. Names are compared here, never put into a query."""
    found = {info.uid(): info for info in pylsl.resolve_streams(SEARCH_S)}
    return sorted((info for info in found.values() if info.channel_format() != pylsl.cf_string), key=describe)


def describe(info: pylsl.StreamInfo) -> str:
    size = f"{info.channel_count()} channels at {info.nominal_srate():g} Hz"
    return f"{info.name()!r} ({size}, source {info.source_id() or info.uid()!r})"


def check_format(info: pylsl.StreamInfo) -> None:
    if info.channel_format() == pylsl.cf_int64 and not READS_INT64:
        raise InputError("Its values are int64, which pylsl cannot read on this system. Send int32 or double64.")


def open_inlet(info: pylsl.StreamInfo) -> pylsl.StreamInlet:
    """An inlet that reports a loss, since a silent recovery may land on another layout, and gives local times."""
    flags = pylsl.proc_none if info.hostname() == socket.gethostname() else pylsl.proc_clocksync
    inlet = pylsl.StreamInlet(info, max_buflen=BUFFER_S, recover=False, processing_flags=flags)
    if flags:
        inlet.time_correction(TIMEOUT_S)
    return inlet


class LslConnection:
    """One inlet. Its layout is read at once; samples flow after `start`."""

    def __init__(self, info: pylsl.StreamInfo) -> None:
        check_format(info)
        limits.check_signal(info.channel_count(), info.nominal_srate())
        self._inlet = open_inlet(info)
        root = ElementTree.fromstring(self._inlet.info(TIMEOUT_S).as_xml())
        channels = root.findall("desc/channels/channel")
        labels = [channel.findtext("label") or channel.findtext("name") or "" for channel in channels]
        self.layout = Layout(
            name=info.name(),
            labels=labels if len(labels) == info.channel_count() else [""] * info.channel_count(),
            rate=info.nominal_srate(),
            unit=channels[0].findtext("unit") or "" if channels else "",
            counts=info.channel_format() not in (pylsl.cf_float32, pylsl.cf_double64),
            speed=_speed(root.findtext("desc/playback_speed")),
        )
        self._most = min(int(2 * self.layout.rate), 2**21 // info.channel_count())

    def start(self) -> None:
        self._inlet.open_stream(TIMEOUT_S)

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray]:
        try:
            return self._inlet.pull_chunk(timeout, self._most, min_samples=1, as_numpy=True)
        except LSL_ERRORS as error:
            raise ConnectionError from error

    def close(self) -> None:
        del self._inlet  # pylsl frees the sockets and threads with the last reference


def _speed(text: str | None) -> float:
    try:
        return min(1e6, max(1e-3, float(text or 1)))
    except ValueError:
        return 1.0


class LslAmplifier:
    """The one EEG stream in sight, or the one with a given name or source id."""

    def __init__(self, name: str | None, scope_note: str) -> None:
        self._name, self._scope_note = name, scope_note
        self._uid = ""
        # Streams seen beside ours are someone else's, and do not become ours when ours dies.
        self._rivals: set[str] = set()

    def _candidates(self, streams: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
        if self._name is not None:
            return [info for info in streams if self._name in (info.name(), info.source_id())]
        typed = [info for info in streams if info.type().upper() == "EEG"]
        # mne-lsl leaves the type empty when a stream also has a trigger channel.
        return typed or [info for info in streams if not info.type() and info.nominal_srate() >= limits.RATE_HZ[0]]

    def connect(self, check: Callable[[Layout], object]) -> LslConnection:
        streams = signal_streams()
        candidates = self._candidates(streams)
        found = listing([describe(info) for info in candidates or streams], 8)
        if not candidates:
            wanted = "EEG stream" if self._name is None else f"stream named {self._name!r}"
            raise InputError(f"No {wanted} found. {f'In sight: {found}. ' if found else ''}{self._scope_note}")
        if len(candidates) > 1:
            raise InputError(
                f"Several streams fit: {found}. Stop the others, or pick one with --stream NAME or SOURCE."
            )
        (info,) = candidates
        if info.uid() in self._rivals:
            raise InputError(f"The stream is gone, and {found} ran beside it. To use that one, restart with --stream.")
        try:
            connection = LslConnection(info)
            check(connection.layout)
            connection.start()
        except (*LSL_ERRORS, ElementTree.ParseError) as error:
            raise InputError(f"Stream {info.name()!r} does not answer. Check its program and the firewall.") from error
        except InputError as error:
            raise InputError(f"Stream {info.name()!r} does not fit. {error}") from error
        self._uid = info.uid()
        return connection

    def in_sight(self) -> bool:
        uids = {info.uid() for info in self._candidates(signal_streams())}
        if self._uid in uids:
            self._rivals = uids - {self._uid}
        return self._uid in uids

    def survey(self) -> list[tuple[str, Layout | str]]:
        streams = signal_streams()
        if not streams:
            raise InputError(f"No stream found. {self._scope_note}")
        return [(describe(info), _layout(info)) for info in streams]


def _layout(info: pylsl.StreamInfo) -> Layout | str:
    try:
        return LslConnection(info).layout
    except InputError as error:
        return str(error)
    except (*LSL_ERRORS, ElementTree.ParseError):
        return "It does not answer."
