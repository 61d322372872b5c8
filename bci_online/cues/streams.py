"""Marker streams, live or in an XDF file: which they are, whose they are, and what their samples say."""

import contextlib
import json
import re
from collections.abc import Iterator, Sequence

from ..base.tasks import TaskSet, code_label, plain_label
from .codes import is_counter, is_marker_channel, switch_label
from .events import Event, MarkerSource

MARKER_TYPES = ("MARKER", "MARKERS", "STIM", "TRIGGER", "TRIGGERS", "TRG", "EVENT", "EVENTS")
LARGEST_CODE = 1e8  # a larger number is a time
OFF = ("", "0", "false", "nan")
_NUMBERED = re.compile(r"^mk\d+=", re.I)  # Brain Products' RDA connector sends `mk12=S  1`
_KEYS = re.compile(r"key(board|log|press|stroke|event)|^keys?$|^mouse")


def is_marker_stream(kind: str, is_text: bool, rate: float) -> bool:
    return is_text or kind.upper() in MARKER_TYPES or (rate == 0 and kind.upper() != "EEG")


def is_own(stream: str, amplifier: str, amplifiers: Sequence[str]) -> bool | None:
    """Return the stream's `MarkerSource.own`. A stream such as `NAME-markers` comes with the amplifier NAME.

    A logger of keys or of the mouse is never ours, since its `left` is seldom a cue.
    """

    def comes_with(name: str) -> bool:
        return bool(name) and stream.startswith(name) and is_marker_channel(plain_label(stream.removeprefix(name)))

    if comes_with(amplifier):
        return True
    return False if any(map(comes_with, amplifiers)) or _KEYS.search(plain_label(stream)) else None


def stream_source(name: str, events: list[Event], own: bool | None = None) -> MarkerSource:
    """Return the source of a stream, or of its part `STREAM/PART`. A part such as `trial` holds no cues."""
    is_count = "/" in name and is_counter(name.rpartition("/")[2])
    return MarkerSource(name, "stream", events, usual=not is_count, own=own)


class MarkerReader:
    """Reads a stream's samples. Each channel, and each field of a JSON text, is a source called `STREAM/PART`."""

    def __init__(self, stream: str, channels: Sequence[str], tasks: TaskSet) -> None:
        self._stream, self._tasks = stream, tasks
        self._names = [stream, *(f"{stream}/{channel}" for channel in channels[1:])]
        if len(channels) > 1 and is_counter(channels[0]):
            self._names[0] = f"{stream}/{channels[0]}"
        switches = [switch_label(channel) for channel in channels]
        self._switches = switches if len(channels) > 1 and any(map(tasks.cued_by, switches)) else []

    def read(self, row: Sequence[object]) -> list[tuple[str, str]]:
        """Return the source's name and the label of each marker in one sample."""
        if self._switches:  # a channel for each label
            pairs = zip(self._switches, row, strict=True)
            return [(self._stream, label) for label, value in pairs if code_label(value).casefold() not in OFF]
        fields = [field for name, value in zip(self._names, row, strict=True) for field in self._fields(name, value)]
        labels = ((name, code_label(value)) for name, value in fields if len(fields) == 1 or not _is_measure(value))
        return [(name, _NUMBERED.sub("", label)) for name, label in labels if label]

    def _fields(self, name: str, value: object) -> Iterator[tuple[str, object]]:
        if isinstance(value, str) and value.lstrip().startswith(("{", "[")) and not self._tasks.cued_by(value):
            with contextlib.suppress(ValueError, RecursionError):
                value = json.loads(value)
        if isinstance(value, dict | list):
            for key, part in value.items() if isinstance(value, dict) else enumerate(value):
                yield from self._fields(f"{name}/{key}", part)
        elif value is not None:
            yield name, value


def _is_measure(value: object) -> bool:
    return isinstance(value, int | float) and not (abs(value) < LARGEST_CODE and value == round(value))
