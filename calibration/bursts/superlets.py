"""Adaptive superlets (Moca et al. 2021), computed only where each wavelet has energy."""

import numpy as np
from scipy import fft

from bci_online.base.jit import hot_and_long

from ..recipe import BurstSettings

MAP_RATE = 100.0  # Hz; a burst is centred on the signal afterwards, so 10 ms columns lose nothing
SIGMAS_PER_WAVELET = 5.0  # a wavelet's cycles span this many standard deviations
SUPPORT = 4.5  # standard deviations kept of each wavelet's spectrum


class Superlets:
    """Time-frequency maps of signals of one length. A sinusoid of amplitude 1 reads 1.

    Each Morlet wavelet is a narrow Gaussian in frequency. Its few bins are moved to zero frequency, which leaves
    the magnitude as it is, and inverted by a transform only as long as the map needs.
    """

    def __init__(self, rate: float, n_samples: int, settings: BurstSettings) -> None:
        grid = np.arange(settings.f_min, settings.f_max + settings.f_step / 2, settings.f_step)
        orders = np.round(np.linspace(settings.order_min, settings.order_max, len(grid))).astype(int)
        low, high = settings.band
        near = (grid >= low - settings.band_margin) & (grid <= high + settings.band_margin) & (grid < rate / 2)
        self.frequencies, self.orders = grid[near], orders[near]
        widths = [
            settings.base_cycles * np.arange(1, order + 1) / (SIGMAS_PER_WAVELET * frequency)
            for frequency, order in zip(self.frequencies, self.orders, strict=True)
        ]
        self.n_fft = fft.next_fast_len(n_samples + int(3 * max(w[-1] for w in widths) * rate), real=True)
        self.period = self.n_fft / rate
        self._n_out = fft.next_fast_len(int(self.period * MAP_RATE))
        self.step = self.period / self._n_out
        self.times = np.arange(int((n_samples - 1) / rate / self.step) + 1) * self.step
        self._wavelets = [self._spectra(f, w) for f, w in zip(self.frequencies, widths, strict=True)]

    def _spectra(self, frequency: float, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        reach = SUPPORT / (2 * np.pi * widths)
        first = np.maximum(np.ceil((frequency - reach) * self.period), 0).astype(np.int64)
        last = np.minimum(np.floor((frequency + reach) * self.period), self.n_fft // 2).astype(np.int64)
        count = last - first + 1
        offsets = (first[:, None] + np.arange(count.max())) / self.period - frequency
        gains = 2 / self.n_fft * np.exp(-2 * (np.pi * widths[:, None] * offsets) ** 2)
        return first, count, gains.astype(np.float32)

    def spectrum(self, signals: np.ndarray) -> np.ndarray:
        """Return the padded spectra, (signals, bins), of `signals`, (signals, samples)."""
        return fft.rfft(signals - signals.mean(axis=-1, keepdims=True), self.n_fft)

    def transform(self, spectrum: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        """Return the maps, (signals, frequencies, times[columns]), in the signals' unit."""
        start, stop, _ = columns.indices(len(self.times))
        # A product of 40 magnitudes must stay within range whatever the unit.
        scale = np.maximum(np.linalg.norm(spectrum, axis=1) / self.n_fft, 1e-300)
        narrow = (spectrum / scale[:, None]).astype(np.complex64)
        maps = np.empty((len(spectrum), len(self.frequencies), stop - start))
        work = np.empty((len(spectrum) * self.orders.max(), self._n_out), np.complex64)
        for row, (first, count, gains) in enumerate(self._wavelets):
            # All signals go in one call, since threads lose time at each return to Python.
            moved = work[: len(spectrum) * len(first)]
            _demodulate(narrow.view(np.float32), first, count, gains, moved.view(np.float32))
            _multiply_powers(fft.ifft(moved, norm="forward", overwrite_x=True).view(np.float32), start, maps, row)
        for amplitude, unit in zip(maps, scale, strict=True):
            amplitude[:] = unit * np.exp(np.log(amplitude + 1e-300) / (2 * self.orders[:, None]))
        return maps


@hot_and_long
def _demodulate(spectra: np.ndarray, first: np.ndarray, count: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """Fill a row of `out` for each signal and order. Complex values come as pairs, which numba compiles faster."""
    length = out.shape[1] // 2
    for number in range(len(out)):
        signal, order = number // len(first), number % len(first)
        row, gain, source = out[number], gains[order], spectra[signal, 2 * first[order] :]
        for k in range(len(row)):
            row[k] = 0.0
        for k in range(count[order]):
            at = 2 * (k if k < length else k % length)
            row[at] += source[2 * k] * gain[k]
            row[at + 1] += source[2 * k + 1] * gain[k]


@hot_and_long
def _multiply_powers(responses: np.ndarray, start: int, maps: np.ndarray, row: int) -> None:
    orders = len(responses) // len(maps)
    for signal in range(len(maps)):
        product = maps[signal, row]
        product[:] = 1.0
        for order in range(orders):
            pairs = responses[signal * orders + order, 2 * start :]
            for t in range(len(product)):
                product[t] *= pairs[2 * t] * pairs[2 * t] + pairs[2 * t + 1] * pairs[2 * t + 1]
