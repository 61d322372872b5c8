"""The four nonlinear features of a beta burst (Torbati et al. 2025), on 50 samples at 1 kHz.

Tests hold three of them equal to antropy and PyWavelets. Importing antropy costs the daemon 12 s and 120 MB.
"""

import numpy as np

FEATURES = ("fractal_dimension", "wavelet_entropy", "sample_entropy", "teager_energy")
SEGMENT_RATE, SEGMENT_SAMPLES = 1000, 50
# The filters of the db4 wavelet (Daubechies 1988).
DB4_LOW = np.array([
    -0.010597401785069032, 0.0328830116668852, 0.030841381835560764, -0.18703481171909309,
    -0.027983769416859854, 0.6308807679298589, 0.7148465705529157, 0.2303778133088965,
])  # fmt: skip
DB4_HIGH = DB4_LOW[::-1] * np.tile([-1, 1], 4)


def duration_class(seconds: float) -> str:
    return "short" if seconds < 0.1 else "medium" if seconds < 0.15 else "long"


def fractal_dimension(segment: np.ndarray) -> float:
    """Higuchi's, with k up to 8: 1 for a line, 2 for white noise."""
    lags, lengths = np.arange(1, 9), []
    for lag in lags.tolist():
        steps, curve = np.abs(segment[lag:] - segment[:-lag]), np.arange(len(segment) - lag) % lag
        lengths.append((np.bincount(curve, steps) / np.bincount(curve)).sum() / lag**3)
    scale = np.log(lags).mean() - np.log(lags)
    return float(scale @ np.log(lengths) / (scale @ scale))


def wavelet_entropy(segment: np.ndarray) -> float:
    """In bits, of the energy's spread over three db4 detail levels and the rest: 0 to 2."""
    energies = []
    for _ in range(3):
        mirrored = np.pad(segment, len(DB4_LOW) - 1, "symmetric")
        segment, detail = (np.convolve(mirrored, taps, "valid")[1::2] for taps in (DB4_LOW, DB4_HIGH))
        energies.append(detail @ detail)
    shares = np.array([*energies, segment @ segment]) / (sum(energies) + segment @ segment)
    return float(-(shares[shares > 0] * np.log2(shares[shares > 0])).sum())


def sample_entropy(segment: np.ndarray) -> float:
    """With m = 1 and r = 0.3 standard deviations."""
    close = np.triu(np.abs(segment[:, None] - segment) < 0.3 * segment.std(), 1)
    return float(np.log(close[:-1, :-1].sum() / (close[:-1, :-1] & close[1:, 1:]).sum()))


def teager_energy(segment: np.ndarray) -> float:
    """The mean of x[n]² - x[n-1] x[n+1], which is (A sin w)² for a sinusoid."""
    return float(np.mean(segment[1:-1] ** 2 - segment[:-2] * segment[2:]))


def nonlinear_features(segment: np.ndarray) -> dict[str, float | None]:
    """All four; None for one that a degenerate segment does not define."""
    segment = np.ascontiguousarray(segment, float)
    functions = (fractal_dimension, wavelet_entropy, sample_entropy, teager_energy)
    with np.errstate(all="ignore"):
        values = [function(segment) if np.ptp(segment) else np.nan for function in functions]
    return {name: value if np.isfinite(value) else None for name, value in zip(FEATURES, values, strict=True)}
