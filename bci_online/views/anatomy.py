"""What is known of motor imagery before any trial: it is local, mirror-symmetric, and lowers the opposite side."""

from collections.abc import Sequence

import numpy as np

from ..eeg.channels import grid_position
from ..numerics.geometry import to_vector


class Anatomy:
    """Expectations about a set of channels, from their names alone. `mirror` is each one's twin across the midline."""

    def __init__(self, channels: Sequence[str], c3: str, c4: str) -> None:
        sites = [grid_position(name) for name in channels]
        self._hand_areas = [channels.index(c3), channels.index(c4)]
        self._grid = np.array(sites, float) if all(sites) else None
        twins = [sites.index((-s[0], s[1])) if s and (-s[0], s[1]) in sites else None for s in sites]
        self.mirror = np.array([own if twin is None else twin for own, twin in enumerate(twins)])
        if (self.mirror[self.mirror] != np.arange(len(sites))).any():  # two names for one site
            self.mirror = np.arange(len(sites))
        self._paired = np.array([twin is not None for twin in twins]) & (self._grid is not None)
        self.symmetric = bool(self._paired.all())

    def _nearness(self, reach: float) -> np.ndarray:
        """(channels, channels), from 0 to 1. Without positions, a channel is near only to itself."""
        if self._grid is None:
            return np.eye(len(self.mirror))
        return np.exp(-0.5 * ((self._grid[:, None] - self._grid) ** 2).sum(axis=-1) / reach**2)

    def right_hand_weights(self) -> np.ndarray:
        """Tangent weights of unit length: less power around C3, more around C4."""
        left, right = self._nearness(1.0)[self._hand_areas]
        weights = to_vector(np.diag(right - left))
        return weights / np.linalg.norm(weights)

    def prior_covariance(self, reach: float, symmetry: float, lateral: bool) -> np.ndarray | None:
        """How freely each tangent weight is learnt: most between neighbours and, if `lateral`, in mirror pairs."""
        if self._grid is None:
            return None
        rows, columns = np.triu_indices(len(self.mirror))
        nearness = self._nearness(reach)
        central = np.sqrt(nearness[self._hand_areas].max(axis=0)) if lateral else np.ones(len(nearness))
        scale = nearness[rows, columns] * central[rows] * central[columns]
        root = np.diag(scale / np.sqrt((scale**2).mean()))
        if lateral:
            number = np.zeros(nearness.shape, int)
            number[rows, columns] = number[columns, rows] = np.arange(len(rows))
            paired = self._paired[rows] & self._paired[columns]
            flipped = root[number[self.mirror[rows], self.mirror[columns]]]
            root = root - paired[:, None] * (1 - symmetry) * (root + flipped) / 2
        return root @ root.T
