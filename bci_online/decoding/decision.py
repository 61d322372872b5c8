"""The answer to `decide`: the likeliest task in the seconds after the request, if the person is not resting."""

import numpy as np

from ..base.messages import Message
from ..base.requests import DecideRequest
from ..base.tasks import REST
from ..engine.engine import Hop
from ..learning.held_out import probabilities
from ..learning.trial_features import phase_spans
from ..model.model import Model
from ..model.parts import ACTIVE, HOLD


class Decision:
    """Scores the signal as a trial that began with the request. The answer comes before that trial's rebound."""

    def __init__(self, request: DecideRequest, model: Model) -> None:
        self._request, self._model, self._hop_s = request, model, model.manifest.timing.hop_s
        self._spans = phase_spans(model.manifest, request.seconds)
        self._spans[HOLD] = np.minimum(self._spans[HOLD, 0], request.seconds), request.seconds
        whole = phase_spans(model.manifest, model.manifest.learning.task_s)
        self._windows_in_phase = (whole[:, 1] - whole[:, 0]) / self._hop_s + 1
        self._sums, self._windows = np.zeros_like(model.readout.phase_bias), np.zeros(len(whole))
        self._elapsed = 0.0

    def take(self, hop: Hop, decoding: bool) -> bool:
        """Take the next hop, and return whether the answer is due."""
        self._elapsed += self._hop_s
        slack = self._hop_s / 2
        if not decoding:
            self.forget()
        elif hop.by_phase is not None:
            inside = (self._spans[:, 0] - slack < self._elapsed) & (self._elapsed < self._spans[:, 1] + slack)
            self._sums[inside] += hop.by_phase[inside]
            self._sums[inside, ACTIVE] -= hop.caution
            self._windows += inside
        sure = self._windows[HOLD] and (self.answer()["confidence"] or 0) >= self._request.confidence
        return bool(sure) or self._elapsed > self._request.seconds - slack

    def forget(self) -> None:
        """Drop the evidence so far, which a fault has made stale."""
        self._sums[:], self._windows[:] = 0, 0

    def answer(self) -> Message:
        """Return the answer as things stand. Among several tasks, rest is no answer, so its label is None."""
        answer: Message = {"label": None, "confidence": None, "p": None, "seconds": round(self._elapsed, 3)}
        if not self._windows[HOLD]:
            return answer
        manifest = self._model.manifest
        means, seen = self._sums / self._windows.clip(1)[:, None], (self._windows / self._windows_in_phase).clip(0, 1)
        heads = self._model.readout.whole_trial(means, seen)
        heads[ACTIVE] += np.log(len(manifest.tasks))  # beforehand, rest is as likely as any one task
        *chances, active = probabilities(heads, manifest.knows_rest).tolist()
        p = {task: chance * active for task, chance in zip(manifest.tasks, chances, strict=True)}
        if manifest.knows_rest:
            p[REST] = 1 - active
        label = max(p, key=lambda name: p[name])
        if label == REST and len(manifest.tasks) > 1:
            return answer | {"p": p}
        return answer | {"label": label, "confidence": p[label], "p": p}
