"""Band covariances read in the Riemannian tangent space (Barachant et al. 2012)."""

import numpy as np

from ..jit import hot, hot_and_long
from ..model.model import ACTIVE, SIDE, Model
from ..numerics.iir import filter_block
from ..numerics.lanes import WIDTH, load, padded, splat, store
from ..numerics.matrices import dot, product, whitened_log, workspace


class TangentView:
    """Per band: filter, sum each hop's covariance over the window, whiten, take the logarithm and weigh it."""

    def __init__(self, model: Model, longest_block: int, window: int) -> None:
        arrays = model.arrays
        n_bands, n, _ = arrays.whiteners.shape
        self._arrays, self._window, self._n = arrays, window, n
        self._sos = np.ascontiguousarray(arrays.band_sos)
        self._sos_state = padded((n_bands, self._sos.shape[1], 2, n))
        self._band = padded((longest_block, n))
        self._ring = padded((n_bands, model.manifest.timing.hops, n, n), axes=2)
        self._weights = padded((2, n_bands, n, n), axes=2)
        self._weights[..., :n, :n] = arrays.band_weights * arrays.view_shares[:, 1:, None, None]
        self._whiteners, self._floors, self._sums = padded((3, n_bands, n, n), axes=2)
        self._work = workspace(n)
        self.covariances = self._sums[:, :n, :n]  # of the last window, in µV², before any mixing
        self.remix(np.eye(n), np.zeros((n_bands, n, n)))

    def remix(self, mixing: np.ndarray, missing: np.ndarray) -> None:
        """Read the channels through `mixing`, and add the covariance that is `missing` for absent channels."""
        whiteners, n = self._arrays.whiteners, self._n
        floors = missing + self._arrays.band_floors[:, None, None] * np.eye(n)
        self._whiteners[:, :n, :n] = (whiteners @ mixing).mT
        self._floors[:, :n, :n] = whiteners @ floors @ whiteners.mT

    def process(self, signal: np.ndarray, count: int, slot: int, fresh: bool) -> None:
        """Take in `signal[:count]`."""
        _accumulate(signal, count, slot, fresh, self._sos, self._sos_state, self._band, self._ring)

    def score(self, scale: float) -> tuple[float, float]:
        """This view's part of both heads, for the window that ends with the last block."""
        gain = scale * scale / self._window
        return _score(self._ring, gain, self._whiteners, self._floors, self._weights, self._n, self._sums, self._work)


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
        filter_block(sos[b], sos_state[b], signal, count, band)
        product(band, band, count, ring[b, slot])


@hot_and_long
def _score(
    ring: np.ndarray,
    gain: float,
    whiteners: np.ndarray,
    floors: np.ndarray,
    weights: np.ndarray,
    n: int,
    sums: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float]:
    side = active = 0.0
    for b in range(len(ring)):
        covariance = sums[b]
        for hop in range(ring.shape[1]):
            part = ring[b, hop]
            for at in range(0, n * len(covariance), WIDTH):
                store(covariance, at, splat(gain) * load(part, at) + (load(covariance, at) if hop else splat(0.0)))
        whitened_log(covariance, whiteners[b], floors[b], n, work)
        side += dot(weights[SIDE, b], work[0])
        active += dot(weights[ACTIVE, b], work[0])
    return side, active
