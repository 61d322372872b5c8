"""Reading the FIF files that this project records, which only ever grow. `storage/fif.py` writes them.

After the header come batches: a comment with events as JSON, a buffer of samples, and an empty tag. FIF's tags are a
linked list, and these are linked comment, empty tag, samples. So a reader comes to the samples only by way of the
bytes behind them, and a file that was cut anywhere ends with its last whole batch. MNE reads one block of
annotations only, so that is added when the file is finished; the comments hold the same events, and the daemon's notes.

The comments keep each LSL marker with the name of its stream, so that reading chooses among the streams anew.
"""

import io
import json
import os
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ...base.tasks import REST, usual_task
from ...cues.events import Event, MarkerSource, is_marker
from ...cues.streams import stream_source
from ..recording import Recording

SIGNATURE = "bci-online recording"
MARKER = "bci/marker "
UNFINISHED = (
    "It is still being recorded, or was cut off. All that reached the disk is read. "
    "For MNE to show its events too, finish it with: python -m bci_online.keeping {path}"
)
TAG = struct.Struct(">iiii")  # kind, type, size, and where the next is: 0 for just behind, and -1 for nowhere
BLOCK_START, BLOCK_END, NOP, COMMENT, DATA_BUFFER = 104, 105, 108, 206, 300  # FIF's kinds of tag


class Tag(NamedTuple):
    kind: int
    start: int  # of its content
    size: int


@dataclass
class Contents:
    """What the whole batches of a file hold."""

    channels: int
    rate: float
    end: int  # of the last one
    names: list[str]  # of the channels, if FIF could not spell them
    events: list[Event] = field(default_factory=list)
    buffers: list[Tag] = field(default_factory=list)
    finished: bool = False

    @property
    def seconds(self) -> float:
        return sum(buffer.size for buffer in self.buffers) // (8 * self.channels) / self.rate


def marker_note(stream: str, own: bool | None, label: str) -> str:
    """Return the label under which a stream's marker is recorded."""
    return MARKER + json.dumps([stream, own, label])


def stream_markers(events: Iterable[Event]) -> list[MarkerSource]:
    """Return the streams whose markers `marker_note` has labelled."""
    streams: dict[str, MarkerSource] = {}
    for event in events:
        if event.label.startswith(MARKER):
            name, own, label = json.loads(event.label.removeprefix(MARKER))
            stream = streams.get(name) or streams.setdefault(name, stream_source(name, []))
            stream.events.append(event._replace(label=label))
            stream.own = own
    return list(streams.values())


def apply_contents(recording: Recording, contents: Contents, path: Path) -> None:
    """Give a recording that MNE has read the events, marker sources and channel names of the batches."""
    events = placed(contents.events, contents.seconds)
    recording.events = [event for event in events if not is_marker(event) and not event.label.startswith(MARKER)]
    # As in the daemon, the cues of the page and of requests come first. Only they have durations.
    direct = list(filter(is_marker, events))
    channels = [replace(source, own=source.usual or None) for source in recording.sources if source.kind]
    others = channels + stream_markers(events)
    if has_cues := any(event.duration and usual_task(event.label) != REST for event in direct):
        others = [replace(source, own=None) if source.own else source for source in others]
    recording.sources = [MarkerSource("annotations", "", direct, own=has_cues or None, one_per_trial=has_cues), *others]
    if renamed := dict(zip(recording.channels, contents.names, strict=False)):
        recording.channels = list(renamed.values())
        recording.left_out = {renamed[name]: why for name, why in recording.left_out.items()}
        recording.positions = {renamed[name]: place for name, place in recording.positions.items()}
    if not contents.finished:
        recording.notes.append(UNFINISHED.format(path=path))


def placed(events: Iterable[Event], seconds: float) -> list[Event]:
    """Return the events in order, cut off at the end of the signal."""
    inside = (event for event in events if event.onset <= seconds)
    clipped = (event._replace(duration=min(event.duration, seconds - event.onset)) for event in inside)
    return sorted(clipped, key=lambda event: event.onset)


def read_contents(file: BinaryIO) -> Contents | None:
    """Return what the batches hold, or None for a FIF file that has none."""
    tags = _whole_tags(file)
    contents = _signed(file, tags)
    if contents is None:
        return None
    events: list[Event] = []
    buffers: list[Tag] = []
    for tag in tags:
        if tag.kind == COMMENT:
            try:
                events = [Event(float(at), float(lasting), str(label)) for at, lasting, label in _json(file, tag)]
            except (ValueError, TypeError):  # a power cut can leave anything behind the last batch
                break
        elif tag.kind == DATA_BUFFER:
            buffers = [tag]
        elif tag.kind == NOP:
            contents.events += events
            contents.buffers += buffers
            contents.end, events, buffers = tag.start, [], []
        else:
            contents.finished = tag.kind == BLOCK_END and any(later.kind == NOP for later in tags)
            break
    return contents


def whole_batches(file: BinaryIO, contents: Contents) -> io.BytesIO:
    """Return an unfinished file up to the end of its last whole batch."""
    file.seek(0)
    return io.BytesIO(file.read(contents.end) + TAG.pack(NOP, 0, 0, -1))


def _whole_tags(file: BinaryIO) -> Iterator[Tag]:
    """Yield the complete tags in the order in which they were written."""
    position, length = 0, file.seek(0, os.SEEK_END)
    while position + TAG.size <= length:
        file.seek(position)
        kind, _, size, _ = TAG.unpack(file.read(TAG.size))
        position += TAG.size
        if not (kind > 0 and 0 <= size <= length - position):
            return
        yield Tag(kind, position, size)
        position += size


def _signed(file: BinaryIO, tags: Iterator[Tag]) -> Contents | None:
    for tag in tags:
        if tag.kind == DATA_BUFFER:
            break
        file.seek(tag.start)
        if tag.kind == COMMENT and file.read(len(SIGNATURE) + 2) == f'["{SIGNATURE}'.encode():
            _, channels, rate, *names = _json(file, tag)
            return Contents(int(channels), float(rate), tag.start + tag.size, names)
    return None


def _json(file: BinaryIO, tag: Tag) -> list:
    file.seek(tag.start)
    return json.loads(file.read(tag.size))
