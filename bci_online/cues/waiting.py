"""Whether a live source's first cues already show how they fall into trials, or must wait for later ones."""

import itertools

import numpy as np

from .events import LONGEST_WAIT_S, Cue
from .previews import (
    FULL_TASK_S,
    LONGEST_PREVIEW_S,
    MANY_TRIALS,
    MOST_MARKERS,
    OFF_BEAT,
    SHORTEST_TRIAL_S,
    SIZES,
    find_grouping,
    group_by_timing,
    steps_between,
)

PLENTY = 48  # cues, after which evenly spaced ones are taken for trials
LONGEST_STEP_S = 20.0  # a longer one is a break, which shows nothing


def may_be_pairs(cues: list[Cue], now: float) -> bool:
    """Whether these first few cues, too few for a grouping, keep to the beat of a preview and a start."""
    if not 2 < len(cues) <= 2 * MANY_TRIALS or any(
        a.task != b.task for a, b in zip(cues[::2], cues[1::2], strict=False)
    ):
        return False
    steps = steps_between(cues)
    on_beat = np.abs(steps / steps[0] - 1) < OFF_BEAT
    overdue = len(cues) % 2 and now > cues[-1].onset + (1 + OFF_BEAT) * steps[0]
    return bool(on_beat[::2].all() and not on_beat[1::2].any() and not overdue)


def are_single(cues: list[Cue]) -> bool:
    """Whether these first cues have shown that each is a trial: their runs fit no groups, or it is time to tell."""
    edges = [n for n, pair in enumerate(itertools.pairwise(cues), 1) if not are_twins(*pair)]
    runs = [cues[start:stop] for start, stop in itertools.pairwise([0, *edges])]
    lengths = [len(run) for run in runs if len(run) == 1 or np.median(steps_between(run)) >= SHORTEST_TRIAL_S]
    if all(sum(length % size > 0 for length in lengths) >= max(2, len(runs) / 5) for size in SIZES):
        return True
    if not _waited_long(cues, PLENTY) or np.quantile(steps_between(cues), 0.25) < FULL_TASK_S / 2:
        return False
    return not ((found := find_grouping(cues)) and found.doubtful)


def are_twins(cue: Cue, later: Cue) -> bool:
    """Whether these neighbours might belong to one trial."""
    return cue.task == later.task and later.onset - cue.onset <= LONGEST_PREVIEW_S and cue.duration < FULL_TASK_S


def may_regroup(cues: list[Cue]) -> bool:
    """Whether these first cues fit their groups so poorly that later ones may yet show other groups."""
    if _waited_long(cues, MOST_MARKERS * MANY_TRIALS) or not (found := find_grouping(cues)):
        return False
    if found.may_join_trials or (found.size <= MOST_MARKERS and found.off_beat):
        return True
    one_task = len({cue.task for cue in cues}) == 1  # only a change shows for sure which step leads to a new trial
    if group_by_timing(cues):
        return found.strays > 0 and one_task
    if found.strays or one_task:
        return True
    times_for_task = [later[0].onset - group[1].onset for group, later in itertools.pairwise(found.groups)]
    return min(times_for_task) < FULL_TASK_S


def _waited_long(cues: list[Cue], most: int) -> bool:
    """Whether they are that many, or the first can wait little longer."""
    return len(cues) >= most or np.minimum(steps_between(cues), LONGEST_STEP_S).sum() > 0.85 * LONGEST_WAIT_S
