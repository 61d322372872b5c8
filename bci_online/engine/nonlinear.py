"""The four nonlinear features of a beta burst (Torbati et al. 2025), on 50 samples at 1 kHz.

Time is the last axis, so that many bursts are described at once. Tests hold three of the features equal to antropy
and PyWavelets. Importing antropy costs the daemon 12 s and 120 MB.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FEATURES = ("fractal_dimension", "wavelet_entropy", "sample_entropy", "teager_energy")
SEGMENT_RATE, SEGMENT_SAMPLES = 1000, 50
# The filters of the db4 wavelet (Daubechies 1988).
DB4_LOW = np.array([
    -0.010597401785069032, 0.0328830116668852, 0.030841381835560764, -0.18703481171909309,
    -0.027983769416859854, 0.6308807679298589, 0.7148465705529157, 0.2303778133088965,
])  # fmt: skip
DB4_HIGH = DB4_LOW[::-1] * np.tile([-1, 1], 4)


def duration_class(seconds: float) -> str:
    """Return the paper's class for a burst of the envelope. Other detectors measure other durations."""
    return "short" if seconds < 0.1 else "medium" if seconds < 0.15 else "long"


def fractal_dimension(segments: np.ndarray) -> np.ndarray:
    """Return Higuchi's dimension, with k up to 8. It is 1 for a line and 2 for white noise."""
    lags, lengths = np.arange(1, 9), []
    for lag in lags.tolist():
        steps, curve = np.abs(segments[..., lag:] - segments[..., :-lag]), np.arange(segments.shape[-1] - lag) % lag
        lengths.append(steps @ (1 / np.bincount(curve))[curve] / lag**3)
    scale = np.log(lags).mean() - np.log(lags)
    return scale @ np.log(lengths) / (scale @ scale)


def wavelet_entropy(segments: np.ndarray) -> np.ndarray:
    """Return the entropy of the energy over three db4 detail levels and the approximation, from 0 to 2 bits."""
    energies = []
    for _ in range(3):
        mirrored = segments[..., np.pad(np.arange(segments.shape[-1]), len(DB4_LOW) - 1, "symmetric")]
        windows = sliding_window_view(mirrored, len(DB4_LOW), axis=-1)[..., 1::2, ::-1]
        segments = windows @ DB4_LOW
        energies.append(((windows @ DB4_HIGH) ** 2).sum(axis=-1))
    shares = np.array([*energies, (segments**2).sum(axis=-1)])
    shares /= shares.sum(axis=0)
    return -(shares * np.log2(np.maximum(shares, 1e-300))).sum(axis=0)


def sample_entropy(segments: np.ndarray) -> np.ndarray:
    """Return the sample entropy, with m = 1 and r = 0.3 standard deviations."""
    tolerance = 0.3 * segments.std(axis=-1)[..., None, None]
    close = np.triu(np.abs(segments[..., None] - segments[..., None, :]) < tolerance, 1)
    first, second = close[..., :-1, :-1], close[..., 1:, 1:]
    return np.log(first.sum(axis=(-2, -1)) / (first & second).sum(axis=(-2, -1)))


def teager_energy(segments: np.ndarray) -> np.ndarray:
    """Return the mean of x[n]² - x[n-1] x[n+1], which is (A sin w)² for a sinusoid."""
    return np.mean(segments[..., 1:-1] ** 2 - segments[..., :-2] * segments[..., 2:], axis=-1)


def feature_table(segments: np.ndarray) -> np.ndarray:
    """Return the FEATURES of `segments`, (bursts, samples), with NaN where a degenerate segment defines none."""
    functions = (fractal_dimension, wavelet_entropy, sample_entropy, teager_energy)
    with np.errstate(all="ignore"):
        table = np.column_stack([function(segments) for function in functions])
    return np.where(np.isfinite(table) & (np.ptp(segments, axis=1, keepdims=True) > 0), table, np.nan)


def nonlinear_features(segment: np.ndarray) -> dict[str, float | None]:
    """Return one segment's FEATURES, as a message holds them."""
    values = feature_table(segment[None])[0].tolist()
    return {name: None if np.isnan(value) else value for name, value in zip(FEATURES, values, strict=True)}
