"""Keeps the features around each cue until its trial is over."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..cues.events import LONGEST_WAIT_S
from ..learning.lesson import LEAD_S, Lesson, make_lesson
from ..model.model import Model

LAST_MOMENT_S = 0.25  # a trial that is interrupted this near its end still counts


@dataclass(frozen=True)
class _Trial:
    label: int
    cue: float  # seconds of signal
    seconds: float
    rest_s: float  # before the cue


class TrialKeeper:
    """Finished trials wait in `lessons`. All times are seconds of the signal taken in."""

    def __init__(self, model: Model) -> None:
        self.lessons: deque[Lesson] = deque()
        self._manifest = manifest = model.manifest
        n_hops = round((LEAD_S + max(manifest.learning.task_s, LONGEST_WAIT_S)) / manifest.timing.hop_s) + 2
        self._features = np.zeros((n_hops, model.readout.weights.shape[1]), np.float32)
        self._times = np.full(n_hops, -np.inf)
        self._hop = 0
        self._trial: _Trial | None = None
        self._kept_until = 0.0  # earlier windows belong to a finished trial
        self._busy_until = 0.0

    @property
    def in_trial(self) -> bool:
        return self._trial is not None

    def begin(self, label: int, now: float, seconds: float | None, rest_s: float, problem: str) -> None:
        """It ends an open trial. Only the model's length of trial is learnt from, and nothing if it has a problem."""
        self.finish(now)
        task_s = self._manifest.learning.task_s
        self._trial = _Trial(label, now, min(seconds or task_s, task_s), min(now - self._busy_until, rest_s))
        self._busy_until = now + (seconds or task_s)
        if problem:
            self.finish(now, problem)

    def take(self, now: float, features: np.ndarray | None) -> None:
        """One hop's features, or None if the window must not be learnt from."""
        row = self._hop % len(self._times)
        self._hop += 1
        self._times[row] = now
        if features is None:
            self._features[row, 0] = np.nan
        else:
            self._features[row] = features
        trial = self._trial
        if trial and now >= trial.cue + trial.seconds - self._manifest.timing.hop_s / 2:
            self.finish(now)

    def interrupt(self, now: float, why: str) -> None:
        """Samples were lost, or nobody knows what the person is doing: an open trial is void, and so is the rest."""
        trial = self._trial
        nearly_over = trial and now >= trial.cue + trial.seconds - LAST_MOMENT_S
        self.finish(now, "" if nearly_over else why)
        self._kept_until, self._busy_until = now, max(self._busy_until, now)

    def finish(self, now: float, problem: str = "") -> None:
        trial, self._trial = self._trial, None
        if trial is None:
            return
        now = min(now, trial.cue + trial.seconds + self._manifest.timing.hop_s)  # its cue may have been held back
        rows = np.flatnonzero((self._times > max(trial.cue - LEAD_S, self._kept_until)) & (self._times <= now))
        rows = rows[np.argsort(self._times[rows])]
        times, seconds = self._times[rows] - trial.cue, min(trial.seconds, now - trial.cue + 1e-9)
        lesson = make_lesson(self._manifest, trial.label, times, self._features[rows], seconds, trial.rest_s)
        self.lessons.append(replace(lesson, problem=problem) if problem else lesson)
        self._kept_until = now
