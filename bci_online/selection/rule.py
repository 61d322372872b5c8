"""The rule that turns probabilities into commands and releases.

A task's evidence is a leaky mean of `p_active² (its probability - the best other task's)`. For a single task it is
that of its lead over rest. A command fires when the evidence reaches the threshold.
The task is then held until its evidence has fallen well below the threshold again.
The axis is the same evidence as a continuous signal. The threshold scales it to the person.
"""

import math

import numpy as np

from ..base.jit import hot, hot_and_long, inner
from ..model.manifest import CommandRule

NONE = -1  # no task
RELEASE_AT = 0.4  # of the threshold
# As on a gamepad, the axis has a dead zone and a gentle start, which keep it still at rest.
DEAD_ZONE, FULL_AXIS_AT = 0.1, 2.0  # times the threshold
AXIS_POWER = 1.5
# The end of one task looks like the start of another, and a thought that falters looks like a new one.
# So a release raises the threshold by this factor, from which it sinks back.
WARINESS, WARY_S = 2.0, 4.0

_THRESHOLD, _LEAK, _REFRACTORY_HOPS, _WARY_HOPS, _REPEAT, _ODDS = range(6)  # the settings
_HELD, _WAIT, _WARY, _WEIGHT, _CONFIDENCE, _AXIS = range(6)  # the counters
_LEVEL, _WEIGHTED_P, _LASTING, _PROGRESS = range(4)  # rows with a value for each task; a repeat resets the first two


class Rule:
    """With `repeat`, a command empties the evidence, which then gathers for the next one."""

    def __init__(self, settings: CommandRule, n_tasks: int, hop_s: float, repeat: bool) -> None:
        self._hop_s, self._odds = hop_s, 1.0
        self._counters, self._levels = np.zeros(6), np.zeros((4, n_tasks))
        self.progress = self._levels[_PROGRESS]  # each task's evidence, where 1 fires
        self.configure(settings, repeat)
        self.reset()

    def configure(self, settings: CommandRule, repeat: bool, sensitivity: float = 1.0) -> None:
        leak = 1 - math.exp(-self._hop_s / settings.smoothing_s)
        waits = round(settings.refractory_s / self._hop_s), WARY_S / self._hop_s
        self._settings = np.array([settings.threshold / sensitivity, leak, *waits, repeat, self._odds], float)

    def be_cautious(self, log_odds: float) -> None:
        """From now on, take this much off the log-odds of any task against rest."""
        self._settings[_ODDS] = self._odds = math.exp(-min(log_odds, 20.0))

    @property
    def held(self) -> int:
        return int(self._counters[_HELD])

    @property
    def confidence(self) -> float:
        """Of the last command: its task's mean probability over the windows that made the evidence."""
        return float(self._counters[_CONFIDENCE])

    @property
    def axis(self) -> float:
        """From -1 for the first task to 1 for the second. With a single task, from 0 to 1."""
        return float(self._counters[_AXIS])

    def reset(self) -> None:
        """Forget the evidence, and let go of the held task."""
        _forget(self._counters, self._levels)

    def step(self, probabilities: np.ndarray) -> int:
        """Take one hop's probabilities, of each task and then `p_active`. Returns the task that fires, or NONE."""
        return _step(probabilities, self._settings, self._counters, self._levels)

    def simulate(self, probabilities: np.ndarray, usable: np.ndarray, threshold: float) -> np.ndarray:
        """From a fresh start, what fires at each of many hops."""
        settings, fired = self._settings.copy(), np.empty(len(usable), np.int64)
        settings[_THRESHOLD] = threshold
        self._counters[:] = 0
        self.reset()
        _simulate(probabilities, usable, settings, self._counters, self._levels, fired)
        return fired


@hot
def _forget(counters: np.ndarray, levels: np.ndarray) -> None:
    levels[:] = 0.0
    counters[_HELD], counters[_WEIGHT], counters[_AXIS] = NONE, 0.0, 0.0


@inner
def _deflection(evidence: float) -> float:
    return min(max((evidence - DEAD_ZONE) / (FULL_AXIS_AT - DEAD_ZONE), 0.0), 1.0) ** AXIS_POWER


@hot
def _step(probabilities: np.ndarray, settings: np.ndarray, counters: np.ndarray, levels: np.ndarray) -> int:
    n_tasks, leak, repeat = levels.shape[1], settings[_LEAK], settings[_REPEAT] > 0
    p_active, waiting = probabilities[n_tasks], counters[_WAIT] > 0
    if settings[_ODDS] < 1:
        p_active = p_active * settings[_ODDS] / (p_active * settings[_ODDS] + (1 - p_active))
    weight = p_active * p_active  # squared, so that a doubtful window counts for little
    gathering = 0.0 if repeat and waiting else leak
    counters[_WAIT] = max(counters[_WAIT] - 1, 0.0)
    counters[_WARY] = max(counters[_WARY] - 1 / settings[_WARY_HOPS], 0.0)
    counters[_WEIGHT] += gathering * (weight - counters[_WEIGHT])
    leader = 0
    for task in range(n_tasks):
        rival = 0.0
        for other in range(n_tasks):
            if other != task:
                rival = max(rival, probabilities[other])
        p_task, evidence = probabilities[task], weight * (probabilities[task] - rival)
        if n_tasks == 1:
            p_task, evidence = p_active, max(2 * p_active - 1, 0.0)
        levels[_LEVEL, task] += gathering * (evidence - levels[_LEVEL, task])
        levels[_WEIGHTED_P, task] += gathering * (weight * p_task - levels[_WEIGHTED_P, task])
        levels[_LASTING, task] += leak * (evidence - levels[_LASTING, task])
        if levels[_LEVEL, task] > levels[_LEVEL, leader]:
            leader = task

    counters[_AXIS] = _deflection(levels[_LASTING, min(n_tasks - 1, 1)] / settings[_THRESHOLD])
    if n_tasks > 1:
        counters[_AXIS] -= _deflection(levels[_LASTING, 0] / settings[_THRESHOLD])

    held = int(counters[_HELD])
    if held != NONE:
        counters[_WARY] = 0.0 if repeat else 1.0
        if levels[_LASTING, held] < RELEASE_AT * settings[_THRESHOLD]:
            counters[_HELD] = held = NONE
    needed = settings[_THRESHOLD]
    if held == NONE:
        needed *= 1 + (WARINESS - 1) * counters[_WARY]
    fires = levels[_LEVEL, leader] >= needed and not waiting and (repeat or held == NONE)
    if fires:
        counters[_HELD], counters[_WAIT] = leader, settings[_REFRACTORY_HOPS]
        counters[_CONFIDENCE] = min(levels[_WEIGHTED_P, leader] / counters[_WEIGHT], 1.0)
        if repeat:
            for task in range(n_tasks):
                levels[_LEVEL, task] = levels[_WEIGHTED_P, task] = 0.0
            counters[_WEIGHT] = 0.0
    for task in range(n_tasks):
        levels[_PROGRESS, task] = levels[_LEVEL, task] / needed
    return leader if fires else NONE


@hot_and_long
def _simulate(
    probabilities: np.ndarray,
    usable: np.ndarray,
    settings: np.ndarray,
    counters: np.ndarray,
    levels: np.ndarray,
    fired: np.ndarray,
) -> None:
    for hop in range(len(usable)):
        if usable[hop]:
            fired[hop] = _step(probabilities[hop], settings, counters, levels)
        else:
            fired[hop] = NONE
            _forget(counters, levels)
