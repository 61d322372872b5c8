"""Adaptive superlets (Moca et al. 2021), computed only where each wavelet has energy."""

import numpy as np
from scipy import fft

from bci_online.engine.lanes import WIDTH, like, load, splat, store, whole
from bci_online.jit import compiled

from ..recipe import BurstSettings

MAP_RATE = 100.0  # Hz; a burst is centred on the signal afterwards, so 10 ms columns lose nothing
SIGMAS_PER_WAVELET = 5.0  # a wavelet's cycles span this many standard deviations
SUPPORT = 4.5  # standard deviations kept of each wavelet's spectrum

# A narrow wavelet's response is computed at every eighth column; this bump spreads each over its neighbours.
_REACH = 3
_LAGS = np.arange(-_REACH * WIDTH, _REACH * WIDTH)
_BUMP = np.i0(11.0 * np.sqrt(1 - (_LAGS / _LAGS[0]) ** 2)) - 1
_TAPS = np.ascontiguousarray(_BUMP.reshape(-1, WIDTH)[::-1], np.float32)


class Superlets:
    """Time-frequency maps of signals of one length. A sinusoid of amplitude 1 reads 1.

    Each Morlet wavelet is a narrow Gaussian in frequency. Its few bins are moved to zero frequency, which leaves
    the magnitude as it is, and inverted by a transform only as long as they need.
    """

    def __init__(self, rate: float, n_samples: int, settings: BurstSettings) -> None:
        grid = np.arange(settings.f_min, settings.f_max + settings.f_step / 2, settings.f_step)
        orders = np.round(np.linspace(settings.order_min, settings.order_max, len(grid))).astype(int)
        low, high = settings.band
        near = (grid >= low - settings.band_margin) & (grid <= high + settings.band_margin) & (grid < rate / 2)
        self.frequencies, self.orders = grid[near], orders[near]
        rows = np.repeat(np.arange(len(self.orders)), self.orders)
        centres, cycles = self.frequencies[rows], np.concatenate([np.arange(1, order + 1) for order in self.orders])
        widths = settings.base_cycles * cycles / (SIGMAS_PER_WAVELET * centres)

        self.n_fft = fft.next_fast_len(n_samples + int(3 * widths.max() * rate), real=True)
        self.period = self.n_fft / rate
        coarse = fft.next_fast_len(whole(int(self.period * MAP_RATE)) // WIDTH)
        self.step = self.period / (coarse * WIDTH)
        self.times = np.arange(int((n_samples - 1) / rate / self.step) + 1) * self.step

        reach = SUPPORT / (2 * np.pi * widths)
        first = np.maximum(np.ceil((centres - reach) * self.period), 0).astype(np.int64)
        count = np.minimum(np.floor((centres + reach) * self.period), self.n_fft // 2).astype(np.int64) - first + 1
        offsets = (first[:, None] + np.arange(count.max())) / self.period - centres[:, None]
        gains = 2 / self.n_fft * np.exp(-2 * (np.pi * widths[:, None] * offsets) ** 2)
        narrow = count <= coarse
        # Dividing by the bump's own spectrum makes the spreading an exact interpolation, to within 1e-4.
        bump = np.cos(2 * np.pi * np.outer(np.arange(coarse), _LAGS) / (coarse * WIDTH)) @ _BUMP / WIDTH
        gains[narrow] /= bump.take(np.abs(np.arange(count.max()) - count[narrow, None] // 2), mode="clip")
        self._wide = _Wavelets(rows[~narrow], first[~narrow], count[~narrow], gains[~narrow], coarse * WIDTH)
        self._narrow = _Wavelets(rows[narrow], first[narrow], count[narrow], gains[narrow, :coarse], coarse)

    def spectrum(self, signals: np.ndarray) -> np.ndarray:
        """Padded spectra, (signals, bins), of `signals`, (signals, samples)."""
        return fft.rfft(signals - signals.mean(axis=-1, keepdims=True), self.n_fft)

    def transform(self, spectrum: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
        """Maps, (signals, frequencies, times[columns]), in the signals' unit."""
        start, stop, _ = columns.indices(len(self.times))
        first, last = start // WIDTH, whole(stop) // WIDTH
        maps = np.empty((len(spectrum), len(self.frequencies), stop - start))
        for bins, amplitude in zip(spectrum, maps, strict=True):
            # A product of 40 magnitudes must stay within range whatever the unit.
            scale = max(float(np.linalg.norm(bins)) / self.n_fft, 1e-300)
            scaled = (bins / scale).astype(np.complex64)
            products = np.ones((len(self.frequencies), (last - first) * WIDTH))
            _multiply_powers(self._wide.responses(scaled), self._wide.rows, first * WIDTH, products)
            _multiply_spread_powers(self._narrow.responses(scaled), self._narrow.rows, first, _TAPS, products)
            logarithms = np.log(products[:, start % WIDTH :][:, : stop - start] + 1e-300) / (2 * self.orders[:, None])
            amplitude[:] = scale * np.exp(logarithms.astype(np.float32))
        return maps


class _Wavelets:
    """Those whose responses are computed at `length` times. `rows` says which frequency each belongs to."""

    def __init__(self, rows: np.ndarray, first: np.ndarray, count: np.ndarray, gains: np.ndarray, length: int) -> None:
        self.rows, self._length = rows, length
        self._bins = first, count, np.ascontiguousarray(gains, np.float32)

    def responses(self, spectrum: np.ndarray) -> np.ndarray:
        """(wavelets, times), as pairs of a real and an imaginary part."""
        moved = np.zeros((len(self.rows), self._length), np.complex64)
        _demodulate(spectrum, *self._bins, moved)
        return fft.ifft(moved, norm="forward", overwrite_x=True).view(np.float32)


@compiled
def _demodulate(bins: np.ndarray, first: np.ndarray, count: np.ndarray, gains: np.ndarray, out: np.ndarray) -> None:
    """Each wavelet's middle bin goes to zero frequency; what does not fit wraps around."""
    length = out.shape[1]
    for wavelet in range(len(out)):
        done, at = 0, -(count[wavelet] // 2) % length
        while done < count[wavelet]:
            run = min(count[wavelet] - done, length - at)
            target, source, gain = out[wavelet, at:], bins[first[wavelet] + done :], gains[wavelet, done:]
            for k in range(run):
                target[k] += source[k] * gain[k]
            done, at = done + run, 0


@compiled
def _multiply_powers(responses: np.ndarray, rows: np.ndarray, start: int, products: np.ndarray) -> None:
    for wavelet in range(len(rows)):
        pairs, product = responses[wavelet, 2 * start :], products[rows[wavelet]]
        for t in range(len(product)):
            product[t] *= pairs[2 * t] * pairs[2 * t] + pairs[2 * t + 1] * pairs[2 * t + 1]


@compiled
def _multiply_spread_powers(
    responses: np.ndarray, rows: np.ndarray, start: int, taps: np.ndarray, products: np.ndarray
) -> None:
    """As `_multiply_powers`, making eight columns of each time of the responses, which are periodic."""
    groups = products.shape[1] // WIDTH
    order = (2 * (start + 1 - _REACH) + np.arange(2 * (groups + 2 * _REACH))) % responses.shape[1]
    pairs = np.empty(len(order), np.float32)
    for wavelet in range(len(rows)):
        product = products[rows[wavelet]]
        for k in range(len(order)):
            pairs[k] = responses[wavelet, np.uint64(order[k])]
        for group in range(groups):
            real = imaginary = splat(np.float32(0))
            for k in range(2 * _REACH):
                real = real + splat(pairs[2 * (group + k)]) * load(taps, k * WIDTH)
                imaginary = imaginary + splat(pairs[2 * (group + k) + 1]) * load(taps, k * WIDTH)
            power = like(real * real + imaginary * imaginary, product)
            store(product, group * WIDTH, load(product, group * WIDTH) * power)
