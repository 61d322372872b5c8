"""Iterative burst detection on a time-frequency map (Szul et al. 2023)."""

from typing import Any, NamedTuple

import numpy as np

from bci_online.base.jit import hot_and_long, inlined, inner

FWHM_PER_SIGMA = 2.3548200450309493
MOST_PEAKS = 2000  # far above any real map; bounds the loop on degenerate ones


class NoiseFloor(NamedTuple):
    """What counts as noise on a map, in the map's unit."""

    subtracted: float  # from the whole map, before the search
    lowest_peak: float  # the search ends when nothing that is left is higher


def find_peaks(amplitude: np.ndarray, noise_sd: float) -> tuple[np.ndarray, NoiseFloor]:
    """Return the peaks of a map, (frequencies, times), and the floor that its own standard deviation gives.

    There is one row a peak: its row and column, and its full widths in rows and columns.
    """
    subtracted = noise_sd * float(amplitude.std())
    peaks, lowest_peak = _search(np.maximum(amplitude - subtracted, 0.0), noise_sd, 0.0)
    return peaks, NoiseFloor(subtracted, lowest_peak)


def find_peaks_above(amplitude: np.ndarray, floor: NoiseFloor) -> np.ndarray:
    """Return the peaks above a given floor, in the form of `find_peaks`."""
    return _search(np.maximum(amplitude.astype(float) - floor.subtracted, 0.0), 0.0, floor.lowest_peak)[0]


def _search(left: np.ndarray, noise_sd: float, lowest_peak: float) -> tuple[np.ndarray, float]:
    """The arrays are made out here, since numba takes seconds to compile array expressions."""
    peaks, profile = np.empty((MOST_PEAKS, 4), np.int64), np.empty(left.shape[1])
    found, level = _peel(left, left.argmax(axis=1), noise_sd, lowest_peak, profile, peaks)
    return peaks[:found].copy(), level


@hot_and_long
def _peel(
    left: np.ndarray, tops: np.ndarray, noise_sd: float, lowest_peak: float, profile: np.ndarray, peaks: np.ndarray
) -> tuple[int, float]:
    """Take Gaussians off `left` while its top is above both `lowest_peak` and `noise_sd` of its standard deviations.

    `tops` is the highest column of each row. Returns the number of `peaks`, and the level at which the search ended.
    """
    n_rows, n_columns = left.shape
    total = squares = 0.0
    for value in left.flat:
        total += value
        squares += value * value
    level = lowest_peak
    for found in range(MOST_PEAKS):
        row: Any = np.intp(0)  # a plain 0 would have _half_width compiled once more
        for other in range(n_rows):
            if left[other, tops[other]] > left[row, tops[row]]:
                row = other
        column = tops[row]
        height = left[row, column]
        spread = np.sqrt(max(squares / left.size - (total / left.size) ** 2, 0.0))
        level = max(noise_sd * spread, lowest_peak)
        if height <= level:
            return found, level
        rows, columns = 2 * _half_width(left[:, column], row), 2 * _half_width(left[row], column)
        peaks[found, 0], peaks[found, 1], peaks[found, 2], peaks[found, 3] = row, column, rows, columns
        start, stop = max(column - 2 * columns, 0), min(column + 2 * columns + 1, n_columns)
        for k in range(stop - start):
            profile[k] = np.exp(-0.5 * ((start + k - column) * FWHM_PER_SIGMA / columns) ** 2)
        for other in range(max(row - 2 * rows, 0), min(row + 2 * rows + 1, n_rows)):
            gain = height * np.exp(-0.5 * ((other - row) * FWHM_PER_SIGMA / rows) ** 2)
            for k in range(stop - start):
                before = left[other, start + k]
                after = before - gain * profile[k]
                left[other, start + k] = after
                total += after - before
                squares += after * after - before * before
            if start <= tops[other] < stop:
                tops[other] = _highest(left[other])
    return MOST_PEAKS, level


@inner
def _highest(line: np.ndarray) -> int:
    best, top = 0, line[0]
    for at in range(1, len(line)):
        if line[at] > top:
            best, top = at, line[at]
    return best


@inner
def _half_width(line: np.ndarray, peak: int) -> int:
    """Return the steps to half maximum on the nearer side."""
    half = line[peak] / 2
    for step in range(1, len(line)):
        if (peak >= step and line[peak - step] <= half) or (peak + step < len(line) and line[peak + step] <= half):
            return step
    return max(len(line) // 2, 1)


def nearest_extrema(
    spectrum: np.ndarray, period: float, rate: float, times: np.ndarray, bands: np.ndarray, reach: float
) -> np.ndarray:
    """Return the sample and sign of the extremum nearest each time, in its band. A crest is +1, and none is 0."""
    found = np.empty((2, len(times)), np.int64)
    _each_extremum(spectrum, period, rate, times, bands, reach, np.empty(int(2 * reach * rate) + 5), found)
    return found


@hot_and_long
def _each_extremum(
    spectrum: np.ndarray,
    period: float,
    rate: float,
    times: np.ndarray,
    bands: np.ndarray,
    reach: float,
    scratch: np.ndarray,
    found: np.ndarray,
) -> None:
    for burst in range(len(times)):
        time = times[burst]
        first = int(np.ceil((time - reach) * rate)) - 1
        local = scratch[: int(np.floor((time + reach) * rate)) + 2 - first]
        _band_pass(spectrum, period, rate, bands[burst, 0], bands[burst, 1], first, local)
        found[0, burst], found[1, burst] = _nearest_extremum(local, first, time * rate)


@inner
def _band_pass(
    spectrum: np.ndarray, period: float, rate: float, low: float, high: float, first: int, local: np.ndarray
) -> None:
    """Filter without delay, with 2 Hz cosine flanks, into `local`, which begins at the sample `first`."""
    for t in range(len(local)):
        local[t] = 0.0
    for k in range(max(int((low - 2) * period), 1), min(int((high + 2) * period) + 1, len(spectrum))):
        frequency = k / period
        outside = min(max(low - frequency, frequency - high, 0.0), 2.0)
        angle = 2 * np.pi * frequency / rate
        gain, cosine, sine = 1 + np.cos(np.pi * outside / 2), np.cos(angle), np.sin(angle)
        real, imaginary = _turned(spectrum[k].real, spectrum[k].imag, np.cos(angle * first), np.sin(angle * first))
        for t in range(len(local)):
            local[t] += gain * real
            real, imaginary = _turned(real, imaginary, cosine, sine)


@inlined
def _turned(real: float, imaginary: float, cosine: float, sine: float) -> tuple[float, float]:
    """Return a complex product. It is written out, since numba's own is slow to compile."""
    return real * cosine - imaginary * sine, real * sine + imaginary * cosine


@inner
def _nearest_extremum(local: np.ndarray, first: int, wanted: float) -> tuple[int, int]:
    sample, sign = 0, 0
    for t in range(1, len(local) - 1):
        turns = (local[t] - local[t - 1]) * (local[t + 1] - local[t]) < 0
        if turns and (sign == 0 or abs(first + t - wanted) < abs(sample - wanted)):
            sample, sign = first + t, 1 if local[t] > local[t - 1] else -1
    return sample, sign
