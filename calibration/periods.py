"""From a recording's cues to the periods of its tasks and of its rest."""

import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import SHORTEST_STATED_S
from bci_online.cues.events import SAME_INSTANT_S, Cue
from bci_online.cues.trials import rest_before, rest_trials, steps_between
from bci_online.learning.trial_features import LEAD_S, REST_SETTLE_S
from bci_online.recordings.cues import find_rest
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

from .recipe import Recipe


def task_length(recordings: list[Recording], cues: list[list[Cue]], recipe: Recipe) -> float:
    """Return the recipe's length of a trial in seconds, or less if the cues' durations or spacing say so."""
    duration = np.median([cue.duration for run in cues for cue in run] or [0.0])
    spacing = np.median([step for run in cues for step in steps_between(run)] or [np.inf])
    stated = duration if duration >= SHORTEST_STATED_S else np.inf
    vouched = min(recording.task_s or np.inf for recording in recordings)
    task_s = np.floor(min(recipe.trials.task_s, stated, spacing, vouched) * 20 + 1e-6) / 20
    if task_s < recipe.timing.window_s:
        raise InputError(
            f"Trials last {task_s:g} s, less than the window of {recipe.timing.window_s:g} s. "
            "Check the cues' labels, or shorten timing.window_s with --config."
        )
    return float(task_s)


def rest_cues(recording: Recording, options: ReadOptions, tasks: list[Cue], task_s: float) -> list[Cue]:
    """Return cued rest as trials. A long span makes several, and a task's cue ends one."""
    cues = []
    for rest in find_rest(recording, options):
        next_task = min((cue.onset for cue in tasks if cue.onset > rest.onset - SAME_INSTANT_S), default=np.inf)
        seconds = min(rest.stated_s or task_s, next_task - rest.onset)
        if seconds >= min(SHORTEST_STATED_S, task_s):
            cues += rest_trials(rest._replace(duration=seconds), task_s)
    return cues


def pauses_as_rest(recording: Recording, tasks: list[Cue], task_s: float) -> list[Cue]:
    """Return the time before each cue as a trial of rest, for a single task that has no cued rest."""
    free = [period for period in periods(recording, tasks, task_s) if period.rest_s >= task_s - REST_SETTLE_S]
    return [Cue(start, task_s, 1) for period in free if (start := period.onset - period.preview_s - task_s) >= 0]


def periods(recording: Recording, cues: list[Cue], task_s: float) -> list[Cue]:
    """Return the cues in the order of time, each with the seconds to learn from and with what lies before it."""
    found, busy_until = [], -LEAD_S
    for cue in sorted(cues):
        seconds, free_s = cue.stated_s or task_s, max(cue.onset - busy_until, 0.0)
        rest_s = min(max(free_s - cue.preview_s, 0.0), rest_before(cue.onset - cue.preview_s, recording.events))
        found.append(cue._replace(duration=min(seconds, task_s), free_s=free_s, rest_s=rest_s))
        busy_until = cue.onset + seconds
    return found
