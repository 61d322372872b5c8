"""Burst-kernel features: spatial filter first, then convolution in a ring buffer, then log mean power."""

import numpy as np

from ..jit import hot
from ..model.model import ACTIVE, SIDE, Model
from .iir import filter_block

_LANES = 8  # kernels are padded to whole vectors


class KernelView:
    """Convolution and CSP commute, so only the K M filtered signals are convolved, not K times every channel.

    Power is kept per hop and summed over the window anew each time, so it neither drifts nor remembers a spike.
    """

    def __init__(self, model: Model, longest_block: int, window: int) -> None:
        arrays = model.arrays
        n_kernels, per_kernel, n_channels = arrays.filters.shape
        self._fitted = arrays.filters.reshape(-1, n_channels)
        self._filters = self._fitted.astype(np.float32)
        padding = -arrays.kernels.shape[1] % _LANES
        taps = np.pad(arrays.kernels[:, ::-1], ((0, 0), (padding, 0)))
        self._taps = np.repeat(taps, per_kernel, axis=0).astype(np.float32)
        self._weights = arrays.kernel_weights * arrays.view_shares[:, :1]
        self._window = window
        self._sos = np.ascontiguousarray(arrays.kernel_sos)
        self._sos_state = np.zeros((len(self._sos), 2, n_channels))
        self._limited = np.zeros((longest_block, n_channels), np.float32)
        self._ring = np.zeros((n_kernels * per_kernel, 2 * taps.shape[1] + 3 * longest_block + _LANES), np.float32)
        self._head = 0
        self._energy = np.zeros((len(self._ring), model.manifest.timing.hops))
        self.features = np.zeros(len(self._ring))

    def remix(self, mixing: np.ndarray) -> None:
        """Read the channels through `mixing`, (channels, channels), from now on."""
        self._filters[:] = self._fitted @ mixing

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
            self.features,
        )
        return side, active


@hot
def _project(filters: np.ndarray, signal: np.ndarray, ring: np.ndarray, head: int) -> None:
    # Four filters by two samples at a time, so that each value loaded is used more than once.
    last_filter, last_sample = len(filters) - 1, len(signal) - 1
    for f in range(0, len(filters), 4):
        f1, f2, f3 = min(f + 1, last_filter), min(f + 2, last_filter), min(f + 3, last_filter)
        w0, w1, w2, w3 = filters[f], filters[f1], filters[f2], filters[f3]
        for t in range(0, len(signal), 2):
            u = min(t + 1, last_sample)
            x, y = signal[t], signal[u]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
            for c in range(len(x)):
                a0, a1, a2, a3 = a0 + w0[c] * x[c], a1 + w1[c] * x[c], a2 + w2[c] * x[c], a3 + w3[c] * x[c]
                b0, b1, b2, b3 = b0 + w0[c] * y[c], b1 + w1[c] * y[c], b2 + w2[c] * y[c], b3 + w3[c] * y[c]
            ring[f, head + t], ring[f1, head + t], ring[f2, head + t], ring[f3, head + t] = a0, a1, a2, a3
            ring[f, head + u], ring[f1, head + u], ring[f2, head + u], ring[f3, head + u] = b0, b1, b2, b3


@hot
def _convolved_energy(taps: np.ndarray, history: np.ndarray, count: int) -> float:
    energy = 0.0
    for t in range(0, count, 4):
        x0, x1, x2, x3 = history[t:], history[t + 1 :], history[t + 2 :], history[t + 3 :]
        y0 = y1 = y2 = y3 = np.float32(0)
        for j in range(len(taps)):
            y0, y1, y2, y3 = y0 + taps[j] * x0[j], y1 + taps[j] * x1[j], y2 + taps[j] * x2[j], y3 + taps[j] * x3[j]
        for k, y in enumerate((y0, y1, y2, y3)):
            if t + k < count:
                energy += np.float64(y) ** 2
    return energy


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
    features: np.ndarray,
) -> tuple[int, float, float]:
    past = taps.shape[1] - 1
    if head == 0:
        sos_state[:] = 0
        ring[:] = 0
        head = past
    elif head + count + _LANES > ring.shape[1]:
        # The ring wraps by moving its tail to the front, which keeps every dot product contiguous.
        for row in ring:
            tail = row[head - past :]
            for j in range(past):
                row[j] = tail[j]
        head = past
    if len(sos):
        filter_block(sos, sos_state, signal[:count], limited)
    _project(filters, limited[:count] if len(sos) else signal[:count], ring, head)
    side = active = 0.0
    for f in range(len(ring)):
        hops = energy[f]
        hops[slot] = _convolved_energy(taps[f], ring[f, head - past :], count)
        total = 0.0
        for hop in range(len(hops)):
            total += hops[hop]
        features[f] = np.log(total * gain + 1e-30)
        side += weights[SIDE, f] * features[f]
        active += weights[ACTIVE, f] * features[f]
    return head + count, side, active
