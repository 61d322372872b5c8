"""From what a connection delivers to chunks that are fresh and have no gap inside."""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from ..base.messages import STALE_COMMAND_S
from .timing import Timekeeper

PATIENCE_S = 0.15  # how long a stream that is behind may go without catching up
LONGEST_HOLD_S = 0.8
PROGRESS_S = 0.02
SHORT_S = 0.2  # a longer pull is a backlog, or part of a long chunk
PAUSES = 3  # this many long pauses in a row are the sender's habit


class Chunk(NamedTuple):
    """Fresh samples with no gap inside."""

    samples: np.ndarray
    stamps: np.ndarray
    after_gap: bool


class Chunker:
    """Cuts one connection's samples into chunks. It is given the time and reads no clock.

    A radio that stalls and stamps on arrival looks like one that lost samples, until its backlog comes. The start
    of a long chunk looks stale, until its end comes. So such samples are held for as long as the stream is catching up.
    """

    def __init__(self, rate: float, speed: float = 1.0) -> None:
        self.timekeeper = Timekeeper(rate, speed)
        self.gap = False  # before the next chunk
        self.skipped_s = 0.0  # of signal that came too late
        self._rate = rate
        self._held: list[tuple[np.ndarray, np.ndarray]] = []
        self._held_count = 0
        self._held_since = self._progress_at = self._least_behind = 0.0
        self._heard: float | None = None
        self._pauses: deque[float] = deque(maxlen=PAUSES)
        self._pause_ended = 0.0
        self._short = False

    @property
    def steady(self) -> bool:
        """Return whether short pulls are flowing. If not, each arrival's time matters, and no sample may wait."""
        return self._short and not self._held

    @property
    def long_chunk_s(self) -> float:
        """Return the seconds between deliveries if they are usually so long that commands go stale, else 0."""
        return median(self._pauses) if len(self._pauses) == PAUSES else 0.0

    def feed(self, samples: np.ndarray, stamps: np.ndarray, now: float) -> list[Chunk]:
        """Take one pull, which may be empty."""
        self._short = 0 < len(stamps) < SHORT_S * self._rate
        if len(stamps):
            self._notice_pause(now)
            if not self._held:
                self._held_since, self._held_count, self._least_behind = now, 0, np.inf
            self._held.append((samples, stamps))
            self._held_count += len(stamps)
        if not self._held or self._is_catching_up(now):
            return []
        held, self._held = self._held, []
        samples, stamps = held[0] if len(held) == 1 else map(np.concatenate, zip(*held, strict=True))
        stamps, first, gaps = self.timekeeper.take(stamps, now)
        self.skipped_s += first / self._rate
        self.gap |= first > 0 or 0 in gaps
        if not (self.gap or gaps):
            return [Chunk(samples, stamps, False)]
        chunks = []
        for stop in [*gaps, len(stamps)]:
            if stop > first:
                chunks.append(Chunk(samples[first:stop], stamps[first:stop], self.gap))
                first, self.gap = stop, stop < len(stamps)
        return chunks

    def _is_catching_up(self, now: float) -> bool:
        newest = float(self._held[-1][1][-1])
        behind = self.timekeeper.behind_s(newest, self._held_count, now)
        if not behind:
            return False
        if behind < self._least_behind - PROGRESS_S:
            self._least_behind, self._progress_at = behind, now
        return now - self._progress_at < PATIENCE_S and now - self._held_since < LONGEST_HOLD_S

    def _notice_pause(self, now: float) -> None:
        if self._heard is not None and now - self._heard > STALE_COMMAND_S:
            self._pauses.append(now - self._heard)
            self._pause_ended = now
        elif now - self._pause_ended > STALE_COMMAND_S:  # longer than one chunk takes to come in
            self._pauses.clear()
        self._heard = now
