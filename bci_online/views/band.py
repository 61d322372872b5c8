"""One band's covariance, read in the Riemannian tangent space (Barachant et al. 2012)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from ..base import limits
from ..base.jit import hot_and_long
from ..numerics.arrays import count_problem, covariance_problem, filter_problem
from ..numerics.geometry import exponential, to_matrix, to_vector, triangle_size
from ..numerics.iir import filter_block
from ..numerics.lanes import WIDTH, load, padded, splat, store
from ..numerics.matrices import product, whitened_log, workspace
from ..numerics.repair import repair, unexplained
from .anatomy import Anatomy
from .view import View

ANY_REACH = 1000.0  # from here on, distance on the scalp is of no account
NEUTRAL_POWER = 10.0  # µV²


@dataclass(frozen=True, eq=False)
class BandView(View):
    """The features are the upper triangle of log(W (covariance + floor) W), where W whitens the centre."""

    sos: np.ndarray  # the band-pass, as second-order sections
    centre: np.ndarray  # a mean covariance, in µV²
    floor: float  # of the centre's mean channel power, added to each channel's
    reach: float = ANY_REACH  # these two are the recipe's settings for `prior_covariance`
    symmetry: float = 1.0

    SHAPES: ClassVar = {"sos": "S 6", "centre": "C C", "floor": "", "reach": "", "symmetry": ""}

    @property
    def n_features(self) -> int:
        return triangle_size(len(self.centre))

    @property
    def dimensions(self) -> int:
        return len(self.centre)

    @property
    def largest_effect(self) -> float:
        return 0.9 + 0.8 / math.sqrt(self.dimensions)  # with many channels, most directions do not change

    @property
    def overall_level(self) -> np.ndarray:
        return to_vector(np.eye(self.dimensions)) / math.sqrt(self.dimensions)

    def scaled_ridge(self, ridge: float, for_features: int) -> float:
        """More channels add more noise than signal, so they need a firmer ridge. With `for_features` 0 it stays."""
        return max(ridge * self.n_features / for_features, 1e-4) if for_features else ridge

    def stream(self, hop_sizes: Sequence[int], features: np.ndarray) -> "BandStream":
        return BandStream(self, hop_sizes, features)

    def centred_on(self, centre: np.ndarray | None) -> Self:
        return replace(self, centre=NEUTRAL_POWER * np.eye(len(self.centre)) if centre is None else centre)

    def prior_covariance(self, anatomy: Anatomy, lateral: bool) -> np.ndarray | None:
        if self.reach >= ANY_REACH and self.symmetry == 1:
            return None
        return anatomy.prior_covariance(self.reach, self.symmetry, lateral)

    def value_problem(self) -> str:
        return (
            count_problem("tangent-space channels", len(self.centre), 1, limits.TANGENT_CHANNELS)
            or count_problem("filter sections", len(self.sos), 0, limits.FILTER_SECTIONS)
            or filter_problem(self.sos)
            or covariance_problem(self.centre, definite=True)
            or ("" if self.floor > 0 and self.reach > 0.1 else "a band's floor and reach must be positive")
        )


VIEW = BandView


class BandStream:
    """Filters each hop, keeps its sums of products, and adds those up for each window.

    Nothing is ever subtracted, so a loud hop leaves no rounding error behind. `_round` sums the slots filled so far in
    this round of the ring. Each later slot is from the round before, and holds the sum from itself onwards.
    """

    def __init__(self, view: BandView, hop_sizes: Sequence[int], features: np.ndarray) -> None:
        self._n = n = len(view.centre)
        self._relative_floor, self._window, self._features = view.floor, sum(hop_sizes), features
        self._sos = np.ascontiguousarray(view.sos)
        self._sos_state = padded((len(view.sos), 2, n))
        self._band = padded((max(hop_sizes), n))
        self._ring = padded((len(hop_sizes), n, n), axes=2)
        self._whitener, self._floor, self._round, self._sum = padded((4, n, n), axes=2)
        self._work = workspace(n)
        self._absent: Sequence[int] = ()
        self._any_reference = False
        self.centre = view.centre

    @property
    def centre(self) -> np.ndarray:
        return self._centre

    @centre.setter
    def centre(self, centre: np.ndarray) -> None:
        values, vectors = np.linalg.eigh(centre)
        roots = np.sqrt(np.maximum(values, 1e-12 * values[-1]))
        self._centre, self._root, self._inverse_root = centre, vectors * roots @ vectors.T, vectors / roots @ vectors.T
        self.leave_out(self._absent, self._any_reference)

    def shift(self, features: np.ndarray) -> None:
        self.centre = self._root @ exponential(to_matrix(features)) @ self._root

    def leave_out(self, absent: Sequence[int], any_reference: bool = False) -> None:
        self._absent, self._any_reference = absent, any_reference
        mixing = repair(self._centre, absent, any_reference)
        n, whitener = self._n, self._inverse_root
        floor = unexplained(mixing, self._centre) + self._relative_floor * np.trace(self._centre) / n * np.eye(n)
        self._whitener[:n, :n] = (whitener @ mixing).T
        self._floor[:n, :n] = whitener @ floor @ whitener

    def push(self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float) -> None:
        if fresh:
            self._sos_state[:] = 0
        _push(
            signal,
            count,
            slot,
            scale * scale / self._window,
            self._sos,
            self._sos_state,
            self._band,
            self._ring,
            self._round,
            self._whitener,
            self._floor,
            self._n,
            self._sum,
            self._work,
            self._features,
        )


@hot_and_long
def _push(
    signal: np.ndarray,
    count: int,
    slot: int,
    gain: float,
    sos: np.ndarray,
    sos_state: np.ndarray,
    band: np.ndarray,
    ring: np.ndarray,
    this_round: np.ndarray,
    whitener: np.ndarray,
    floor: np.ndarray,
    n: int,
    covariance: np.ndarray,
    work: np.ndarray,
    features: np.ndarray,
) -> None:
    filter_block(sos, sos_state, signal, count, band)
    product(band, band, count, ring[slot])
    size, last = covariance.size, len(ring) - 1
    for at in range(0, size, WIDTH):
        products = load(ring, slot * size + at)
        if slot:
            products = products + load(this_round, at)
        store(this_round, at, products)
        if slot < last:
            products = products + load(ring, (slot + 1) * size + at)
        if gain:
            store(covariance, at, splat(gain) * products)
    if slot == last:
        for at in range(last * size - WIDTH, size - WIDTH, -WIDTH):
            store(ring, at, load(ring, at) + load(ring, at + size))
    if not gain:
        return
    whitened_log(covariance, whitener, floor, n, work)
    feature = 0
    for i in range(n):
        for j in range(i, n):
            features[feature] = work[0, i, j] * (1.0 if i == j else math.sqrt(2.0))
            feature += 1
