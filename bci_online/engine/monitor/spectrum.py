"""The spectrum of a few channels: whether it has the shape of EEG, and whether a sender has filtered it."""

import math
from statistics import median_low

import numpy as np

from .conditioning import Conditioner
from .verdicts import FLAT_NOISE

BANDS_HZ = SLOW_HZ, MU_HZ, BETA_HZ, FAST_HZ = (2, 5), (8, 13), (17, 28), (30, 43)
PROBES = 6
LARGEST = 1e100  # a sample beyond this is no number either
WHITE = 2.5  # EEG has some band with more than this many times the power per hertz of the fast one
# How far the ratio of mu to beta must have fallen from the calibration's. It must rise twice as far, as closing the
# eyes raises it. The band beyond must be empty too, which proves nothing if the calibration's was.
LOST_BAND, LOST_BAND_IF_BAND_PASSED = 7.0, 40.0
USUAL_MU_TO_BETA = 4.0

_FILTER = (
    "The stream has lost its {} band, which the calibration had. The sender probably filters out everything {}. "
    "Turn its band-pass filter off, or calibrate with it on."
)


class Periodogram:
    """Power per bin, (channels, bins), of the newest `seconds` of the raw signal, in the input's unit squared."""

    def __init__(self, conditioner: Conditioner, seconds: float) -> None:
        self._conditioner = conditioner
        self.length = round(seconds * conditioner.raw_rate)
        self.step_hz = conditioner.raw_rate / self.length
        taper = np.hanning(self.length + 1)[:-1]
        self._taper = taper * np.sqrt(2 / (self.length * (taper @ taper)))

    def __call__(self, channels: np.ndarray) -> np.ndarray:
        """A channel whose samples are not all numbers gets zeros."""
        ring, end = self._conditioner.raw, self._conditioner.raw_end
        segments = ring.T[channels].take(np.arange(end - self.length, end) % len(ring), axis=1)
        segments[~(np.abs(segments).max(axis=1) < LARGEST)] = 0
        segments -= segments.sum(axis=1, keepdims=True) / self.length
        parts = np.fft.rfft(segments * self._taper).view(float)
        parts *= parts
        return parts[:, ::2] + parts[:, 1::2]


class Shape:
    """Judges one second's periodogram. `mu_to_beta` is the calibration's; without it any band-pass is fine."""

    def __init__(self, step_hz: float, mu_to_beta: float | None, band_passed: bool) -> None:
        self._mu_to_beta = mu_to_beta
        self._limit = LOST_BAND_IF_BAND_PASSED if band_passed else LOST_BAND
        self._edges = [(round(low / step_hz), round(high / step_hz) + 1) for low, high in BANDS_HZ]

    def densities(self, power: np.ndarray) -> list[float]:
        """Of the slow, mu, beta and fast band, by medians and geometric means: no line or loud channel decides."""
        levels = (np.log(power[:, : self._edges[-1][1]] + 1e-100).sum(axis=0) / len(power)).tolist()
        return [math.exp(median_low(levels[start:stop])) for start, stop in self._edges]

    def judge(self, power: np.ndarray, odd: bool) -> str:
        """What is wrong with this spectrum; empty if nothing. Muscles flatten EEG too, so a flat one must be `odd`."""
        slow, mu, beta, fast = self.densities(power)
        flat = math.sqrt(slow * mu) < WHITE * fast and max(slow, mu, beta) < 2 * WHITE * fast and slow > fast / 10
        if flat and odd:
            return FLAT_NOISE
        if self._mu_to_beta:
            if mu > 2 * self._limit * self._mu_to_beta * beta and fast < mu / 5000:
                return _FILTER.format("beta", "above about 15 Hz")
            if mu < self._mu_to_beta * beta / self._limit and slow < beta / 100:
                return _FILTER.format("mu", "below about 13 Hz")
        return ""
