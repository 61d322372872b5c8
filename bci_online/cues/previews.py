"""Programs that send more than one marker a trial: a preview, a start, an end."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from .events import Cue

FEWEST_TRIALS = 3
MANY_TRIALS = 8  # too many to fall into a pattern by chance
MOST_MARKERS = 4  # more cues of one task in a row are a block of trials, unless they are too close to be trials
SIZES = range(2, MOST_MARKERS + 1)
SHORTEST_TRIAL_S, FULL_TASK_S = 2.0, 3.0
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
    def doubtful(self) -> bool:
        """Whether its markers are more likely a preview and a start than two trials."""
        return self.chance <= UNLIKELY and self.step <= LONGEST_PREVIEW_S

    @property
    def has_rhythm(self) -> bool:
        """Whether the steps between markers repeat with each group, and with no smaller one."""
        pairs = (pair for pair in itertools.pairwise(self.groups) if len(pair[0]) == self.size)
        steps = np.array([steps_between([*group, later[0]]) for group, later in pairs])
        if len(steps) < FEWEST_TRIALS or steps[:, :-1].max() > LONGEST_PREVIEW_S:
            return False
        shortest, longest = steps.min(axis=0), steps.max(axis=0)
        return all(np.any(longest * (1 + OFF_BEAT) < np.roll(shortest, shift)) for shift in range(1, self.size))

    @property
    def strays(self) -> int:
        """How many groups have lost or gained a marker. The last may yet be completed."""
        return sum(self.size != len(group) <= MOST_MARKERS for group in self.groups[:-1])

    @property
    def may_join_trials(self) -> bool:
        """Whether a group may be two trials of one task: it is far too long, or looks like two slow pairs."""
        too_long = self.size <= MOST_MARKERS < max(map(len, self.groups))
        return too_long or (self.size == 4 and self.step >= FULL_TASK_S)

    @property
    def off_beat(self) -> bool:
        """Whether a whole group has an unusual step."""
        return self.on_beat(self.step) < len(self.whole)

    def on_beat(self, step: float) -> int:
        """How many groups have the usual size, and about this step."""
        steps = [group[1].onset - group[0].onset for group in self.groups if len(group) == self.size]
        return int(np.sum(np.abs(np.divide(steps, step) - 1) < OFF_BEAT))


def are_whole_trials(cues: list[Cue], found: Grouping) -> bool:
    """Whether their durations say so: each is long enough for a task, and ends before the next begins."""
    durations = np.array([cue.duration for cue in cues])
    pauses = steps_between(cues) - durations[:-1]
    first, second = (np.median([group[n].duration for group in found.whole]) for n in (0, 1))
    # A long preview fills its time too, but is seldom as long as the task.
    staged = abs(first - second) > 0.3 and len(found.whole) >= MANY_TRIALS
    return bool(np.median(durations) >= FULL_TASK_S and np.quantile(pauses, 0.1) > -0.1 and not staged)


def find_grouping(cues: list[Cue]) -> Grouping | None:
    """How the cues would fall into trials if each trial had several, by their timing or else by their count."""
    if len(cues) < 2 * FEWEST_TRIALS:
        return None
    timed, counted = group_by_timing(cues), {size: found for size in SIZES if (found := _group_by_count(cues, size))}
    # The timing takes uneven steps within a trial for pauses between trials.
    for size, found in counted.items():
        if size > (timed.size if timed else 2) and found.has_rhythm:
            return replace(found, chance=0.0)
    if not timed:
        counted.pop(4, None)  # without a rhythm, they are two pairs
        return min(counted.values(), key=lambda each: (min(each.chance, UNLIKELY), each.off_beat), default=None)
    # A short pause can join two trials of one task, which their count parts again.
    parted = counted.get(timed.size)
    if parted and len(parted.whole) == parted.on_beat(timed.step) > timed.on_beat(timed.step):
        return replace(parted, chance=timed.chance)
    return timed


def steps_between(cues: list[Cue]) -> np.ndarray:
    return np.diff([cue.onset for cue in cues])


def group_by_timing(cues: list[Cue]) -> Grouping | None:
    steps = steps_between(cues)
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
        if size > MOST_MARKERS and found.step >= SHORTEST_TRIAL_S:
            continue
        sure = found.step <= LONGEST_PREVIEW_S or len(found.whole) >= MANY_TRIALS
        return found if sure else Grouping(groups, size, UNLIKELY)
    return None


def _group_by_count(cues: list[Cue], size: int) -> Grouping | None:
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
    # A fixed order, such as left, left, right, right, is not random. With room for trials, its ends may be cut short.
    compared = runs[1:-1] if np.median(steps_between(cues)) > LONGEST_PREVIEW_S else runs
    longest = max(map(len, runs))
    if all(len(run) == longest for run in compared):
        chance = max(chance, UNLIKELY)
    found = Grouping(groups, size, chance)
    grouped = size * len(found.whole) >= min(0.75 * len(cues), len(cues) - 2 * (size - 1))
    return found if grouped and len(found.whole) >= FEWEST_TRIALS else None


def _log_choices(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
