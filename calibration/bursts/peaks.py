"""Iterative burst detection on a time-frequency map (Szul et al. 2023)."""

from typing import NamedTuple

import numpy as np

from bci_online.jit import compiled

FWHM_PER_SIGMA = 2.3548200450309493
MOST_PEAKS = 2000  # far above any real map; bounds the loop on degenerate ones


class NoiseFloor(NamedTuple):
    """What counts as noise on a map, in the map's unit."""

    subtracted: float  # from the whole map, before the search
    lowest_peak: float  # the search ends when nothing that is left is higher


def find_peaks(amplitude: np.ndarray, noise_sd: float) -> tuple[np.ndarray, NoiseFloor]:
    """The peaks of a map, (frequencies, times), and the floor that the map's own standard deviation gives.

    There is one row a peak: its row and column, and its full widths in rows and columns.
    """
    subtracted = noise_sd * float(amplitude.std())
    peaks, lowest_peak = _peel(np.maximum(amplitude - subtracted, 0.0), noise_sd, 0.0)
    return peaks, NoiseFloor(subtracted, lowest_peak)


def find_peaks_above(amplitude: np.ndarray, floor: NoiseFloor) -> np.ndarray:
    """As `find_peaks`, above a given floor."""
    return _peel(np.maximum(amplitude.astype(float) - floor.subtracted, 0.0), 0.0, floor.lowest_peak)[0]


@compiled
def _peel(left: np.ndarray, noise_sd: float, lowest_peak: float) -> tuple[np.ndarray, float]:
    """Take Gaussians off `left` while its top is above both `lowest_peak` and `noise_sd` of its standard deviations.

    Returns the peaks, and the level at which the search ended.
    """
    n_rows, n_columns = left.shape
    tops = np.array([left[row].argmax() for row in range(n_rows)])
    total, squares = left.sum(), (left * left).sum()
    peaks = np.empty((MOST_PEAKS, 4), np.int64)
    level = lowest_peak
    for found in range(MOST_PEAKS):
        row = 0
        for other in range(n_rows):
            if left[other, tops[other]] > left[row, tops[row]]:
                row = other
        column = tops[row]
        height = left[row, column]
        spread = np.sqrt(max(squares / left.size - (total / left.size) ** 2, 0.0))
        level = max(noise_sd * spread, lowest_peak)
        if height <= level:
            return peaks[:found].copy(), level
        rows, columns = 2 * _half_width(left[:, column], row), 2 * _half_width(left[row], column)
        peaks[found] = row, column, rows, columns
        start, stop = max(column - 2 * columns, 0), min(column + 2 * columns + 1, n_columns)
        profile = np.exp(-0.5 * ((np.arange(start, stop) - column) * FWHM_PER_SIGMA / columns) ** 2)
        for other in range(max(row - 2 * rows, 0), min(row + 2 * rows + 1, n_rows)):
            gain = height * np.exp(-0.5 * ((other - row) * FWHM_PER_SIGMA / rows) ** 2)
            for k in range(stop - start):
                before = left[other, start + k]
                after = before - gain * profile[k]
                left[other, start + k] = after
                total += after - before
                squares += after * after - before * before
            if start <= tops[other] < stop:
                tops[other] = left[other].argmax()
    return peaks, level


@compiled
def _half_width(line: np.ndarray, peak: int) -> int:
    """Steps to half maximum on the nearer side."""
    half = line[peak] / 2
    for step in range(1, len(line)):
        if (peak >= step and line[peak - step] <= half) or (peak + step < len(line) and line[peak + step] <= half):
            return step
    return max(len(line) // 2, 1)


@compiled
def nearest_extrema(
    spectrum: np.ndarray, period: float, rate: float, times: np.ndarray, bands: np.ndarray, reach: float
) -> np.ndarray:
    """For each time and band, the sample and sign (+1: a crest) of the nearest extremum there; sign 0 if none."""
    found = np.empty((2, len(times)), np.int64)
    for burst in range(len(times)):
        found[0, burst], found[1, burst] = _nearest_extremum(spectrum, period, rate, times[burst], bands[burst], reach)
    return found


@compiled
def _nearest_extremum(
    spectrum: np.ndarray, period: float, rate: float, time: float, band: np.ndarray, reach: float
) -> tuple[int, int]:
    """The zero-phase band-pass has 2 Hz cosine flanks and is evaluated only within `reach` seconds."""
    low, high = band
    first = int(np.ceil((time - reach) * rate)) - 1
    local = np.zeros(int(np.floor((time + reach) * rate)) + 2 - first)
    for k in range(max(int((low - 2) * period), 1), min(int((high + 2) * period) + 1, len(spectrum))):
        frequency = k / period
        outside = min(max(low - frequency, frequency - high, 0.0), 2.0)
        turn = np.exp(2j * np.pi * frequency / rate)
        term = spectrum[k] * (1 + np.cos(np.pi * outside / 2)) * np.exp(2j * np.pi * frequency * first / rate)
        for t in range(len(local)):
            local[t] += term.real
            term *= turn
    sample, sign = 0, 0
    for t in range(1, len(local) - 1):
        turns = (local[t] - local[t - 1]) * (local[t + 1] - local[t]) < 0
        if turns and (sign == 0 or abs(first + t - time * rate) < abs(sample - time * rate)):
            sample, sign = first + t, 1 if local[t] > local[t - 1] else -1
    return sample, sign
