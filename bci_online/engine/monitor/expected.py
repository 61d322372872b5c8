"""What a model expects of its signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...eeg.lines import periodogram
from ...model.model import Model
from ...model.parts import Baseline

MU_HZ, BETA_HZ = (8, 13), (17, 28)


@dataclass(frozen=True, eq=False)
class ExpectedSignal:
    """The baseline's signal on C channels, in microvolts."""

    amplitude: np.ndarray  # (2, C), typical RMS in 8-25 Hz and over all frequencies
    covariance: np.ndarray  # (C, C), in 8-25 Hz
    mu_to_beta: float | None = None  # the ratio of the two bands' power per hertz, if it is known
    lines: Sequence[float] = field(default_factory=tuple)  # in Hz: removed in calibration, and so removed always
    personal: bool = True  # false for a pool of people, whose covariance cannot tell a mix-up of channels

    @classmethod
    def from_baseline(cls, baseline: Baseline, personal: bool = True) -> "ExpectedSignal":
        ratio = float(baseline.mu_to_beta[0]) if len(baseline.mu_to_beta) else None
        return cls(baseline.amplitude, baseline.covariance, ratio, baseline.lines.tolist(), personal)


def expected_of(model: Model) -> ExpectedSignal | None:
    """Return None for a model that has no baseline yet."""
    return ExpectedSignal.from_baseline(model.baseline, model.manifest.people == 1) if model.baseline else None


def measured_channels(covariance: np.ndarray) -> np.ndarray:
    """Return whether a baseline measured each channel. One that it did not is uncorrelated with all the others."""
    return np.count_nonzero(covariance, axis=0) > 1


def mu_to_beta(seconds: np.ndarray) -> np.ndarray:
    """Return the ratio of mu to beta power in each second, (channels, samples), as the monitor measures it."""
    logarithms = np.log(periodogram(seconds)[..., : BETA_HZ[1] + 1] + 1e-100).mean(axis=-2)
    mu, beta = (np.median(logarithms[..., low : high + 1], axis=-1) for low, high in (MU_HZ, BETA_HZ))
    return np.exp(mu - beta)
