"""One cued trial, as the readout learns from it."""

from dataclasses import dataclass

import numpy as np

from ..model.manifest import Manifest
from ..model.parts import BETWEEN, CUED, HOLD, PAUSE, UNUSABLE, Baseline

LEAD_S = 4.0  # how much of the time before a cue belongs to its trial
REST_SETTLE_S = 0.5  # after the previous trial, and for the filters
STEP_S = 0.25  # closer windows overlap too much to add anything
LEAST_USABLE = 0.75  # of a trial's cued windows
ONSET_S = 0.5  # the onset's windows start from the cue until this long after it
REBOUND_FROM_S, REBOUND_S = 0.5, 3.0  # the rebound's windows lie between these times after the trial's end


@dataclass(frozen=True)
class TrialFeatures:
    """One trial's windows, from the pause before its cue until its end, and the mean window of each of its phases."""

    label: int  # a task's position, or the number of tasks for cued rest
    times: np.ndarray  # of the windows' ends, in seconds from the cue
    roles: np.ndarray
    features: np.ndarray  # (windows, features)
    phases: np.ndarray  # (phases, features): each phase's mean window. The rebound's lie beyond `times`
    seen: np.ndarray  # the share of each phase's windows that were usable
    onset: float = 0.0  # the cue's time, in seconds of signal
    problem: str = ""  # why it must not be learnt from
    baseline: Baseline | None = None  # what the sitting's signal has been like
    good_sitting: bool = False  # whether the sitting's own trials show that the model works in it

    def spaced(self, role: int, every: int) -> np.ndarray:
        """Return the features of every so many windows of a role, counted from the cue outwards."""
        windows = np.flatnonzero(self.roles == role)
        return self.features[(windows if role == CUED else windows[::-1])[::every]]


def phase_spans(manifest: Manifest, seconds: float) -> np.ndarray:
    """Return the first and last window end of each phase, (phases, 2), in seconds from the cue of a trial this long."""
    settings, window_s = manifest.learning, manifest.timing.window_s
    learnt_s = min(seconds, settings.task_s)
    first = min(window_s + settings.settle_s, settings.task_s)
    onset = window_s, min(window_s + ONSET_S, learnt_s)
    hold = first, min(max(learnt_s - settings.fade_s, first), learnt_s)
    rebound = seconds + min(window_s + REBOUND_FROM_S, REBOUND_S), seconds + REBOUND_S
    return np.array([onset, hold, rebound])


def make_trial_features(
    manifest: Manifest,
    label: int,
    times: np.ndarray,
    features: np.ndarray,
    seconds: float,
    rest_s: float,
    preview_s: float = 0.0,
) -> TrialFeatures:
    """Make the features of a trial of `seconds` that followed `rest_s` of rest and then `preview_s` of preview.

    The windows may go on through its rebound. An unusable window's features are NaN.
    """
    settings, window_s, slack = manifest.learning, manifest.timing.window_s, manifest.timing.hop_s / 2
    first, last = phase_spans(manifest, seconds).T
    in_phase = (times >= first[:, None] - slack - 1e-9) & (times < last[:, None] + slack)
    usable, cued = np.isfinite(features[:, 0]), in_phase[HOLD]
    features, counted = np.where(usable[:, None], features, 0), in_phase & usable
    counts = counted.sum(axis=1)
    phases = counted @ features / np.maximum(counts, 1)[:, None]
    seen = np.minimum(counts / np.maximum(np.round((last - first) / manifest.timing.hop_s) + 1, 1), 1)
    roles = np.where(cued, CUED, BETWEEN)
    if settings.rest:
        earliest = window_s + REST_SETTLE_S - min(rest_s, LEAD_S) - preview_s
        roles[(times > earliest - slack) & (times < slack - preview_s)] = PAUSE
    roles[~usable] = UNUSABLE
    problem = ""
    if not cued.any():
        problem = "it was too short"
    elif usable[cued].mean() < LEAST_USABLE:
        problem = "the signal was bad"
    kept = times < min(seconds, settings.task_s) + slack
    return TrialFeatures(label, times[kept], roles[kept], features[kept], phases, seen, problem=problem)
