"""Keeps the features around each cue until its trial, and the rebound after it, are over."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..cues.events import LONGEST_WAIT_S
from ..learning.trial_features import LEAD_S, REBOUND_S, TrialFeatures, make_trial_features
from ..model.model import Model

LAST_MOMENT_S = 0.25  # a trial that is interrupted this near its end still counts
LONGEST_TRIAL_S = 30.0  # a longer trial is handed over at this time, without its rebound


@dataclass
class _Trial:
    label: int
    cue: float
    end: float
    rest_s: float
    preview_s: float
    kept_from: float  # earlier windows belong to another trial

    @property
    def due(self) -> float:
        return min(self.end, self.cue + LONGEST_TRIAL_S) + REBOUND_S


class TrialBuffer:
    """Finished trials wait in `finished`, in the order of their cues. All times are seconds of the signal taken in."""

    def __init__(self, model: Model) -> None:
        self.finished: deque[TrialFeatures] = deque()
        self._manifest = manifest = model.manifest
        self._slack = manifest.timing.hop_s / 2
        kept_s = LEAD_S + max(LONGEST_TRIAL_S + REBOUND_S, LONGEST_WAIT_S)
        n_hops = round(kept_s / manifest.timing.hop_s) + 2
        self._features = np.zeros((n_hops, model.readout.weights.shape[1]), np.float32)
        self._times = np.full(n_hops, -np.inf)
        self._hop, self._now = 0, 0.0
        self._trials: deque[_Trial] = deque()  # only the last can be under way; the others are in their rebound
        self._kept_until = 0.0
        self._busy_until = 0.0

    @property
    def in_trial(self) -> bool:
        return bool(self._trials) and self._now < self._trials[-1].end - self._slack

    def begin(
        self, label: int, now: float, seconds: float | None, rest_s: float, problem: str, preview_s: float = 0.0
    ) -> None:
        """Begin a trial, which ends an open one. Nothing is learnt from it if it has a `problem`.

        It was announced `preview_s` before its cue, and at most `rest_s` before that announcement are rest.
        """
        self._end(now)
        if problem or label < len(self._manifest.tasks):  # a rebound goes on through cued rest
            # A preview ends the rebound of the trial before, but not that trial itself.
            self.flush(max(now - preview_s, self._trials[-1].end if self._trials else 0.0))
        end = now + (seconds or self._manifest.learning.task_s)
        kept_from = min(now, self._learnt_until(self._trials[-1]) + self._slack) if self._trials else self._kept_until
        rest_s = min(now - preview_s - self._busy_until, rest_s)
        self._trials.append(_Trial(label, now, end, rest_s, preview_s, kept_from))
        self._busy_until = end
        if problem:
            self._hand_over(now, problem)

    def take(self, now: float, features: np.ndarray | None) -> None:
        """Take one hop's features, or None if the window must not be learnt from."""
        row = self._hop % len(self._times)
        self._hop += 1
        self._times[row] = self._now = now
        if features is None:
            self._features[row, 0] = np.nan
        else:
            self._features[row] = features
        while self._trials and now >= self._trials[0].due - self._slack:
            self._hand_over(now)

    def finish(self, now: float) -> None:
        """The open trial ends now, however long it was meant to last, and its rebound begins."""
        if self.in_trial:
            self._busy_until = now
        self._end(now)

    def interrupt(self, now: float, why: str) -> None:
        """Samples were lost, or nobody knows what the person is doing.

        An open trial is void, and so is the rest so far. A complete trial only loses what is left of its rebound.
        """
        while self._trials:
            complete = now >= self._trials[0].end - LAST_MOMENT_S
            self._hand_over(now, "" if complete else why)
        self._kept_until, self._busy_until = now, max(self._busy_until, now)

    def flush(self, now: float) -> None:
        """Hand over every trial with the windows up to now, because the file has ended or another task has begun."""
        while self._trials:
            self._hand_over(now)

    def _end(self, now: float) -> None:
        if self._trials:
            self._trials[-1].end = min(self._trials[-1].end, now)

    def _learnt_until(self, trial: _Trial) -> float:
        return min(trial.end, trial.cue + self._manifest.learning.task_s)

    def _hand_over(self, now: float, problem: str = "") -> None:
        trial = self._trials.popleft()
        now = min(now, trial.due + self._slack)  # its cue may have been held back
        rows = np.flatnonzero(
            (self._times > max(trial.cue - trial.preview_s - LEAD_S, trial.kept_from)) & (self._times <= now)
        )
        rows = rows[np.argsort(self._times[rows])]
        times, seconds = self._times[rows] - trial.cue, min(trial.end, now) - trial.cue + 1e-9
        example = make_trial_features(
            self._manifest, trial.label, times, self._features[rows], seconds, trial.rest_s, trial.preview_s
        )
        self.finished.append(replace(example, onset=trial.cue, problem=problem or example.problem))
        self._kept_until = min(now, self._learnt_until(trial) + self._slack)
