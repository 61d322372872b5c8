"""Re-centring: each view measures windows from a running mean of the sitting, so no labels are needed."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..views import Stream, View

KNOWN_CENTRE = 3  # windows that the centre from another sitting is worth
SETTLING = 3  # windows before the first command
CHANGE = 3  # windows in a row that must be far before the signal counts as changed
NOISE_WINDOWS = 31  # that say how far windows stray by chance
NOISE_MARGIN = 1.5  # on the square of what a third of them exceed


@dataclass(frozen=True)
class _Earlier:
    centre: np.ndarray
    windows: float
    moved_by: np.ndarray


class Centring:
    """One view's running mean. It starts as the plain mean of the sitting and settles to a memory of `memory` windows.

    A window is far if neither chance nor imagery explains it, and is not followed.
    Several in a row mean that the signal has changed, as with new gains or closed eyes:
    the centre then jumps there, and jumps back to what it was if the change is undone.
    """

    def __init__(self, view: View, stream: Stream, memory: float, known: bool) -> None:
        self._stream, self._memory, self._dimensions = stream, memory, view.dimensions
        self._largest_effect, self._limit = view.largest_effect, math.inf
        self._recent: deque[np.ndarray] = deque(maxlen=2)
        self._strays: deque[float] = deque(maxlen=NOISE_WINDOWS)
        self._windows: float = KNOWN_CENTRE if known else 0
        self._updates = 0
        self._far: list[np.ndarray] = []
        self._earlier: _Earlier | None = None
        self.step = 0.0  # how much of the way to its windows the last update went; 1 is a jump

    @property
    def settled(self) -> bool:
        """Whether the centre fits the signal."""
        return self._updates >= SETTLING and not self._far

    def update(self, features: np.ndarray, pace: float = 1.0) -> None:
        """Take the mean features of a window's length of hops. A `pace` below 1 makes them count for less."""
        self._updates, self.step = self._updates + 1, 0.0
        self._measure_noise(features)
        if self._windows >= KNOWN_CENTRE and self._distance(features) > self._limit:
            self._far.append(features.copy())
            if len(self._far) == CHANGE:
                self._jump(np.median(self._far, axis=0))
            return
        self._far = []
        self._windows = min(self._windows + pace, self._memory)
        self._stream.shift(features * pace / self._windows)
        self.step = pace / self._windows

    def _measure_noise(self, features: np.ndarray) -> None:
        """From the difference to the last but one, which shares no sample and which no lasting offset affects."""
        if len(self._recent) == 2:
            self._strays.append(self._distance(features - self._recent[0]) ** 2 / 2)
            self._limit = math.sqrt(
                NOISE_MARGIN * sorted(self._strays)[len(self._strays) * 2 // 3] + self._largest_effect**2
            )
        self._recent.append(features.copy())

    def _jump(self, change: np.ndarray) -> None:
        earlier, self._far, self.step = self._earlier, [], 1.0
        self._earlier = _Earlier(self._stream.centre, self._windows, change)
        if earlier and self._distance(change + earlier.moved_by) < self._limit:
            self._stream.centre, self._windows = earlier.centre, earlier.windows
        else:
            self._stream.shift(change)
            self._windows = CHANGE

    def _distance(self, features: np.ndarray) -> float:
        return float(np.sqrt(features @ features / self._dimensions))
