"""From conditioned hops to probabilities: the model's views, then its readout."""

import math
from collections.abc import Sequence

import numpy as np

from ..base.jit import hot
from ..learning.contrast import usual_caution
from ..model.model import Model
from ..model.parts import ACTIVE, HOLD
from .followers import Recentring, make_follower
from .idling import Idling
from .limiter import Limiter


class Scorer:
    """After a scored hop, `features` are the window's, and `probabilities` are each task's and then `p_active`.

    `by_phase`, (phases, heads), holds the window's heads under each phase's weights, without the coupling.
    """

    def __init__(self, model: Model, absent: Sequence[int], adapt: bool) -> None:
        self.features = np.zeros(model.readout.weights.shape[1])
        self.probabilities = np.zeros(len(model.tasks) + 1)
        self.by_phase = np.zeros_like(model.readout.phase_bias)
        self._streams = [
            view.stream(model.hop_sizes, self.features[part])
            for view, part in zip(model.views, model.feature_slices, strict=True)
        ]
        self._sum, self._summed = np.zeros_like(self.features), 0
        self.follower = make_follower(model, self._streams, adapt)
        self.follower.leave_out(absent)
        adaptation = model.manifest.adaptation
        self._limits = adaptation.limit_windows and isinstance(self.follower, Recentring)
        sizes = [view.n_features for view in model.views]
        self._limiter = Limiter(sizes, adaptation.memory_s / model.manifest.timing.hop_s)
        self._as_window = self.features[None]
        self._limiter.apply(self._as_window)  # compiles it
        self._parts, self._score_sum = model.feature_slices, np.zeros_like(self.probabilities)
        self._idling = Idling(model) if adapt and adaptation.enabled and model.manifest.follows_idling else None
        self.adopt(model)

    @property
    def caution(self) -> float:
        """What the rule should take off the log-odds of any task."""
        return self._idling.caution if self._idling else self._usual_caution

    def adopt(self, model: Model) -> None:
        """Take the readout of a model with the same views."""
        self._readout, self._knows_rest = model.readout, model.manifest.knows_rest
        self._weights, self._bias = (
            np.array(model.readout.phase_weights, order="C"),
            np.array(model.readout.phase_bias, order="C"),
        )
        self._coupling, self._usual_caution = float(model.readout.coupling), usual_caution(model.manifest)
        if self._idling:
            self._idling.adopt(model)

    def cue(self, is_task: bool, start: float, seconds: float) -> None:
        """Somebody knows what the person is doing, for these seconds of signal."""
        if self._idling:
            self._idling.cue(is_task, start, seconds)

    def process(self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float) -> bool:
        """Take a hop as `Stream.push` does. Returns whether it gave finite probabilities."""
        for stream in self._streams:
            stream.push(signal, count, slot, fresh, scale)
        if not scale:
            return False
        if self.follower.adapts:
            self._sum += self.features  # before the limit, since re-centring needs the true distance
            self._summed += 1
        if self._limits and self.follower.settled:
            self._limiter.apply(self._as_window)
        return _read(
            self.features,
            self._weights,
            self._bias,
            self._coupling,
            self._knows_rest,
            self._score_sum,
            self.by_phase,
            self.probabilities,
        )

    def follow(self, now: float, held: bool) -> bool:
        """Adapt to the windows scored since the last time. Returns whether the evidence so far must be dropped."""
        p_rest = 1 - self.probabilities[-1] if self._knows_rest else 0.5
        features, was_settled = self._sum / self._summed, self.follower.settled
        changed = self.follower.update(features, self._readout.resting, p_rest, held)
        if self._idling and isinstance(self.follower, Recentring):
            steps, weights = self.follower.steps, self._weights[HOLD, ACTIVE]
            if max(steps) == 1:
                self._idling.forget_level()
            elif was_settled and not changed:
                moved = sum(
                    step * weights[part] @ features[part] for step, part in zip(steps, self._parts, strict=True)
                )
                self._idling.update(now, self._score_sum / self._summed, moved, self.follower.holding)
        self.forget_windows()
        return changed

    def forget_windows(self) -> None:
        """Do not adapt to the windows scored so far."""
        self._sum[:], self._score_sum[:], self._summed = 0, 0, 0


@hot
def _read(
    features: np.ndarray,
    weights: np.ndarray,
    bias: np.ndarray,
    coupling: float,
    knows_rest: bool,
    score_sum: np.ndarray,
    by_phase: np.ndarray,
    out: np.ndarray,
) -> bool:
    n_tasks, highest = len(out) - 1, -math.inf
    for phase in range(len(bias)):
        for head in range(n_tasks + 1):
            score = bias[phase, head]
            for f in range(len(features)):
                score += weights[phase, head, f] * features[f]
            if not math.isfinite(score):
                return False
            by_phase[phase, head] = score
    for head in range(n_tasks + 1):
        out[head] = by_phase[HOLD, head]
        score_sum[head] += out[head] - bias[HOLD, head]
    for task in range(n_tasks):
        highest = max(highest, out[task])
    all_tasks = mean = 0.0
    for task in range(n_tasks):
        mean += out[task] / n_tasks
        out[task] = math.exp(out[task] - highest)
        all_tasks += out[task]
    for task in range(n_tasks):
        out[task] = min(out[task] / all_tasks, 1.0)
    coupled = coupling * (highest + math.log(all_tasks / n_tasks) - mean)
    out[n_tasks] += coupled
    score_sum[n_tasks] += coupled
    out[n_tasks] = 1 / (1 + math.exp(min(-out[n_tasks], 700.0))) if knows_rest else 1.0
    return True
