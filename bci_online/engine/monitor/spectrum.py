"""The spectrum of a few channels: whether it has the shape of EEG, and whether a sender has filtered it."""

import math

import numpy as np

from ...jit import hot
from .conditioning import Conditioner
from .electrodes import median
from .verdicts import FLAT_NOISE

SLOW_HZ, MU_HZ, BETA_HZ, FAST_HZ = (2, 5), (8, 13), (17, 28), (30, 43)
PROBES = 6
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
        self(np.zeros(1, np.int64))  # compiles it

    def __call__(self, channels: np.ndarray) -> np.ndarray:
        segments = np.empty((len(channels), self.length))
        _cut(self._conditioner.raw, self._conditioner.raw_end, channels, self._taper, segments)
        parts = np.fft.rfft(segments).view(float)
        parts *= parts
        return parts[:, ::2] + parts[:, 1::2]


class Shape:
    """Judges one second's periodogram. `mu_to_beta` is the calibration's; without it any band-pass is fine."""

    def __init__(self, step_hz: float, mu_to_beta: float | None, band_passed: bool) -> None:
        self._mu_to_beta = mu_to_beta
        self._limit = LOST_BAND_IF_BAND_PASSED if band_passed else LOST_BAND
        self._edges = np.round(np.array([SLOW_HZ, MU_HZ, BETA_HZ, FAST_HZ]) / step_hz).astype(np.int64)
        self._scratch = np.zeros(self._edges.max() + 1)
        self.judge(np.ones((1, len(self._scratch))), False)  # compiles it

    def densities(self, power: np.ndarray) -> list[float]:
        """Of the slow, mu, beta and fast band. Each is the median over its bins, so that a line does not count."""
        densities = np.empty(len(self._edges))
        _band_medians(power, self._edges, self._scratch, densities)
        return densities.tolist()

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


@hot
def _cut(ring: np.ndarray, end: int, channels: np.ndarray, taper: np.ndarray, segments: np.ndarray) -> None:
    """The newest rows of some columns, tapered and without their mean; zeros if they are not all numbers."""
    length = len(taper)
    for index in range(len(channels)):
        segment, row, mean = segments[index], (end - length) % len(ring), 0.0
        for t in range(length):
            segment[t] = ring[row, channels[index]]
            row = row + 1 if row + 1 < len(ring) else 0
        size = 0.0
        for t in range(length):
            mean, size = mean + segment[t] / length, size + abs(segment[t])
        for t in range(length):
            segment[t] = (segment[t] - mean) * taper[t] if size < 1e100 else 0.0


@hot
def _band_medians(power: np.ndarray, edges: np.ndarray, scratch: np.ndarray, densities: np.ndarray) -> None:
    """Of the channels' geometric mean, so that one loud channel does not decide."""
    for band in range(len(edges)):
        count = edges[band, 1] - edges[band, 0] + 1
        for at in range(count):
            total = 0.0
            for c in range(len(power)):
                total += math.log(power[c, edges[band, 0] + at] + 1e-100)
            scratch[at] = total / len(power)
        densities[band] = math.exp(median(scratch, count))
