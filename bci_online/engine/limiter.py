"""Keeps any one window from outweighing the others.

A twitch or a loose lead throws a window far from the centre, and its score grows with that distance. So each view's
features are scaled back to about their usual length if they are longer. Their direction, which tells the tasks apart,
stays.
"""

import math

import numpy as np

from ..jit import hot

LARGEST_STEP = 0.5  # in the log of the length: however far a window is, it raises the usual length by little


def new_lengths(n_views: int) -> np.ndarray:
    """For each view, the running mean of its features' log length, and how many windows that rests on."""
    return np.zeros((n_views, 2))


@hot
def limit(windows: np.ndarray, edges: np.ndarray, lengths: np.ndarray, memory: float) -> None:
    """Changes `windows`, (windows, features), in place. A view's features lie between two `edges`.

    `lengths` comes from `new_lengths`, and remembers `memory` windows. Windows that are not finite are passed over.
    """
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
