"""From a recording's cues to the periods of its tasks and of its rest."""

import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import SHORTEST_STATED_S
from bci_online.learning.lesson import LEAD_S, REST_SETTLE_S
from bci_online.recordings.cues import Cue, find_rest
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import NOT_REST, Recording

from .recipe import Recipe
from .runs import Period


def task_length(recordings: list[Recording], cues: list[list[Cue]], recipe: Recipe) -> float:
    """In seconds: the recipe's, or less if the cues' durations or spacing say so."""
    duration = np.median([cue.duration for run in cues for cue in run] or [0.0])
    spacing = np.median([step for run in cues for step in np.diff([cue.onset for cue in run])] or [np.inf])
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
    """Cued rest as trials. A long span is several, and a task's cue ends one."""
    label, cues = len(options.tasks.names), []
    for rest in find_rest(recording, options):
        next_task = min((cue.onset for cue in tasks if cue.onset > rest.onset - 0.05), default=np.inf)
        seconds = min(rest.duration if rest.duration >= SHORTEST_STATED_S else task_s, next_task - rest.onset)
        if seconds >= min(SHORTEST_STATED_S, task_s):
            pieces = range(max(int(seconds / task_s + 1e-6), 1))
            cues += [Cue(rest.onset + piece * task_s, min(seconds, task_s), label) for piece in pieces]
    return cues


def pauses_as_rest(recording: Recording, tasks: list[Cue], task_s: float) -> list[Cue]:
    """For a single task without cued rest: the time before each cue, where that is long enough."""
    free = [period for period in periods(recording, 0, tasks, task_s) if period.rest_s >= task_s - REST_SETTLE_S]
    return [Cue(period.onset - task_s, task_s, 1) for period in free if period.onset >= task_s]


def periods(recording: Recording, run: int, cues: list[Cue], task_s: float) -> list[Period]:
    """One for each cue, in the order of time."""
    not_rest = [(event.onset, event.onset + event.duration) for event in recording.events if event.label == NOT_REST]
    found, busy_until = [], -LEAD_S
    for cue in sorted(cues):
        stated = cue.duration >= SHORTEST_STATED_S
        seconds = min(cue.duration, task_s) if stated else task_s
        free_s = max(cue.onset - busy_until, 0.0)
        rest_s = min([free_s, *(max(cue.onset - stop, 0.0) for start, stop in not_rest if start < cue.onset)])
        found.append(Period(run, cue.onset, seconds, cue.task, free_s, rest_s))
        busy_until = cue.onset + (cue.duration if stated else task_s)
    return found
