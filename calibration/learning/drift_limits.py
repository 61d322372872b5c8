"""How far a person's covariance strays without any drift."""

import numpy as np

from bci_online.engine.drift import Centre

from .learner import Fit, Learner

LONGEST_MEAN = 8  # windows
MOST_WINDOWS = 150
HEADROOM = 1.3


def drift_limits(learner: Learner, fit: Fit) -> np.ndarray:
    """For means over 1 to 8 windows: a distance that neither rest nor holding one hand reaches."""
    windows, hands = learner.windows, learner.trials.hands[fit.kept, None]
    centre = Centre(fit.model.arrays.band_means)
    pooled = centre.pool(learner.covariances_of(fit))
    apart = np.arange(len(windows.times)) % max(round(learner.recipe.timing.window_s / windows.step_s), 1) == 0
    states = [windows.rest[fit.kept], *(windows.task[fit.kept] & (hands == hand) for hand in np.unique(hands))]
    limits = np.full(LONGEST_MEAN, 0.1)
    for state in states:
        sequence = pooled[state & apart]
        running = np.cumsum(np.concatenate([np.zeros((1, *pooled.shape[2:])), sequence]), axis=0)
        for count in range(1, min(LONGEST_MEAN, len(sequence)) + 1):
            means = (running[count:] - running[:-count])[:: len(sequence) // MOST_WINDOWS + 1] / count
            limits[count - 1] = max(limits[count - 1], np.quantile(centre.distance(means), 0.95))
    measured = np.where(limits > 0.1, limits, np.inf)
    return HEADROOM * np.nan_to_num(np.minimum.accumulate(measured), posinf=1.0)
