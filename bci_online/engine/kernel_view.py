"""Burst-kernel features: spatial filter first, then convolution in a ring buffer, then log mean power."""

import numpy as np

from ..jit import hot
from ..model.model import ACTIVE, SIDE, Model
from ..numerics.iir import filter_block
from ..numerics.lanes import WIDTH, like, load, padded, splat, store, whole


def _grouped(rows: np.ndarray) -> np.ndarray:
    """(features, n) as (groups, n, WIDTH): a vector holds the same position of eight features."""
    return np.pad(rows, ((0, -len(rows) % WIDTH), (0, 0))).reshape(-1, WIDTH, rows.shape[1]).mT


class KernelView:
    """Convolution and CSP commute, so only the K M filtered signals are convolved, not K times every channel.

    Power is kept per hop and summed over the window anew each time, so it neither drifts nor remembers a spike.
    """

    def __init__(self, model: Model, longest_block: int, window: int) -> None:
        arrays = model.arrays
        (_, per_kernel, n_channels), n_taps = arrays.filters.shape, arrays.kernels.shape[1]
        self._fitted = arrays.filters.reshape(-1, n_channels)
        groups = whole(len(self._fitted)) // WIDTH
        self._filters = padded((groups, n_channels, WIDTH), np.float32)
        self._taps = padded((groups, n_taps, WIDTH), np.float32)
        self._taps[:] = _grouped(np.repeat(arrays.kernels[:, ::-1], per_kernel, axis=0))
        self._weights = arrays.kernel_weights * arrays.view_shares[:, :1]
        self._window = window
        self._sos = np.ascontiguousarray(arrays.kernel_sos)
        self._sos_state = padded((len(self._sos), 2, n_channels))
        self._limited = padded((longest_block + WIDTH, n_channels))
        self._ring = padded((groups, 2 * n_taps + 2 * longest_block + 2 * WIDTH, WIDTH), np.float32)
        self._head = 0
        self._energy = padded((groups, model.manifest.timing.hops + 1, WIDTH))  # the last row is the window's sum
        self.remix(np.eye(n_channels))

    def remix(self, mixing: np.ndarray) -> None:
        """Read the channels through `mixing`, (channels, channels), from now on."""
        self._filters[:] = _grouped(self._fitted @ mixing)

    def process(self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float) -> tuple[float, float]:
        """Take in `signal[:count]`; returns this view's part of both heads."""
        self._head, side, active = _process(
            signal,
            count,
            slot,
            0 if fresh else self._head,
            scale * scale / self._window,
            self._sos,
            self._sos_state,
            self._limited,
            self._filters,
            self._taps,
            self._ring,
            self._energy,
            self._weights,
        )
        return side, active


@hot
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


@hot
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


@hot
def _process(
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
    weights: np.ndarray,
) -> tuple[int, float, float]:
    past, hops = taps.shape[1] - 1, energy.shape[1] - 1
    if head == 0:
        sos_state[:] = 0
        ring[:] = 0
        head = past
    elif head + count + WIDTH > ring.shape[1]:
        # The ring wraps by moving its tail to the front, which keeps every convolution contiguous.
        for rows in ring:
            for j in range(past):
                store(rows, j * WIDTH, load(rows, (head - past + j) * WIDTH))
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
            window = window + load(energy[group], hop * WIDTH)
        store(energy[group], hops * WIDTH, window)
    side = active = 0.0
    for f in range(weights.shape[1]):
        feature = np.log(energy[f // WIDTH, hops, f % WIDTH] * gain + 1e-30)
        side += weights[SIDE, f] * feature
        active += weights[ACTIVE, f] * feature
    return head + count, side, active
