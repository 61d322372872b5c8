"""Stays connected to an amplifier: finds it, notices its loss, and finds it again."""

import threading
import time
from collections.abc import Callable
from queue import Empty, Queue

from ..base.errors import InputError
from .amplifier import Amplifier, Connection, StreamLayout
from .chunks import Chunk, Chunker
from .clock import local_clock
from .timing import Timekeeper

STALL_S = 1.3
WATCH_S = 1.5


class Link:
    """Whatever may block happens on a thread of its own, so `poll` always returns in time."""

    def __init__(self, amplifier: Amplifier, check: Callable[[StreamLayout], object]) -> None:
        self._amplifier, self._check = amplifier, check
        self._connection: Connection | None = None
        self._opened: Queue[Connection | Exception] = Queue()
        self._dropped: Queue[Connection | None] = Queue()
        self._closing = False
        self._in_sight = True
        self._heard = self._wall_offset = 0.0
        self._chunker = Chunker(1.0)
        self.skipped_s = 0.0  # of signal that came too late, on all connections, counted once the stream has caught up
        self.live = self.was_live = False
        self.reason = "Looking for the amplifier."  # why it is not live
        self._thread = threading.Thread(target=self._search, name="amplifier search", daemon=True)
        self._thread.start()

    @property
    def timekeeper(self) -> Timekeeper:
        return self._chunker.timekeeper

    @property
    def long_chunk_s(self) -> float:
        """Return the seconds of signal that the stream sends at a time if that makes commands stale, else 0."""
        return self._chunker.long_chunk_s if self._connection else 0.0

    def poll(self, timeout: float, wanted: int = 1) -> list[StreamLayout | Chunk]:
        """Return a StreamLayout for each new connection, then its Chunks. It may wait for `wanted` samples."""
        if self._connection is None:
            return self._adopt(timeout)
        self.timekeeper.measure_rate()
        try:
            samples, stamps = self._connection.pull(timeout, wanted if self._chunker.steady else 1)
        except ConnectionError:
            self.drop(f"Lost the stream {self._connection.layout.name!r}.")
            return []
        now = local_clock()
        if abs(time.time() - now - self._wall_offset) > 2:
            # The LSL clock may stand still while the machine sleeps, which would make old samples look new.
            self.drop("The machine was asleep, or its clock was set.")
            return []
        if len(stamps):
            self._heard, self.live, self.was_live = now, True, True
        else:
            self._notice_silence(now, self._connection.layout.name)
        chunks = self._chunker.feed(samples, stamps, now)
        if chunks:
            self.skipped_s += self._chunker.skipped_s
            self._chunker.skipped_s = 0.0
        return [*chunks]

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

    def _adopt(self, timeout: float) -> list[StreamLayout | Chunk]:
        try:
            opened = self._opened.get(timeout=timeout)
        except Empty:
            return []
        if isinstance(opened, InputError):
            self.reason = str(opened)
            return []
        if isinstance(opened, Exception):
            raise opened
        self._connection, self._in_sight, self._heard = opened, True, local_clock()
        self._wall_offset = time.time() - self._heard
        self._chunker = Chunker(opened.layout.rate, opened.layout.speed)
        self.reason = f"Connected to {opened.layout.name!r}; waiting for its samples."
        return [opened.layout]

    def _notice_silence(self, now: float, name: str) -> None:
        if now - self._heard > STALL_S:
            if self.live:
                self.live, self._chunker.gap, self.reason = False, True, f"The stream {name!r} has stopped sending."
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
