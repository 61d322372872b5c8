"""Measures, over the good signal of a sitting, the `Baseline` that a calibration would have stored."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...model.parts import Baseline
from .order import is_reordered

FEWEST_S, MEMORY_S = 30, 120  # seconds of good signal
LOUD = 5.0  # a second with this many times the usual power is an artefact


class BaselineMeter:
    """Keeps the latest seconds that passed every check."""

    def __init__(self, channels: Sequence[str]) -> None:
        self._channels = channels
        self._seconds: deque[tuple[np.ndarray, np.ndarray, np.ndarray]] = deque(maxlen=MEMORY_S)
        self._ratios: deque[float] = deque(maxlen=FEWEST_S)

    def add(self, covariance: np.ndarray, broad: np.ndarray, sound: np.ndarray, mu_to_beta: float | None) -> None:
        """Take one second's covariance in 8-25 Hz, and a sample of its unfiltered signal, (samples, channels)."""
        self._seconds.append((covariance.copy(), broad.copy(), sound))
        if mu_to_beta:
            self._ratios.append(mu_to_beta)

    def baseline(self, scale: float, lines: Sequence[float], known: int) -> Baseline | None:
        """Return None if there is too little signal, or if it covers no more channels than are `known` already.

        `scale` is the microvolts per count.
        """
        if len(self._seconds) < FEWEST_S:
            return None
        covariances, broad, used = (np.array(each) for each in zip(*self._seconds, strict=True))
        sound = used.mean(axis=0) > 0.5
        if sound.sum() <= known:
            return None
        whole = used[:, sound].all(axis=1)
        covariances = scale**2 * covariances[whole][:, sound][:, :, sound]
        powers = np.square(scale * broad[whole][:, :, sound].astype(float)).mean(axis=1)
        if len(covariances) < FEWEST_S:
            return None
        total = np.trace(covariances, axis1=1, axis2=2)
        quiet = total <= LOUD * np.median(total)
        earlier, later = (half.mean(axis=0) for half in np.array_split(covariances[quiet], 2))
        if is_reordered([self._channels[c] for c in np.flatnonzero(sound).tolist()], earlier, later):
            return None  # the leads were changed meanwhile
        band = np.median(np.diagonal(covariances, axis1=1, axis2=2), axis=0)
        measured = np.sqrt([band, np.maximum(powers[quiet].mean(axis=0), band)])
        # A channel that was left out gets the typical amplitude and no correlations, which marks it as unmeasured.
        amplitude = np.repeat(np.median(measured, axis=1, keepdims=True), len(sound), axis=1)
        amplitude[:, sound] = measured
        covariance = np.diag(amplitude[0] ** 2)
        covariance[np.ix_(sound, sound)] = (earlier + later) / 2
        ratio = [np.median(self._ratios)] if self._ratios else []
        return Baseline(amplitude, covariance, np.array(ratio), np.array(lines, float))
