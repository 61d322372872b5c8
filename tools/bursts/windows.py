"""The stretches of a recording in which bursts are counted: each trial's baseline, its task, and the pause after it."""

import numpy as np
import pandas as pd

from bci_online.base.tasks import REST
from bci_online.calibration.trials import UNLABELLED, Trials

BASELINE, TASK, AFTER = "baseline", "task", "after"
AFTER_S = 3.0  # the search goes on this long after a task, to take in the beta rebound
UNCUED = "uncued"


def sound_span(trials: Trials, trial: int) -> tuple[int, int, int]:
    """Return the first sample, the cue's sample and the end of the signal around a trial that has no gap or fault."""
    run, cue = trials.runs[trials.run[trial]], round(trials.onset[trial] * trials.rate)
    faulty = np.flatnonzero(~run.sound)
    starts, stops = np.r_[run.edges, faulty + 1], np.r_[run.edges, faulty]
    return int(starts[starts <= cue].max()), cue, int(stops[stops > cue].min())


def observed_windows(trials: Trials, baseline_s: float) -> pd.DataFrame:
    """Return a row for each trial and period, in seconds from the cue. No moment of a recording is in two rows."""
    leads = np.where(trials.labels == UNLABELLED, 0.0, np.minimum(trials.lead, baseline_s))
    if REST in trials.classes:  # the time before a cue may be a rest trial
        leads = np.minimum(leads, trials.free_s)
    rows = []
    for trial, label in enumerate(trials.labels):
        cue = UNCUED if label == UNLABELLED else trials.classes[label]
        rows += [(trial, cue, BASELINE, REST, -leads[trial], 0.0), (trial, cue, TASK, cue, 0.0, trials.seconds[trial])]
        if cue not in (UNCUED, REST):
            rows.append((trial, cue, AFTER, f"after {cue}", *_after(trials, trial, leads)))
    windows = pd.DataFrame(rows, columns=["trial", "cue", "period", "condition", "start_s", "stop_s"])
    return windows[windows.stop_s - windows.start_s > 1e-6].reset_index(drop=True)


def _after(trials: Trials, trial: int, leads: np.ndarray) -> tuple[float, float]:
    """The pause ends at the next task, at the next trial's baseline, or at a fault."""
    end_s, pause_s = trials.extent(*trials.period(trial))
    _, cue, stop = sound_span(trials, trial)
    later = (trials.run == trials.run[trial]) & (trials.onset > trials.onset[trial])
    next_baseline = (trials.onset - leads)[later].min(initial=np.inf) - trials.onset[trial]
    return end_s, min(end_s + pause_s, next_baseline, (stop - cue) / trials.rate, trials.task_s + AFTER_S)
