"""Puts a live stream and its markers on disk as they come."""

import logging
import os
import threading
from collections import deque
from pathlib import Path

import numpy as np

from ..amplifiers.amplifier import Layout
from ..amplifiers.link import Chunk
from ..base.errors import InputError
from ..base.files import unused_name
from ..eeg.units import declared_scale
from ..recordings.recording import GAP, Event, numbered_channels
from .fif_writer import FifWriter, fif_header

FLUSH_S = 0.25
MOST_WAITING = 100_000  # chunks; a disk that far behind has failed
RECENT_S = 30.0
FILE_BYTES = 1_900_000_000  # FIF ends at 2 GB
log = logging.getLogger(__name__)


class Recorder:
    """Callers only queue; a thread writes. Another layout, or a full file, continues in `name-1.fif`.

    An existing file is never overwritten: it is refused, or with `numbered` the next free number is taken.
    """

    def __init__(self, path: Path, scale: float | None = None, numbered: bool = False) -> None:
        if path.suffix != ".fif":
            raise InputError(f"Recordings are written as FIF. Name the file {path.with_suffix('.fif').name}.")
        if path.exists() and not numbered:
            raise InputError(f"{path} exists, and a recording is never overwritten. Choose another name.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write to the folder {path.parent}. Create it, or choose another.")
        fif_header(["C3"], 250.0)  # MNE loads its modules now, not while commands are due
        self.paths: list[Path] = []
        self.error = ""
        self._path, self._scale = path, scale
        self._queue: deque[Layout | Chunk | str | Event] = deque()
        self._layout: Layout | None = None
        self._writer: FifWriter | None = None
        self._count = 0
        self._samples: list[np.ndarray] = []
        self._stamps = np.zeros(0)
        self._events: list[Event] = []
        self._early: list[Event] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def take(self, item: Layout | Chunk | str) -> None:
        """A new connection, its samples, or a label for the next sample."""
        if len(self._queue) > MOST_WAITING:
            self._fail("the disk is too slow")
        if not self.error:
            self._queue.append(item)

    def marker(self, time: float, label: str, duration: float = 0.0) -> None:
        """A label at a time on the LSL clock."""
        if not self.error:
            self._queue.append(Event(time, duration, label))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _fail(self, why: str) -> None:
        if not self.error:
            self.error = f"Recording stopped: {why}. What was written so far is intact."
            log.error(self.error)

    def _run(self) -> None:
        try:
            closing = False
            while not closing:
                closing = self._closing.wait(FLUSH_S)
                for _ in range(len(self._queue)):
                    self._sort(self._queue.popleft())
                self._flush()
        except OSError as error:
            self._fail(error.strerror or str(error))
        finally:
            self._end_file()

    def _sort(self, item: Layout | Chunk | str | Event) -> None:
        if isinstance(item, Event):
            if self._layout:
                self._early.append(item)
        elif isinstance(item, Layout):
            if self._layout and (item.labels, item.rate) != (self._layout.labels, self._layout.rate):
                self._flush()
                self._end_file()
            self._layout = item
            if self._count:
                self._sort(GAP)
        elif self._layout and isinstance(item, str):
            self._events.append(Event(self._count / self._layout.rate, 0.0, item))
        elif self._layout and isinstance(item, Chunk):
            if item.after_gap:
                self._sort(GAP)
            self._samples.append(
                item.samples * np.float64((self._scale or declared_scale(self._layout.unit) or 1) / 1e6)
            )
            self._stamps = np.concatenate([self._stamps[-int(RECENT_S * self._layout.rate) :], item.stamps])
            self._count += len(item.stamps)

    def _flush(self) -> None:
        if not (self._layout and self._count):
            return
        rate, stamps = self._layout.rate, np.maximum.accumulate(self._stamps)
        due = [event for event in self._early if event.onset <= stamps[-1]]
        self._early = [event for event in self._early if stamps[-1] < event.onset < stamps[-1] + RECENT_S]
        for event in due:
            if event.onset >= stamps[0]:
                position = np.interp(event.onset, stamps, np.arange(self._count - len(stamps), self._count))
                self._events.append(event._replace(onset=float(position) / rate))
        if not (self._samples or due):
            return
        if not self._writer:
            self.paths.append(unused_name(self._path) if self._path.exists() else self._path)
            self._writer = FifWriter(self.paths[-1], _distinct(self._layout.labels), rate)
            log.info("Recording to %s", self.paths[-1])
        end = self._count / rate
        events = [event._replace(duration=min(event.duration, end - event.onset)) for event in self._events]
        self._writer.append(np.concatenate(self._samples or [np.zeros(0)]), events)
        self._samples = []
        if self._count * len(self._layout.labels) * 8 > FILE_BYTES:
            self._end_file()

    def _end_file(self) -> None:
        if self._writer:
            self._writer.close()
        self._writer, self._count, self._events, self._stamps = None, 0, [], np.zeros(0)


def _distinct(labels: list[str]) -> list[str]:
    """FIF needs a name for each channel, in ASCII."""
    names = [label.encode("ascii", "replace").decode() for label in labels]
    return [name or number for name, number in zip(names, numbered_channels(len(names)), strict=True)]
