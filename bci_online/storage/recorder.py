"""Puts a live stream, its markers and the messages that were sent on disk as they come."""

import itertools
import logging
import os
from collections import deque
from pathlib import Path
from typing import NamedTuple

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.link import Chunk
from ..base.errors import InputError
from ..base.messages import Message
from ..eeg.units import declared_scale
from ..recordings.recording import GAP, Event
from . import fif
from .claims import Claim, first_free
from .segment import Segment, messages_path
from .writer import FileWriter

FILE_BYTES = 1_900_000_000  # FIF ends at 2 GB
BACKLOG_BYTES = 2**28  # held in memory for a disk that takes nothing
PORTION_BYTES = 2**23  # of that, written in one flush
ITEM_BYTES = 1000  # roughly what a message takes in memory
EARLY_MESSAGES = 10_000  # kept from before the first sample: over an hour of waiting
log = logging.getLogger(__name__)


class _Skipped(NamedTuple):
    samples: int


class _PastSpan(NamedTuple):
    label: str
    seconds: float


_Item = StreamLayout | Chunk | str | Event | Message | _Skipped | _PastSpan


class Recorder:
    """Callers only queue, and the writer writes. Another layout, or a full file, continues in `name-1.fif`.

    An existing file is never overwritten: it is refused, or with `numbered` the next free number is taken.
    `scale` is the microvolts in a unit of the stream, if the user gave that.
    """

    what = "The recording"

    def __init__(self, writer: FileWriter, path: Path, scale: float | None = None, numbered: bool = False) -> None:
        if path.suffix != ".fif":
            raise InputError(f"Recordings are written as FIF. Name the file {path.with_suffix('.fif').name}.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write to the folder {path.parent}. Create it, or choose another.")
        self._writer, self._wanted, self._scale = writer, path, scale
        self._next_claim: Claim | None = self._free_name()
        if self._next_claim.path != path and not numbered:
            self._next_claim.close()
            taken = messages_path(path) if messages_path(path).exists() and not path.exists() else path
            raise InputError(f"{taken} exists, and a recording is never overwritten. Choose another name.")
        fif.warm_up()
        self.paths: list[Path] = []
        self.samples = 0  # as the messages count them; set it if the recording begins after the daemon
        self._queue: deque[_Item] = deque()
        self._bytes_in = self._bytes_out = self._skipped = 0
        self._layout: StreamLayout | None = None
        self._segments: list[Segment] = []  # the one being recorded, after any whose end is still to be saved
        self._notes: list[str] = []  # for the next segment
        self._early: deque[Message | Event] = deque(maxlen=EARLY_MESSAGES)
        writer.tidy(path.parent)
        writer.keep(self)

    @property
    def path(self) -> Path:
        return self.paths[-1] if self.paths else self._wanted

    def take(self, item: StreamLayout | Chunk | str) -> None:
        """Record a new connection, its samples, or a label for the next sample."""
        if isinstance(item, Chunk) and self._full:
            self._skipped += len(item.stamps)
        elif isinstance(item, StreamLayout) or not self._full:
            if self._skipped and isinstance(item, Chunk):
                self._queue.append(_Skipped(self._skipped))
                self._skipped = 0
            self._put(item)

    def publish(self, message: Message) -> None:
        """Record a message in `name.jsonl`."""
        if not self._full:
            self._put(message)

    def marker(self, time: float, label: str, duration: float = 0.0) -> None:
        """Record a label at a time on the LSL clock, within half a minute of now. Any thread may call this."""
        if not self._full:
            self._queue.append(Event(time, duration, label))

    def mark_last(self, seconds: float, label: str) -> None:
        """Record a label over the latest samples, however long ago they began. Any thread may call this."""
        self._queue.append(_PastSpan(label, seconds))

    def close(self) -> None:
        self._writer.finish(self)

    @property
    def _full(self) -> bool:
        return self._bytes_in - self._bytes_out > BACKLOG_BYTES / (2 if self._skipped else 1)

    def _put(self, item: _Item) -> None:
        self._bytes_in += _weight(item)
        self._queue.append(item)

    # The rest runs on the writer's thread.

    def flush(self, last: bool) -> None:
        if last and self._skipped:
            self._queue.append(_Skipped(self._skipped))
        if last or not any(file.behind for segment in self._segments for file in segment.files):
            self._drain(last)
        for segment in list(self._segments):
            for file in segment.files:
                file.flush(last)
            if segment.ended:
                self._segments.remove(segment)
                segment.release()
        if self._skipped and not last:
            raise InputError("Its disk cannot keep up, so samples are left out. Record to a faster one.")

    def rescue(self, folder: Path) -> None:
        for segment in self._segments:
            for file in segment.files:
                file.rescue(folder)

    def release(self) -> None:
        for segment in self._segments:
            segment.release()
        if self._next_claim:
            self._next_claim.close()

    def _drain(self, last: bool) -> None:
        limit = self._bytes_out + PORTION_BYTES
        for _ in range(len(self._queue)):
            if self._bytes_out > limit and not last:
                break
            if isinstance(self._queue[0], Chunk) and self._layout and not self._current:
                self._begin_segment(self._layout)  # if there is no folder to claim a name in, the chunk waits
            item = self._queue.popleft()
            self._bytes_out += _weight(item)
            self._sort(item)
        for segment in self._segments:
            if last:
                segment.end()
            elif not segment.ended:
                segment.end_batch()

    @property
    def _current(self) -> Segment | None:
        """Return the segment that takes the next sample, if it has begun."""
        segment, layout = self._segments[-1] if self._segments else None, self._layout
        if not (segment and layout) or segment.ended or segment.eeg.size > FILE_BYTES:
            return None
        return segment if (segment.layout.labels, segment.layout.rate) == (layout.labels, layout.rate) else None

    def _sort(self, item: _Item) -> None:
        current, latest = self._current, self._segments[-1] if self._segments else None
        if isinstance(item, StreamLayout):
            self._layout, self._notes = item, []
            if current := self._current:
                current.add_note(GAP)
        elif isinstance(item, Chunk):
            if current and self._layout:
                current.add_chunk(item, (self._scale or declared_scale(self._layout.unit) or 1) / 1e6)
            self.samples += len(item.stamps)
        elif isinstance(item, _Skipped):
            self._writer.unsaved.append(f"{item.samples} samples after {self.path} are lost: the disk took nothing.")
            log.warning(self._writer.unsaved[-1])
            self.samples += item.samples
            if latest:
                latest.end()
        elif isinstance(item, str):
            (current.add_note if current else self._notes.append)(item)
        elif isinstance(item, _PastSpan):
            if current:
                current.add_note(*item)
        elif not latest or latest.ended:
            self._early.append(item)
        elif isinstance(item, Event):
            latest.add_marker(item)
        else:
            latest.add_message(item)

    def _begin_segment(self, layout: StreamLayout) -> None:
        self._next_claim = self._next_claim or self._free_name()
        segment, self._next_claim = Segment(self._next_claim, layout, self.samples), None
        for earlier in self._segments:
            earlier.end()
        self._segments.append(segment)
        self.paths.append(segment.eeg.path)
        log.info("Recording to %s", segment.eeg.path)
        held = [*self._notes, *self._early]
        self._notes = []
        self._early.clear()
        for item in held:
            self._sort(item)

    def _free_name(self) -> Claim:
        wanted = self._wanted
        numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(1))
        return first_free(
            itertools.chain([wanted], numbered), lambda name: name.exists() or messages_path(name).exists()
        )


def _weight(item: _Item) -> int:
    if isinstance(item, Event | _Skipped | _PastSpan):
        return 0
    return ITEM_BYTES + (item.samples.nbytes if isinstance(item, Chunk) else 0)
