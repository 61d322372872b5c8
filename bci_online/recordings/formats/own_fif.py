"""Reading the FIF files that this project records, which only ever grow. `keeping/fif.py` writes them.

After the header come batches: a comment with events as JSON, a buffer of samples, and an empty tag. FIF's tags are a
linked list, and these are linked comment, empty tag, samples. So a reader comes to the samples only by way of the
bytes behind them, and a file that was cut anywhere ends with its last whole batch. MNE reads one block of
annotations only, so that is added when the file is finished; the comments hold the same events, and the daemon's notes.
"""

import io
import json
import os
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from ..recording import Event

SIGNATURE = "bci-online recording"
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
    """Of the whole batches in a file."""

    channels: int
    rate: float
    end: int  # of the last one
    events: list[Event] = field(default_factory=list)
    buffers: list[Tag] = field(default_factory=list)
    finished: bool = False

    @property
    def seconds(self) -> float:
        return sum(buffer.size for buffer in self.buffers) // (8 * self.channels) / self.rate


def placed(events: Iterable[Event], seconds: float) -> list[Event]:
    """In order, and ending with the signal."""
    inside = (event for event in events if event.onset <= seconds)
    clipped = (event._replace(duration=min(event.duration, seconds - event.onset)) for event in inside)
    return sorted(clipped, key=lambda event: event.onset)


def read_contents(file: BinaryIO) -> Contents | None:
    """None for a FIF file from anywhere else, or from an earlier release."""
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
    """An unfinished file without whatever follows them."""
    file.seek(0)
    return io.BytesIO(file.read(contents.end) + TAG.pack(NOP, 0, 0, -1))


def _whole_tags(file: BinaryIO) -> Iterator[Tag]:
    """In the order in which they were written."""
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
            _, channels, rate = _json(file, tag)
            return Contents(int(channels), float(rate), tag.start + tag.size)
    return None


def _json(file: BinaryIO, tag: Tag) -> list:
    file.seek(tag.start)
    return json.loads(file.read(tag.size))
