"""Finding the EEG among the Lab Streaming Layer streams in sight."""

from collections.abc import Callable

import pylsl

from ..base import limits
from ..base.errors import InputError
from ..eeg.channels import listing
from ..eeg.placing import place_stream
from .amplifier import SeenStream, StreamLayout
from .lsl_inlet import LSL_ERRORS, LslConnection
from .markers import OUTPUT_SOURCE

SEARCH_S = 0.8  # liblsl asks every local port only after half a second
SEARCHES_TO_BE_GONE = 4  # on a busy computer, one search can miss a stream
# Types that say nothing against EEG. mne-lsl leaves the type empty when a stream also has a trigger channel.
VAGUE_TYPES = ("", "data", "exg", "signal")


def list_streams(rate: float | None = None) -> list[SeenStream]:
    """Return the streams in sight that could be EEG. It takes a second, and more if a stream does not answer.

    `rate` is that of `--rate`. Configure LSL first, with `apply_scope`.
    """
    streams = _numeric_streams()
    likely = {info.uid() for info in _likely_eeg(streams, rate)}
    seen = []
    for info in streams:
        if info.type().lower() == "markers" or info.source_id().startswith(OUTPUT_SOURCE):
            continue
        labels, problem = [""] * info.channel_count(), ""
        try:
            layout = LslConnection(info, rate).layout
            labels = place_stream(layout.labels, None, layout.positions)
        except InputError as error:
            problem = str(error)
        except LSL_ERRORS:
            problem = "It does not answer. Check its program and the firewall."
        stream = SeenStream(
            name=info.name(),
            pick=_pick(info, streams),
            type=info.type(),
            labels=labels,
            rate=rate or info.nominal_srate(),
            problem=problem,
            by_default=likely == {info.uid()},
        )
        seen.append(stream)
    return seen


class LslAmplifier:
    """Connects to the one EEG stream in sight, or the one that `name` picks. `rate` overrules the stream's own."""

    def __init__(self, name: str | None, scope_note: str, rate: float | None = None) -> None:
        self._name, self._scope_note, self._rate = name, scope_note, rate
        self._uid = ""
        # Streams seen beside ours are someone else's, and do not become ours when ours dies.
        self._rivals: set[str] = set()
        self._several, self._searches_since = "", SEARCHES_TO_BE_GONE

    def connect(self, check: Callable[[StreamLayout], object]) -> LslConnection:
        streams = _numeric_streams()
        info = self._choose(streams)
        try:
            connection = LslConnection(info, self._rate)
            check(connection.layout)
            connection.start()
        except LSL_ERRORS as error:
            raise InputError(f"Stream {info.name()!r} does not answer. Check its program and the firewall.") from error
        except InputError as error:
            raise InputError(f"Stream {info.name()!r} does not fit. {error}") from error
        self._uid = info.uid()
        self._rivals = {other.uid() for other in streams} - {self._uid}
        return connection

    def in_sight(self) -> bool:
        uids = _uids_in_sight()
        if self._uid not in uids:
            return False
        others = uids - {self._uid}
        # One search can see both a stream and its restart. A newcomer is a rival only if ours is still there after it.
        if others - self._rivals and self._uid not in _uids_in_sight():
            return False
        self._rivals = others
        return True

    def survey(self) -> list[SeenStream]:
        streams = list_streams(self._rate)
        if not streams:
            raise InputError(f"No stream found. {self._scope_note}")
        return streams

    def _choose(self, streams: list[pylsl.StreamInfo]) -> pylsl.StreamInfo:
        if self._name is None:
            candidates, wanted = _likely_eeg(streams, self._rate), "EEG stream"
        else:
            candidates, wanted = [info for info in streams if self._name in _ids(info)], f"stream named {self._name!r}"
        found = listing([_describe(info, streams) for info in candidates or streams], 8)
        if not candidates:
            others = f"In sight: {found}. Pick one with --stream. " if found else ""
            raise InputError(f"No {wanted} found. {others}{self._scope_note}")
        if len(candidates) > 1:
            self._several = f"Several streams fit: {found}. Stop the others, or pick one with --stream."
        self._searches_since = 0 if len(candidates) > 1 else self._searches_since + 1
        if self._searches_since < SEARCHES_TO_BE_GONE:
            raise InputError(self._several)
        if candidates[0].uid() in self._rivals:
            raise InputError(f"The stream is gone, and {found} ran beside it. To use that one, restart with --stream.")
        return candidates[0]


def _numeric_streams() -> list[pylsl.StreamInfo]:
    """Return all numeric streams in sight. Names are compared here, never put into a query."""
    found = {info.uid(): info for info in pylsl.resolve_streams(SEARCH_S)}
    return sorted((info for info in found.values() if info.channel_format() != pylsl.cf_string), key=_ids)


def _uids_in_sight() -> set[str]:
    return {info.uid() for info in _numeric_streams()}


def _likely_eeg(streams: list[pylsl.StreamInfo], rate: float | None) -> list[pylsl.StreamInfo]:
    if typed := [info for info in streams if info.type().lower() == "eeg"]:
        return typed
    vague = [info for info in streams if info.type().lower() in VAGUE_TYPES]
    return [info for info in vague if (info.nominal_srate() or rate or 0) >= limits.RATE_HZ[0]]


def _ids(info: pylsl.StreamInfo) -> list[str]:
    """Return what `--stream` may say for this stream. The last is unique, but changes when its program restarts."""
    return [text for text in (info.name(), info.source_id(), f"{info.name()}@{info.hostname()}", info.uid()) if text]


def _pick(info: pylsl.StreamInfo, streams: list[pylsl.StreamInfo]) -> str:
    taken = {text for other in streams if other.uid() != info.uid() for text in _ids(other)}
    return next((text for text in _ids(info) if text not in taken), info.uid())


def _describe(info: pylsl.StreamInfo, streams: list[pylsl.StreamInfo]) -> str:
    labels = [""] * info.channel_count()
    return SeenStream(info.name(), _pick(info, streams), info.type(), labels, info.nominal_srate()).describe()
