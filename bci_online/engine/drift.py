"""How format 1 models follow drift: by re-centring the channels' covariance on the calibration's."""

from collections import deque

import numpy as np

from ..numerics.geometry import matrix_function

_LOADING = 0.002  # of each channel's own power, so that it commutes with a change of gain


class Centre:
    """The calibration's mean covariance, pooled over bands, and ways back to it."""

    def __init__(self, band_means: np.ndarray) -> None:
        self._shares = 1 / np.trace(band_means, axis1=1, axis2=2)
        self.mean = self.pool(band_means)
        self._root = matrix_function(self.mean, np.sqrt)
        self._whitener = np.linalg.inv(self._root)
        self._precision = self._whitener @ self._whitener

    def pool(self, covariances: np.ndarray) -> np.ndarray:
        """One matrix for (..., bands, C, C): gains and mixing act on all bands alike."""
        pooled = np.einsum("b,...bij->...ij", self._shares, covariances)
        return pooled * (1 + _LOADING * np.eye(pooled.shape[-1]))

    def distance(self, covariance: np.ndarray) -> np.ndarray:
        """Riemannian distance from the centre, per dimension."""
        values = np.linalg.eigvalsh(self._whitener @ covariance @ self._whitener)
        return np.sqrt((np.log(np.maximum(values, 1e-12)) ** 2).mean(axis=-1))

    def gains(self, covariance: np.ndarray) -> np.ndarray:
        """The most likely channel gains that undo a drift, by Newton's method on a convex cost.

        They rest on the correlations between channels, which imagery hardly changes.
        """
        coupling = self._precision * covariance
        gains = np.sqrt(np.diag(self.mean) / np.diag(covariance))
        for _ in range(30):
            step = np.linalg.solve(coupling + np.diag(gains**-2), coupling @ gains - 1 / gains)
            gains = np.maximum(gains - step, gains / 3)
            if np.abs(step / gains).max() < 1e-4:
                break
        return gains

    def transport(self, covariance: np.ndarray, power: float) -> np.ndarray:
        """The mixing that takes the centre `power` of the way to `covariance`; -1 brings that back to the centre."""
        relative = self._whitener @ covariance @ self._whitener
        return self._root @ matrix_function(relative, lambda v: np.maximum(v, 1e-12) ** (power / 2)) @ self._whitener


class DriftTracker:
    """Keeps an estimate of today's mean covariance and the mixing that maps it onto the calibration's.

    The estimate moves slowly, and mostly at rest, so a hand held for a minute is not unlearnt. Only a change larger
    than anything imagery did during calibration, such as a cap put on anew, is followed within seconds.
    """

    def __init__(self, band_means: np.ndarray, limits: np.ndarray, step: float) -> None:
        self._centre, self._limits, self._step = Centre(band_means), limits, step
        self._recent: deque[np.ndarray] = deque(maxlen=len(limits))
        self._estimate = self._centre.mean
        self._settling = 0
        self.mixing = np.eye(band_means.shape[1])

    def update(self, covariances: np.ndarray, p_rest: float) -> bool:
        """Take one clean window's band covariances. Returns whether the signal has just jumped."""
        centre = self._centre
        window = centre.pool(covariances)
        self._recent.append(window)
        recent, limit = np.mean(self._recent, axis=0), self._limits[len(self._recent) - 1]
        jumped = bool(centre.distance(self.mixing @ recent @ self.mixing.T) > limit)
        if jumped:
            self._settling = len(self._limits)
        if self._settling:
            self._settling -= 1
            channel_gains = centre.gains(recent)
            gains = np.outer(channel_gains, channel_gains)
            # Beyond the gains, only what imagery cannot explain is taken for drift.
            excess = max(1 - 0.6 * limit / float(centre.distance(recent * gains)), 0.0)
            towards = centre.transport(recent * gains, excess)
            self._estimate = towards @ centre.mean @ towards.T / gains
        else:
            # A loud window must not outweigh minutes of ordinary ones.
            loudness = max(np.trace(np.linalg.solve(self._estimate, window)) / len(window), 1.0)
            self._estimate = self._estimate + self._step * p_rest / loudness * (window - self._estimate)
        gains = centre.gains(self._estimate)
        self.mixing = centre.transport(self._estimate * np.outer(gains, gains), -1) * gains
        return jumped
