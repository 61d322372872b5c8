"""What a model expects of its signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...model.model import Model
from ...numerics.iir import offset_pole
from .conditioning import quality_sos
from .spectrum import BETA_HZ, MU_HZ

LOUD = 5.0  # a second with this many times the usual power is an artefact, and not measured


@dataclass(frozen=True, eq=False)
class Expected:
    """The calibration's signal on C channels, in microvolts."""

    amplitude: np.ndarray  # (2, C), typical RMS in 8-25 Hz and over all frequencies
    covariance: np.ndarray  # (C, C), in 8-25 Hz
    mu_to_beta: float | None = None  # the ratio of the two bands' power per hertz, if it is known
    lines: Sequence[float] = field(default_factory=tuple)  # in Hz: removed in calibration, and so removed always
    personal: bool = True  # false for a pool of people, whose covariance cannot tell a mix-up of channels


def expected_of(model: Model) -> Expected | None:
    """None for a model that no calibration went into."""
    if (baseline := model.baseline) is None:
        return None
    ratio = float(baseline.mu_to_beta[0]) if len(baseline.mu_to_beta) else None
    personal = model.manifest.people == 1
    return Expected(baseline.amplitude, baseline.covariance, ratio, baseline.lines.tolist(), personal)


def measured_channels(covariance: np.ndarray) -> np.ndarray:
    """Return whether a baseline measured each channel. One that it did not is uncorrelated with all the others."""
    return np.count_nonzero(covariance, axis=0) > 1


def measure_expected(
    stretches: Sequence[np.ndarray], rate: float, highpass_hz: float = 0.0, lines: Sequence[float] = ()
) -> Expected:
    """From clean stretches of a second or more, each (channels, samples) in microvolts and free of `lines`.

    Give `highpass_hz` if their offset has not been removed yet.
    """
    from scipy.signal import lfilter, sosfilt  # slow to import, and the daemon never comes here

    length = round(rate)
    broad, band = [], []
    for stretch in stretches:
        if highpass_hz:
            stretch = lfilter([1, -1], [1, -offset_pole(highpass_hz, rate)], stretch - stretch[:, :1])
        filtered = sosfilt(quality_sos(rate), stretch)
        for start in range(stretch.shape[1] % length, stretch.shape[1], length):
            broad.append(stretch[:, start : start + length])
            band.append(filtered[:, start : start + length])
    broad_seconds, band_seconds = np.array(broad, float), np.array(band)
    amplitude = np.median([band_seconds.std(axis=2), broad_seconds.std(axis=2)], axis=1)
    covariances = band_seconds @ band_seconds.mT / length
    power = np.trace(covariances, axis1=1, axis2=2)
    covariance = covariances[power <= LOUD * np.median(power)].mean(axis=0)
    ratio = np.median(mu_to_beta(broad_seconds[:: max(len(power) // 100, 1)]))
    return Expected(amplitude, covariance, float(ratio), tuple(lines))


def mu_to_beta(seconds: np.ndarray) -> np.ndarray:
    """Of each (channels, samples) of one second in `seconds`, as the monitor will measure it."""
    centred = seconds - seconds.mean(axis=-1, keepdims=True)
    amplitudes = np.abs(np.fft.rfft(centred * np.hanning(seconds.shape[-1] + 1)[:-1]))[..., : BETA_HZ[1] + 1]
    logarithms = 2 * np.log(amplitudes + 1e-30).mean(axis=-2)
    mu, beta = (np.median(logarithms[..., low : high + 1], axis=-1) for low, high in (MU_HZ, BETA_HZ))
    return np.exp(mu - beta)
