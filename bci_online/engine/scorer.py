"""From conditioned blocks to log-odds: the model's views, and the mixing they are read through."""

import numpy as np

from ..model.model import Model
from .drift import DriftTracker
from .kernel_view import KernelView
from .repair import repair
from .tangent_view import TangentView


def block_sizes(model: Model) -> list[int]:
    """Samples in each hop of a window. At 250 Hz they alternate between 12 and 13, so that none is lost."""
    timing = model.manifest.timing
    edges = np.floor(np.arange(timing.hops + 1) * timing.hop_s * model.rate + 0.5 + 1e-9)
    return np.diff(edges).astype(int).tolist()


class Scorer:
    """Sums the views into two log-odds: right against left, and imagery against rest."""

    def __init__(self, model: Model, absent: list[int], adapt: bool) -> None:
        arrays, sizes = model.arrays, block_sizes(model)
        self.kernels = KernelView(model, max(sizes), sum(sizes))
        self._tangent = TangentView(model, max(sizes), sum(sizes)) if len(arrays.band_sos) else None
        self._bias, self._slope = arrays.bias.tolist(), arrays.slope.tolist()
        self._repair, self._missing = repair(arrays, absent)
        self._tracker = None
        if adapt and self._tangent and len(arrays.drift_limits):
            step = model.manifest.timing.window_s / model.manifest.adaptation.memory_s
            self._tracker = DriftTracker(arrays.band_means, arrays.drift_limits, step)
        self.adapts = self._tracker is not None
        self._remix(np.eye(len(self._repair)))

    def process(
        self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float
    ) -> tuple[float, float] | None:
        """Take in `signal[:count]`, padded as the Conditioner's. A `scale` says that the window is full: score it."""
        side, active = self.kernels.process(signal, count, slot, fresh, scale)
        if self._tangent:
            self._tangent.process(signal, count, slot, fresh)
            if scale:
                more_side, more_active = self._tangent.score(scale)
                side, active = side + more_side, active + more_active
        if not scale:
            return None
        return self._slope[0] * (side + self._bias[0]), self._slope[1] * (active + self._bias[1])

    def adapt(self, p_rest: float) -> bool:
        """Learn from the window scored last. Returns whether the signal has just jumped."""
        if not (self._tracker and self._tangent):
            return False
        seen = self._repair @ self._tangent.covariances @ self._repair.T + self._missing
        jumped = self._tracker.update(seen, p_rest)
        self._remix(self._tracker.mixing)
        return jumped

    def _remix(self, mixing: np.ndarray) -> None:
        self.kernels.remix(mixing @ self._repair)
        if self._tangent:
            self._tangent.remix(mixing @ self._repair, mixing @ self._missing @ mixing.T)
