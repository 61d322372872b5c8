"""How the scores of rest and of the tasks differ in the record, which is what tells idling from play."""

import numpy as np

from ..model.manifest import Contrast, Manifest
from ..model.parts import ACTIVE, HeldOutScores
from .blend import FEWEST_TRIALS
from .held_out import Windows

LEAST_VARIANCE = 1e-4
TYPICAL = Contrast(active=0.7, active_variance=1.0, lead=0.45, lead_variance=0.2)  # near the starter's own
CAUTION_IN_PLAY = 0.5  # of a window's spread


def usual_caution(manifest: Manifest) -> float:
    """Return what the idling filter takes off the log-odds of any task in play, on average."""
    return CAUTION_IN_PLAY * (manifest.contrast or TYPICAL).active_variance ** 0.5 if manifest.follows_idling else 0.0


def measure_contrast(record: HeldOutScores, heads: np.ndarray) -> Contrast | None:
    """Return the contrast in `heads`, which are the record's by today's readout, or None if the trials are too few."""
    windows, others = Windows(record), max(heads.shape[1] - 2, 1)
    *task_trials, rest_trials = (len(np.unique(windows.trial[hops])) for hops in (*windows.of_task, windows.rest))
    if min(task_trials) < FEWEST_TRIALS:
        return None
    margins = heads[:, :ACTIVE] - heads[:, :ACTIVE].mean(axis=1, keepdims=True)
    lead = max(sum(margins[hops, task].mean() for task, hops in enumerate(windows.of_task)) / others, 0)
    if rest_trials < FEWEST_TRIALS:  # rest is taken to vary as the tasks do
        variance = np.mean([margins[hops].var(axis=0).sum() for hops in windows.of_task]) / others
        return TYPICAL.model_copy(update={"lead": float(lead), "lead_variance": max(float(variance), LEAST_VARIANCE)})
    at_rest, at_task = heads[windows.rest, ACTIVE], heads[windows.any_task, ACTIVE]
    return Contrast(
        active=max(at_task.mean() - at_rest.mean(), 0),
        active_variance=max((at_task.var() + at_rest.var()) / 2, LEAST_VARIANCE),
        lead=lead,
        lead_variance=max(margins[windows.rest].var(axis=0).sum() / others, LEAST_VARIANCE),
    )
