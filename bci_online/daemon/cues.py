"""Placing cues, which come with a time on the LSL clock, among the samples."""

from collections import deque
from typing import NamedTuple

import numpy as np

SAME_CUE_S = 0.3  # a page may send one cue both as a marker and as a request
LATEST_S = 2.0  # a cue that arrives later than this is not placed
RECENT_CHUNKS = 2000


class Cue(NamedTuple):
    time: float
    task: str  # or rest
    seconds: float | None = None


class CueQueue:
    """`add` may be called from any thread."""

    def __init__(self) -> None:
        self._waiting: deque[Cue] = deque(maxlen=100)
        self._last = Cue(-np.inf, "")
        self._stamps: deque[float] = deque(maxlen=RECENT_CHUNKS)
        self._samples: deque[int] = deque(maxlen=RECENT_CHUNKS)

    def add(self, cue: Cue) -> bool:
        """Returns whether it is new."""
        if cue.task == self._last.task and abs(cue.time - self._last.time) < SAME_CUE_S:
            return False
        self._last = cue
        self._waiting.append(cue)
        return True

    def due(self, stamp: float, samples: int, rate: float) -> list[tuple[Cue, int | None]]:
        """The cues that the signal has now reached, each with how many samples ago; None if it came too late."""
        self._stamps.append(stamp)
        self._samples.append(samples)
        due = []
        # A stamp far ahead is from another clock, and waiting for it would hold up every later cue.
        while self._waiting and not stamp < self._waiting[0].time < stamp + 10 * LATEST_S:
            cue = self._waiting.popleft()
            ago = round(samples - np.interp(cue.time, np.maximum.accumulate(self._stamps), self._samples))
            placed = self._stamps[0] - SAME_CUE_S <= cue.time <= stamp and ago <= LATEST_S * rate
            due.append((cue, ago if placed else None))
        return due

    def forget_signal(self) -> None:
        """After a gap, earlier times lead nowhere."""
        self._stamps.clear()
        self._samples.clear()
