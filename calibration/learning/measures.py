"""What can be computed of each trial alone, once, for all folds to share."""

from functools import cached_property

import numpy as np

from ..recipe import Recipe
from ..signals import band_pass, band_sos, quality_sos, window_covariances
from ..threads import each
from ..trials import Trials
from .confounds import muscle_features
from .windows import TrainingWindows

BATCH = 16  # trials filtered at a time, which bounds the memory


class Measures:
    """Of the channels in `columns`, unless said otherwise."""

    def __init__(self, trials: Trials, columns: list[int], windows: TrainingWindows, recipe: Recipe) -> None:
        self._trials, self._columns, self._windows = trials, columns, windows
        self.kernel_sos = band_sos(recipe.kernels.band, trials.rate, 3)
        self.band_sos = np.array([band_sos(band, trials.rate) for band in recipe.tangent.bands]).reshape(-1, 4, 6)

    @cached_property
    def muscle(self) -> np.ndarray:
        """Of all the trials' channels."""
        return muscle_features(self._trials)

    @cached_property
    def kernel_input(self) -> np.ndarray:
        """(trials, channels, samples)"""
        signal = self._trials.signal
        return np.array([band_pass(trial[self._columns], self.kernel_sos) for trial in signal], np.float32)

    @cached_property
    def band_covariances(self) -> np.ndarray:
        """(trials, windows, bands, channels, channels)"""
        n, starts, ends = len(self._columns), self._windows.starts, self._windows.ends
        result = np.empty((len(self._trials), len(ends), len(self.band_sos), n, n))

        def fill(first: int) -> None:
            signal = self._trials.signal[first : first + BATCH, self._columns]
            for band, sos in enumerate(self.band_sos):
                result[first : first + BATCH, :, band] = window_covariances(band_pass(signal, sos), starts, ends)

        each(fill, range(0, len(result), BATCH))
        return result

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's amplitudes, (trials, 2, channels), and covariance in the quality band."""
        trials, sos = self._trials, quality_sos(self._trials.rate)
        amplitudes, covariances = [], []
        for trial, lead in zip(trials.signal, trials.lead, strict=True):
            span = trials.span(-min(lead, 3), trials.task_s)
            band = band_pass(trial[self._columns], sos)[:, span]
            amplitudes.append([band.std(axis=1), trial[self._columns, span].std(axis=1)])
            covariances.append(band @ band.T / band.shape[1])
        return np.array(amplitudes, float), np.array(covariances)
