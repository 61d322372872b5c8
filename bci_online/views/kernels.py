"""Burst-kernel features: spatial filter first, then convolution in a ring buffer, then log mean power."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..base import limits
from ..base.jit import hot_and_long, inner
from ..numerics.arrays import count_problem, covariance_problem, filter_problem
from ..numerics.iir import filter_block
from ..numerics.lanes import WIDTH, like, load, padded, splat, store, whole
from ..numerics.repair import repair
from .view import View


@dataclass(frozen=True, eq=False)
class KernelView(View):
    """K burst kernels with M spatial filters each (Papadopoulos et al. 2024). A feature is one's log mean power."""

    sos: np.ndarray  # the band limit before the kernels, as second-order sections; there may be none
    kernels: np.ndarray
    filters: np.ndarray
    centre: np.ndarray  # the log powers that are subtracted
    covariance: np.ndarray  # of the channels, to estimate absent ones

    SHAPES: ClassVar = {"sos": "S 6", "kernels": "K L", "filters": "K M C", "centre": "N", "covariance": "C C"}

    @property
    def n_features(self) -> int:
        return self.filters.shape[0] * self.filters.shape[1]

    def stream(self, hop_sizes: Sequence[int], features: np.ndarray) -> "KernelStream":
        return KernelStream(self, hop_sizes, features)

    def centred_on(self, centre: np.ndarray | None) -> Self:
        return replace(self, centre=np.zeros(self.n_features) if centre is None else centre)

    def value_problem(self) -> str:
        return (
            count_problem("kernel features", self.n_features, 1, limits.KERNEL_FEATURES)
            or count_problem("kernel taps", self.kernels.shape[1], 1, limits.KERNEL_TAPS)
            or count_problem("filter sections", len(self.sos), 0, limits.FILTER_SECTIONS)
            or filter_problem(self.sos)
            or covariance_problem(self.covariance)
            or ("" if len(self.centre) == self.n_features else "the kernels' centre does not fit their features")
        )


VIEW = KernelView


def resample_kernels(kernels: np.ndarray, rate_in: float, rate_out: float) -> np.ndarray:
    """Kernels, (kernels, taps), interpolated to another rate with the same gain."""
    ratio = rate_in / rate_out
    if ratio == 1:
        return kernels
    half = (kernels.shape[1] - 1) / 2
    lags = np.arange(-int(half / ratio), int(half / ratio) + 1)[:, None] * ratio - np.arange(-half, half + 1)
    return kernels @ np.sinc(lags / max(ratio, 1)).T * min(ratio, 1)


def _grouped(rows: np.ndarray) -> np.ndarray:
    """(features, n) as (groups, n, WIDTH): a vector holds the same position of eight features."""
    return np.pad(rows, ((0, -len(rows) % WIDTH), (0, 0))).reshape(-1, WIDTH, rows.shape[1]).mT


class KernelStream:
    """Convolution and CSP commute, so only the K M filtered signals are convolved, not K times every channel.

    Power is kept per hop and summed over the window anew each time, so it neither drifts nor remembers a spike.
    """

    def __init__(self, view: KernelView, hop_sizes: Sequence[int], features: np.ndarray) -> None:
        (_, per_kernel, n_channels), n_taps, longest = view.filters.shape, view.kernels.shape[1], max(hop_sizes)
        self.centre = np.array(view.centre, float)
        self._view, self._features, self._window = view, features, sum(hop_sizes)
        groups = whole(view.n_features) // WIDTH
        self._filters = padded((groups, n_channels, WIDTH), np.float32)
        self._taps = padded((groups, n_taps, WIDTH), np.float32)
        self._taps[:] = _grouped(np.repeat(view.kernels[:, ::-1], per_kernel, axis=0))
        self._sos = np.ascontiguousarray(view.sos)
        self._sos_state = padded((len(self._sos), 2, n_channels))
        self._limited = padded((longest + WIDTH, n_channels))
        self._ring = padded((groups, 2 * n_taps + 2 * longest + 2 * WIDTH, WIDTH), np.float32)
        self._head = self._past = n_taps - 1
        self._energy = padded((groups, len(hop_sizes) + 1, WIDTH))  # the last row is the window's sum
        self.leave_out(())

    def shift(self, features: np.ndarray) -> None:
        self.centre = self.centre + features

    def leave_out(self, absent: Sequence[int], any_reference: bool = False) -> None:
        mixing = repair(self._view.covariance, absent, any_reference)
        self._filters[:] = _grouped(self._view.filters.reshape(-1, len(mixing)) @ mixing)

    def push(self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float) -> None:
        if fresh:
            self._sos_state[:], self._ring[:], self._head = 0, 0, self._past
        self._head = _push(
            signal,
            count,
            slot,
            self._head,
            scale * scale / self._window,
            self._sos,
            self._sos_state,
            self._limited,
            self._filters,
            self._taps,
            self._ring,
            self._energy,
            self.centre,
            self._features,
        )


