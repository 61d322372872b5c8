"""Beta bursts as excursions of the amplitude envelope (Torbati et al. 2025), found causally.

It runs in the daemon, and so does without scipy.signal, whose import takes a second and 40 MB.
"""

from collections import deque
from typing import Any

import numpy as np

from ..eeg.channels import grid_position
from ..eeg.intake import ResamplingIntake
from .nonlinear import nonlinear_features

RATE = 1000  # the method's own; every other rate is resampled to it
BAND = (13.0, 30.0)
TREND_HZ = 0.1
PERCENTILE = 75
SHORTEST = 50  # samples; also the length of the segment that the features describe
_BLOCK, _TAPS, _LONGEST = 20, 201, 2000
_LEARNING_S, _MEMORY_S = 3, 30


def duration_class(seconds: float) -> str:
    return "short" if seconds < 0.1 else "medium" if seconds < 0.15 else "long"


def cluster(channels: list[str], centre: str) -> list[int]:
    """Positions of `centre` and of its four nearest neighbours in the 10-10 system, where present."""
    here = grid_position(centre)
    sites = [grid_position(name) for name in channels]
    near = [bool(here and site and abs(site[0] - here[0]) + abs(site[1] - here[1]) <= 1) for site in sites]
    return [index for index, name in enumerate(channels) if near[index] or name == centre]


def describe(beta: np.ndarray, envelope: np.ndarray) -> dict[str, Any]:
    """One burst, from its band-passed signal and its relative envelope."""
    start, seconds = (len(beta) - SHORTEST) // 2, len(beta) / RATE
    measures = {"duration": seconds, "duration_class": duration_class(seconds), "amplitude": float(envelope.max())}
    return measures | nonlinear_features(beta[start : start + SHORTEST])


class StreamingBursts:
    """A one-sided FIR filter gives the analytic signal 100 ms late; trend and threshold come from the past alone."""

    def __init__(self, rate: float) -> None:
        self._intake = ResamplingIntake([0], rate, RATE)
        lags = np.arange(_TAPS) - _TAPS // 2
        low_pass = np.sinc((BAND[1] - BAND[0]) * lags / RATE) * np.hamming(_TAPS)
        low_pass /= low_pass.sum()
        self._taps = 2 * low_pass * np.exp(1j * np.pi * sum(BAND) * lags / RATE)
        self._taps -= self._taps.sum() * low_pass  # so that an offset of any size is blocked
        self._pole = np.exp(-2 * np.pi * TREND_HZ / RATE)
        self._block = np.zeros((_BLOCK, 1))
        self._levels: deque[float] = deque(maxlen=_MEMORY_S * RATE // _BLOCK)
        self._trend, self._threshold, self._blocks = 0.0, np.inf, 0
        self.reset()

    def reset(self) -> None:
        """Say that samples were lost. The trend and the threshold are kept."""
        self._intake.reset()
        self._filled, self._past = 0, np.zeros(0)
        self._burst: list[tuple[float, float]] = []

    def push(self, signal: np.ndarray) -> list[tuple[int, dict[str, Any]]]:
        """The bursts that end in `signal`, each with the position of the sample at which that became known."""
        chunk, start = np.ascontiguousarray(signal, float)[:, None], 0
        bursts: list[tuple[int, dict[str, Any]]] = []
        while True:
            start, self._filled = self._intake.fill(chunk, start, self._block, self._filled)
            if self._filled < _BLOCK:
                return bursts
            self._filled = 0
            self._past = np.concatenate([self._past[1 - _TAPS :], self._block[:, 0]])
            if len(self._past) == _TAPS - 1 + _BLOCK:
                bursts += [(start - 1, burst) for burst in self._step(np.convolve(self._past, self._taps, "valid"))]

    def _step(self, analytic: np.ndarray) -> list[dict[str, Any]]:
        envelope = np.abs(analytic)
        decay = self._pole ** np.arange(1, _BLOCK + 1)
        trend = decay * (self._trend + (1 - self._pole) * np.cumsum(envelope / decay))  # a first-order low-pass
        self._trend, self._blocks = float(trend[-1]), self._blocks + 1
        relative = envelope / np.maximum(trend / (1 - self._pole ** (self._blocks * _BLOCK)), 1e-300)
        bursts = []
        for value, level in zip(analytic.real.tolist(), relative.tolist(), strict=True):
            if level > self._threshold and len(self._burst) < _LONGEST:
                self._burst.append((value, level))
                continue
            if len(self._burst) >= SHORTEST:
                bursts.append(describe(*np.array(self._burst).T))
            self._burst = []
        self._levels.append(float(relative[-1]))
        if self._blocks * _BLOCK >= _LEARNING_S * RATE and not self._blocks % 25:
            self._threshold = float(np.percentile(self._levels, PERCENTILE))
        return bursts
