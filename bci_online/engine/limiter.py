"""Keeps any one window from outweighing the others.

A twitch or a loose lead throws a window far from the centre, and its score grows with that distance. So each view's
features are scaled back to about their usual length if they are longer. Their direction, which tells the tasks apart,
stays.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..base.jit import hot

LARGEST_STEP = 0.5  # in the log of the length: however far a window is, it raises the usual length by little


class Limiter:
    """For views with these many features, side by side. The usual lengths are those of the last `memory` windows."""

    def __init__(self, sizes: Sequence[int], memory: float) -> None:
        self._edges, self._memory = np.cumsum([0, *sizes]), memory
        self._lengths = np.zeros((len(sizes), 2))  # for each view: the mean log length, and the windows it rests on

    def apply(self, windows: np.ndarray) -> None:
        """Changes `windows`, (windows, features), in place. Those that are zero or not finite are passed over."""
        _limit(windows, self._edges, self._lengths, self._memory)


@hot
def _limit(windows: np.ndarray, edges: np.ndarray, lengths: np.ndarray, memory: float) -> None:
    for window in range(len(windows)):
        for view in range(len(lengths)):
            features, squares = windows[window, edges[view] : edges[view + 1]], 0.0
            for f in range(len(features)):
                squares += features[f] * features[f]
            if not 0 < squares < math.inf:
                continue
            usual, count = lengths[view, 0], lengths[view, 1]
            excess = math.log(squares) / 2 - usual
            step = min(max(excess, -LARGEST_STEP), LARGEST_STEP) if count else excess
            count = min(count + 1, memory)
            lengths[view, 0], lengths[view, 1] = usual + step / count, count
            slack = 1 / math.sqrt(2 * len(features))  # how much the log length of so many features varies by chance
            factor = math.exp(min(step / count + slack - excess, 0.0))
            for f in range(len(features)):
                features[f] *= factor