@inner
def _project(filters: np.ndarray, signal: np.ndarray, count: int, ring: np.ndarray, head: int) -> None:
    """Eight features by eight samples at a time; what is written past `count` is overwritten before it is used."""
    for t in range(0, count, 8):
        x = signal[t:]
        y0 = y1 = y2 = y3 = y4 = y5 = y6 = y7 = splat(np.float32(0))
        for c in range(len(filters)):
            w = load(filters, c * WIDTH)
            y0, y1 = y0 + w * splat(np.float32(x[0, c])), y1 + w * splat(np.float32(x[1, c]))
            y2, y3 = y2 + w * splat(np.float32(x[2, c])), y3 + w * splat(np.float32(x[3, c]))
            y4, y5 = y4 + w * splat(np.float32(x[4, c])), y5 + w * splat(np.float32(x[5, c]))
            y6, y7 = y6 + w * splat(np.float32(x[6, c])), y7 + w * splat(np.float32(x[7, c]))
        for k, y in enumerate((y0, y1, y2, y3, y4, y5, y6, y7)):
            store(ring, (head + t + k) * WIDTH, y)


@inner
def _convolve(taps: np.ndarray, history: np.ndarray, count: int, energy: np.ndarray) -> None:
    """Leaves in `energy` the summed squares of `count` outputs. The inputs slide through registers."""
    squares = splat(0.0)
    for t in range(0, count, 8):
        x = history[t:]
        y0 = y1 = y2 = y3 = y4 = y5 = y6 = y7 = splat(np.float32(0))
        x0, x1, x2, x3, x4 = load(x, 0), load(x, WIDTH), load(x, 2 * WIDTH), load(x, 3 * WIDTH), load(x, 4 * WIDTH)
        for j in range(len(taps)):
            w, x5 = load(taps, j * WIDTH), load(x, (j + 5) * WIDTH)
            y0, y1, y2, y3, y4, y5 = y0 + w * x0, y1 + w * x1, y2 + w * x2, y3 + w * x3, y4 + w * x4, y5 + w * x5
            y6, y7 = y6 + w * load(x, (j + 6) * WIDTH), y7 + w * load(x, (j + 7) * WIDTH)
            x0, x1, x2, x3, x4 = x1, x2, x3, x4, x5
        for k, y in enumerate((y0, y1, y2, y3, y4, y5, y6, y7)):
            if t + k < count:
                squares = squares + like(y, energy) * like(y, energy)
    store(energy, 0, squares)


@hot_and_long
def _push(
    signal: np.ndarray,
    count: int,
    slot: int,
    head: int,
    gain: float,
    sos: np.ndarray,
    sos_state: np.ndarray,
    limited: np.ndarray,
    filters: np.ndarray,
    taps: np.ndarray,
    ring: np.ndarray,
    energy: np.ndarray,
    centre: np.ndarray,
    features: np.ndarray,
) -> int:
    past, hops = taps.shape[1] - 1, energy.shape[1] - 1
    if head + count + WIDTH > ring.shape[1]:
        # The ring wraps by moving its tail to the front, which keeps every convolution contiguous.
        for start in range(0, ring.size, ring.size // len(ring)):
            for at in range(start, start + past * WIDTH, WIDTH):
                store(ring, at, load(ring, at + (head - past) * WIDTH))
        head = past
    if len(sos):
        filter_block(sos, sos_state, signal, count, limited)
    for group in range(len(ring)):
        if len(sos):
            _project(filters[group], limited, count, ring[group], head)
        else:
            _project(filters[group], signal, count, ring[group], head)
        _convolve(taps[group], ring[group, head - past :], count, energy[group, slot])
        window = splat(0.0)
        for hop in range(hops):
            window = window + load(energy, (group * (hops + 1) + hop) * WIDTH)
        store(energy, (group * (hops + 1) + hops) * WIDTH, window)
    if gain:
        for f in range(len(features)):
            features[f] = np.log(energy[f // WIDTH, hops, f % WIDTH] * gain + 1e-30) - centre[f]
    return head + count
