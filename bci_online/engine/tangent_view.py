"""Band covariances read in the Riemannian tangent space (Barachant et al. 2012)."""

import numpy as np

from ..jit import hot
from ..model.model import ACTIVE, SIDE, Model
from .eigen import decompose
from .iir import filter_block


class TangentView:
    """Per band: filter, sum each hop's covariance over the window, whiten, take the logarithm and weigh it."""

    def __init__(self, model: Model, longest_block: int, window: int) -> None:
        arrays = model.arrays
        n_bands, n, _ = arrays.whiteners.shape
        self._arrays, self._window = arrays, window
        self._sos = np.ascontiguousarray(arrays.band_sos)
        self._sos_state = np.zeros((n_bands, self._sos.shape[1], 2, n))
        self._band = np.zeros((longest_block, n))
        self._ring = np.zeros((n_bands, model.manifest.timing.hops, n, n))
        self._weights = arrays.band_weights * arrays.view_shares[:, 1:, None, None]
        self._whiteners = np.zeros((n_bands, n, n))
        self._floors = np.zeros((n_bands, n, n))
        self._scratch = np.zeros((3, n, n))
        self._work = np.zeros((4, n))
        self.covariances = np.zeros((n_bands, n, n))  # of the last window, in µV², before any mixing
        self.remix(np.eye(n), np.zeros((n_bands, n, n)))

    def remix(self, mixing: np.ndarray, missing: np.ndarray) -> None:
        """Read the channels through `mixing`, and add the covariance that is `missing` for absent channels."""
        whiteners = self._arrays.whiteners
        floors = missing + self._arrays.band_floors[:, None, None] * np.eye(len(mixing))
        self._whiteners[:] = whiteners @ mixing
        self._floors[:] = whiteners @ floors @ whiteners.mT

    def process(self, signal: np.ndarray, count: int, slot: int, fresh: bool) -> None:
        """Take in `signal[:count]`."""
        _accumulate(signal, count, slot, fresh, self._sos, self._sos_state, self._band, self._ring)

    def score(self, scale: float) -> tuple[float, float]:
        """This view's part of both heads, for the window that ends with the last block."""
        gain = scale * scale / self._window
        return _score(
            self._ring, gain, self._whiteners, self._floors, self._weights, self.covariances, self._scratch, self._work
        )


@hot
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """out = left @ right, four terms of each sum at a time."""
    inner = len(right)
    for i in range(len(out)):
        row = out[i]
        row[:] = 0.0
        for k in range(0, inner - 3, 4):
            a, b, c, d = left[i, k], left[i, k + 1], left[i, k + 2], left[i, k + 3]
            r0, r1, r2, r3 = right[k], right[k + 1], right[k + 2], right[k + 3]
            for j in range(len(row)):
                row[j] += a * r0[j] + b * r1[j] + c * r2[j] + d * r3[j]
        for k in range(inner - inner % 4, inner):
            a, r0 = left[i, k], right[k]
            for j in range(len(row)):
                row[j] += a * r0[j]


@hot
def _accumulate(
    signal: np.ndarray,
    count: int,
    slot: int,
    fresh: bool,
    sos: np.ndarray,
    sos_state: np.ndarray,
    band: np.ndarray,
    ring: np.ndarray,
) -> None:
    if fresh:
        sos_state[:] = 0.0
    for b in range(len(sos)):
        filter_block(sos[b], sos_state[b], signal[:count], band)
        _multiply(band[:count].T, band[:count], ring[b, slot])


@hot
def _score(
    ring: np.ndarray,
    gain: float,
    whiteners: np.ndarray,
    floors: np.ndarray,
    weights: np.ndarray,
    covariances: np.ndarray,
    scratch: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    n = ring.shape[2]
    half, whitened, vectors = scratch[0], scratch[1], scratch[2]
    side = active = 0.0
    for b in range(len(ring)):
        covariance = covariances[b]
        covariance[:] = 0.0
        for hop in ring[b]:
            for i in range(n):
                row, part = covariance[i], hop[i]
                for j in range(n):
                    row[j] += gain * part[j]
        _multiply(whiteners[b], covariance, half)
        for i in range(n):
            for j in range(n):
                vectors[i, j] = half[j, i]
        _multiply(whiteners[b], vectors, whitened)
        for i in range(n):
            for j in range(n):
                whitened[i, j] += floors[b, i, j]
        decompose(whitened, vectors, work)
        for i in range(n):
            logarithm = np.log(max(work[0, i], 1e-12))
            for j in range(n):
                half[i, j] = logarithm * vectors[i, j]
        _multiply(half.T, vectors, whitened)
        for i in range(n):
            row, for_side, for_active = whitened[i], weights[SIDE, b, i], weights[ACTIVE, b, i]
            for j in range(n):
                side += for_side[j] * row[j]
                active += for_active[j] * row[j]
    return side, active
