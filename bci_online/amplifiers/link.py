"""Stays connected to an amplifier: finds it, notices its loss, and finds it again."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np
from pylsl import local_clock

from ..errors import InputError
from .amplifier import Amplifier, Connection, Layout
from .timing import Timekeeper

STALL_S = 1.3
WATCH_S = 1.5


@dataclass(frozen=True)
class Chunk:
    """Fresh samples with no gap inside."""

    samples: np.ndarray
    stamps: np.ndarray
    after_gap: bool


class Link:
    """Whatever may block happens on a thread of its own, so `poll` always returns in time."""

    def __init__(self, amplifier: Amplifier, check: Callable[[Layout], object]) -> None:
        self._amplifier, self._check = amplifier, check
        self._connection: Connection | None = None
        self._opened: SimpleQueue[Connection | Exception] = SimpleQueue()
        self._dropped: SimpleQueue[Connection | None] = SimpleQueue()
        self._closing = False
        self._in_sight, self._gap = True, False
        self._heard = self._wall_offset = 0.0
        self.timekeeper = Timekeeper(1.0)
        self.live = self.was_live = False
        self.reason = "Looking for the amplifier."  # why it is not live
        self._thread = threading.Thread(target=self._search, name="amplifier search", daemon=True)
        self._thread.start()

    def poll(self, timeout: float) -> list[Layout | Chunk]:
        """A Layout for each new connection, then its Chunks."""
        if self._connection is None:
            return self._adopt(timeout)
        self.timekeeper.measure_rate()
        try:
            samples, stamps = self._connection.pull(timeout)
        except ConnectionError:
            self.drop(f"Lost the stream {self._connection.layout.name!r}.")
            return []
        now = local_clock()
        if abs(time.time() - now - self._wall_offset) > 2:
            # The LSL clock may stand still while the machine sleeps, which would make old samples look new.
            self.drop("The machine was asleep, or its clock was set.")
            return []
        if not len(stamps):
            self._notice_silence(now, self._connection.layout.name)
            return []
        self._heard, self.live, self.was_live = now, True, True
        stamps, first, gaps = self.timekeeper.take(stamps, now)
        self._gap |= first > 0 or 0 in gaps
        chunks: list[Layout | Chunk] = []
        for stop in [*gaps, len(stamps)]:
            if stop > first:
                chunks.append(Chunk(samples[first:stop], stamps[first:stop], self._gap))
                first, self._gap = stop, stop < len(stamps)
        return chunks

    def drop(self, reason: str) -> None:
        """Give up the connection and search anew."""
        self.live, self.reason = False, reason
        if self._connection:
            self._dropped.put(self._connection)
        self._connection = None

    def close(self) -> None:
        self._closing = True
        self.drop("Stopped.")
        self._dropped.put(None)
        self._thread.join(5)

    def _adopt(self, timeout: float) -> list[Layout | Chunk]:
        try:
            opened = self._opened.get(timeout=timeout)
        except Empty:
            return []
        if isinstance(opened, InputError):
            self.reason = str(opened)
            return []
        if isinstance(opened, Exception):
            raise opened
        self._connection, self._in_sight, self._gap, self._heard = opened, True, False, local_clock()
        self._wall_offset = time.time() - self._heard
        self.timekeeper = Timekeeper(opened.layout.rate, opened.layout.speed)
        self.reason = f"Connected to {opened.layout.name!r}; waiting for its samples."
        return [opened.layout]

    def _notice_silence(self, now: float, name: str) -> None:
        if now - self._heard > STALL_S:
            if self.live:
                self.live, self._gap, self.reason = False, True, f"The stream {name!r} has stopped sending."
            if not self._in_sight:
                self.drop(self.reason)

    def _search(self) -> None:
        try:
            while not self._closing:
                try:
                    self._opened.put(self._amplifier.connect(self._check))
                except InputError as error:
                    self._opened.put(InputError(str(error)))  # without the traceback, which holds an inlet
                    time.sleep(0.2)
                else:
                    self._watch()
        except Exception as error:
            self._opened.put(error)  # a bug: the main loop must stop with it, not wait for ever

    def _watch(self) -> None:
        while True:
            try:
                connection = self._dropped.get(timeout=WATCH_S)
            except Empty:
                self._in_sight = self._amplifier.in_sight()
                continue
            if connection:
                connection.close()
            return
