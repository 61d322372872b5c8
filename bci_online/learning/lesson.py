"""One cued trial, as the readout learns from it."""

from dataclasses import dataclass

import numpy as np

from ..model.manifest import Manifest
from ..model.parts import BETWEEN, CUED, PAUSE, UNUSABLE

LEAD_S = 4.0  # how much of the time before a cue belongs to its trial
REST_SETTLE_S = 0.5  # after the previous trial, and for the filters
STEP_S = 0.25  # closer windows overlap too much to add anything
LEAST_USABLE = 0.75  # of a trial's cued windows


@dataclass(frozen=True)
class Lesson:
    """The windows that end from LEAD_S before a cue, or from the end of the trial before, until the trial's end."""

    label: int  # a task's position, or the number of tasks for cued rest
    times: np.ndarray  # of the windows' ends, in seconds from the cue
    roles: np.ndarray
    features: np.ndarray  # (windows, features)
    problem: str = ""  # why it must not be learnt from

    def spaced(self, role: int, every: int) -> np.ndarray:
        """The features of every so many windows of a role, counted from the cue outwards."""
        windows = np.flatnonzero(self.roles == role)
        return self.features[(windows if role == CUED else windows[::-1])[::every]]


def make_lesson(
    manifest: Manifest, label: int, times: np.ndarray, features: np.ndarray, seconds: float, rest_s: float
) -> Lesson:
    """For a trial of `seconds` after `rest_s` of rest. An unusable window's features are NaN."""
    settings, window_s, slack = manifest.learning, manifest.timing.window_s, manifest.timing.hop_s / 2
    first = min(window_s + settings.settle_s, settings.task_s)
    last = min(max(seconds - settings.fade_s, first), seconds)
    cued = (times >= first - slack - 1e-9) & (times < last + slack)
    usable = np.isfinite(features[:, 0])
    roles = np.where(cued, CUED, BETWEEN)
    if settings.rest:
        roles[(times < slack) & (times > window_s + REST_SETTLE_S - min(rest_s, LEAD_S) - slack)] = PAUSE
    roles[~usable] = UNUSABLE
    problem = ""
    if not cued.any():
        problem = "it was too short"
    elif usable[cued].mean() < LEAST_USABLE:
        problem = "the signal was bad"
    return Lesson(label, times, roles, np.where(usable[:, None], features, 0), problem)
