"""Programs that send more than one marker a trial: a preview, a start, an end."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from .events import Cue

FEWEST_TRIALS = 3
MANY_TRIALS = 8  # too many to fall into a pattern by chance
MOST_MARKERS = 4  # more cues of one task in a row are a block of trials, unless they are too close to be trials
FULL_TASK_S = 3.0
LONGEST_PREVIEW_S = 6.0
OFF_BEAT = 0.25  # as a share of the time from a preview to its start
UNLIKELY, IMPLAUSIBLE = 0.02, 3e-4  # chances that a random order gives such runs


@dataclass(frozen=True)
class Grouping:
    """The markers of each trial. A group of fewer than `size` has lost one. `chance` is that of a coincidence."""

    groups: list[list[Cue]]
    size: int
    chance: float

    @property
    def whole(self) -> list[list[Cue]]:
        return [group for group in self.groups if len(group) == self.size or len(group) > MOST_MARKERS]

    @property
    def step(self) -> float:
        return float(np.median([group[1].onset - group[0].onset for group in self.whole]))

    @property
    def strays(self) -> int:
        """How many groups have lost or gained a marker. The last may yet be completed."""
        return sum(self.size != len(group) <= MOST_MARKERS for group in self.groups[:-1])

    @property
    def may_join_trials(self) -> bool:
        """Whether a group may be two trials of one task: it is far too long, or looks like two slow pairs."""
        too_long = self.size <= MOST_MARKERS < max(map(len, self.groups))
        return too_long or (self.size == 4 and self.step >= FULL_TASK_S)

    def on_beat(self, step: float) -> int:
        """How many groups have the usual size, and about this step."""
        steps = [group[1].onset - group[0].onset for group in self.groups if len(group) == self.size]
        return int(np.sum(np.abs(np.divide(steps, step) - 1) < OFF_BEAT))


def are_whole_trials(cues: list[Cue], found: Grouping) -> bool:
    """Whether their durations say so: each is long enough for a task, and ends before the next begins."""
    durations = np.array([cue.duration for cue in cues])
    pauses = np.diff([cue.onset for cue in cues]) - durations[:-1]
    first, second = (np.median([group[n].duration for group in found.whole]) for n in (0, 1))
    # A long preview fills its time too, but is seldom as long as the task.
    staged = abs(first - second) > 0.3 and len(found.whole) >= MANY_TRIALS
    return bool(np.median(durations) >= FULL_TASK_S and np.quantile(pauses, 0.1) > -0.1 and not staged)


def find_grouping(cues: list[Cue]) -> Grouping | None:
    """How the cues would fall into trials if each trial had several, by their timing or else by their count."""
    if len(cues) < 2 * FEWEST_TRIALS:
        return None
    if not (timed := _by_timing(cues)):
        fitting = filter(None, [_by_count(cues, 3), _by_count(cues, 2)])
        return min(fitting, key=lambda found: found.chance, default=None)
    # A short pause can join two trials of one task, which their count parts again.
    counted = _by_count(cues, timed.size) if timed.size <= MOST_MARKERS else None
    if counted and len(counted.whole) == counted.on_beat(timed.step) > timed.on_beat(timed.step):
        return replace(counted, chance=timed.chance)
    return timed


def may_be_pairs(cues: list[Cue], now: float) -> bool:
    """Whether these first few cues, too few for a grouping, keep to the beat of a preview and a start."""
    if not 2 < len(cues) <= 2 * MANY_TRIALS or any(
        a.task != b.task for a, b in zip(cues[::2], cues[1::2], strict=False)
    ):
        return False
    steps = np.diff([cue.onset for cue in cues])
    on_beat = np.abs(steps / steps[0] - 1) < OFF_BEAT
    overdue = len(cues) % 2 and now > cues[-1].onset + (1 + OFF_BEAT) * steps[0]
    return bool(on_beat[::2].all() and not on_beat[1::2].any() and not overdue)


def may_regroup(cues: list[Cue]) -> bool:
    """Whether these first cues fit their groups so poorly that later ones may yet show other groups."""
    if len(cues) >= MOST_MARKERS * MANY_TRIALS or not (found := find_grouping(cues)):
        return False
    if found.may_join_trials:
        return True
    if _by_timing(cues):  # only a change of task shows for sure which step leads to a new trial
        return found.strays > 0 and len({cue.task for cue in cues}) == 1
    if found.strays or found.on_beat(found.step) < len(found.whole):
        return True
    times_for_task = [later[0].onset - group[1].onset for group, later in itertools.pairwise(found.groups)]
    return min(times_for_task) < FULL_TASK_S


def _by_timing(cues: list[Cue]) -> Grouping | None:
    steps = np.diff([cue.onset for cue in cues])
    same = np.diff([cue.task for cue in cues]) == 0
    # A change of task is always a new trial, so it shows the time from one trial to the next.
    between = np.quantile(steps, 0.9) if same.all() else np.median(steps[~same])
    for joined in (steps < 0.5 * between, steps < 0.8 * between, steps > 1.25 * between):
        edges = [0, *(np.flatnonzero(~(same & joined)) + 1).tolist(), len(cues)]
        groups = [cues[start:stop] for start, stop in itertools.pairwise(edges)]
        size = int(np.bincount([len(group) for group in groups]).argmax())
        found = Grouping(groups, size, 0.0)
        if size < 2 or len(found.whole) < max(FEWEST_TRIALS, min(0.8 * len(groups), len(groups) - 1)):
            continue
        if size > MOST_MARKERS and found.step >= 2:
            continue
        sure = found.step <= LONGEST_PREVIEW_S or len(found.whole) >= MANY_TRIALS
        return found if sure else Grouping(groups, size, UNLIKELY)
    return None


def _by_count(cues: list[Cue], size: int) -> Grouping | None:
    runs = [list(run) for _, run in itertools.groupby(cues, lambda cue: cue.task)]
    groups: list[list[Cue]] = []
    for run in runs:
        spare = len(run) % size
        if spare and run is not runs[0] and run is not runs[-1]:
            groups += [[cue] for cue in run]  # there is no telling which marker was lost
            continue
        # The recording may begin, or end, between the markers of a trial.
        start = spare if run is runs[0] and len(runs) > 1 else 0
        groups += [[cue] for cue in run[:start]] + [run[at : at + size] for at in range(start, len(run), size)]
    # In a random order of two tasks, a run's length is a multiple of 2 once in 3 times, and of 3 once in 7.
    odds, fitting = 1 / (2**size - 1), sum(len(run) % size == 0 for run in runs)
    chance = sum(
        math.exp(_log_choices(len(runs), k) + k * math.log(odds) + (len(runs) - k) * math.log(1 - odds))
        for k in range(fitting, len(runs) + 1)
    )
    if len({len(run) for run in runs}) == 1:  # a fixed order, such as left, left, right, right, is not random
        chance = max(chance, UNLIKELY)
    found = Grouping(groups, size, chance)
    grouped = size * len(found.whole) >= min(0.75 * len(cues), len(cues) - 2 * (size - 1))
    return found if grouped and len(found.whole) >= FEWEST_TRIALS and (size == 2 or chance < UNLIKELY) else None


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
