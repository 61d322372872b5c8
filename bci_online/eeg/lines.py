"""Narrow lines in a spectrum: mains hum, and interference from radios and power supplies."""

import math

import numpy as np

MAINS_HZ = (50, 60)
LOWEST_HZ = 14.0  # below this, a narrow peak may be the person's own rhythm
LOG_SPREAD = 1.28  # the standard deviation of the logarithm of a periodogram's bin
FAINTEST_HUM, DEEP_NOTCH = 1.3, 4.5  # ratios of power; the bend of EEG's own spectrum stays below them


def periodogram(segments: np.ndarray) -> np.ndarray:
    """Return the power in each bin along the last axis. A line's three bins add up to its mean square."""
    length = segments.shape[-1]
    taper = 0.5 - 0.5 * np.cos(2 * np.pi / length * np.arange(length))
    spectra = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    return (spectra.real**2 + spectra.imag**2) * (2 / (length * (taper @ taper)))


def prominence(power: np.ndarray, step_hz: float) -> np.ndarray:
    """Return each bin's power against the mean of the nearby bins on its louder side."""
    near, far = 3, 6 if step_hz > 0.5 else 10
    mirrored = np.concatenate([power[far:0:-1], power, power[-2 : -far - 2 : -1]])
    means = np.convolve(mirrored, np.full(far - near + 1, 1 / (far - near + 1)), "valid")
    return power / (np.maximum(means[: len(power)], means[far + near :]) + 1e-100)


def find_lines(power: np.ndarray, step_hz: float, ratio: float | np.ndarray) -> list[float]:
    """Return the frequencies of the peaks with a `prominence` over `ratio`, the most prominent first."""
    heights, lines = prominence(power, step_hz), []
    for at in sorted(np.flatnonzero(heights > ratio).tolist(), key=lambda at: -heights[at]):
        if LOWEST_HZ / step_hz <= at < len(power) - 1 and power[at - 1] <= power[at] > power[at + 1]:
            # This is exact for a Hann taper. It leaves out the weaker neighbour, which is mostly background.
            side = 1 if power[at + 1] > power[at - 1] else -1
            share = math.sqrt(power[at + side] / power[at])
            lines.append((at + side * (2 * share - 1) / (share + 1)) * step_hz)
    return lines


def folded(frequency: float, rate: float) -> float:
    """Return the frequency at which a line appears, which is lower if the rate cannot carry it."""
    return abs(frequency - rate * round(frequency / rate))


def find_mains(samples: np.ndarray, rate: float, notched: bool = False) -> tuple[int, float] | None:
    """Return the frequency of the hum in `samples`, (n, channels), and its typical amplitude; None if none shows.

    With `notched`, look instead for the dip that a filter has left.
    """
    count, length = len(samples) // round(rate), round(rate)
    seconds = samples[: count * length].reshape(count, length, samples.shape[1]).transpose(0, 2, 1)
    seconds = seconds[np.isfinite(seconds).all(axis=2) & (np.ptp(np.nan_to_num(seconds), axis=2) > 0)]
    bins = {hz: round(folded(hz, length)) for hz in MAINS_HZ if hz < (0.45 if notched else 0.8) * rate}
    if not len(seconds) or not bins:
        return None
    power = periodogram(seconds.astype(float))
    typical = np.exp(np.log(power + 1e-100).mean(axis=0))  # a mean of logarithms, so that no loud second decides
    heights = prominence(1 / typical if notched else typical, 1.0)
    hz = max(bins, key=lambda hz: heights[bins[hz]])
    if heights[bins[hz]] < max(math.exp(4 * LOG_SPREAD / math.sqrt(count)), DEEP_NOTCH if notched else FAINTEST_HUM):
        return None
    return hz, math.sqrt(2 * np.median(power[:, bins[hz] - 1 : bins[hz] + 2].sum(axis=1)))
