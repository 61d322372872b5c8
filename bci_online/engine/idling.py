"""Tells a long rest from play, so that the rule can be cautious during it.

The centre is a running mean over a mix of tasks and rest. During a long rest it drifts towards rest, so rest starts to
look like weak imagery. The level of the scores cannot reveal that, since it differs from run to run by as much. Their
course can: play moves between two levels and favours one task at a time, while idling stays at one
level.

So a filter follows the person's state (idling, a pause in play, or one of the tasks) together with the level of rest.
It keeps a Gaussian belief about that level for each state (interacting multiple models, Blom and Bar-Shalom 1988).
In play, the rule then measures a task from that level, which follows the person faster than the centre does.
A single-task model has no contrast between tasks, so it cannot use this filter.
"""

import math
from typing import NamedTuple

import numpy as np

from ..learning.contrast import TYPICAL
from ..learning.thresholds import LOWEST_RATE, USUAL_RATE
from ..model.model import Model
from ..model.parts import ACTIVE
from ..numerics.student import student

IDLE, PAUSE, TASKS = 0, 1, slice(2, None)  # the states
IDLING_S, TASK_S = 90.0, 4.0  # how long they last on average
# The fewer false commands the user allows, the sooner a doubt is settled for idling. That costs fewer answers than a
# higher threshold alone would. Each pair is for the usual rate and for the lowest.
IDLE_AT_FIRST = (0.1, 0.5)
PAUSING_S = (70.0, 30.0)  # of pauses, on average, until idling begins
TASK_SHARE = (0.2, 0.5)  # of the time in play
DRIFT = 0.025  # of the level in a second, as a share of a window's variance: alertness waxes and wanes
TAILS = 8  # Student's degrees of freedom: a twitch or a burst of alpha is no proof of play
CONTRAST = 0.63  # of the record's. Expecting all of it would take a poorer day's play for idling
# The rule is fully cautious from this chance of idling on. Below it, caution falls off with the cube, since the chance
# is seldom near nought in play.
LIKELY = 0.3
CUED_DOUBT = 0.2  # of full caution. That is about its mean in play without cues, which the threshold was set for
# In play the rule makes up for this share of the level's rise above its usual place, which is this share of the
# record's offset below the centre.
FOLLOWING, USUAL_LEVEL = 0.75, 0.65
AFTER_CUE_S = 10.0  # a task's cue means play until this long after its trial
LONG_REST_S = 10.0  # a shorter cue of rest is a part of play


class _Known(NamedTuple):
    start: float
    stop: float
    idle: bool


class Idling:
    """The idling filter of a model of two or more tasks."""

    def __init__(self, model: Model) -> None:
        self._window_s, self._n_tasks = model.manifest.timing.window_s, len(model.tasks)
        rate = np.clip(model.manifest.learning.false_per_minute, LOWEST_RATE, USUAL_RATE)
        quiet = math.log(USUAL_RATE / rate, USUAL_RATE / LOWEST_RATE)
        idle, self._pausing_s = (usual * (lowest / usual) ** quiet for usual, lowest in (IDLE_AT_FIRST, PAUSING_S))
        self._chances = np.r_[idle, 1 - idle, np.zeros(self._n_tasks)]
        self._levels, self._variances = np.zeros((2, len(self._chances)))  # of rest, given each state
        self._known = _Known(0.0, 0.0, idle=False)
        self._cued_play = False
        self.adopt(model)
        self.forget_level()

    @property
    def caution(self) -> float:
        """What the rule should take off the log-odds of any task.

        While the person idles, that is the centre's error and a window's spread. In play it follows the level of rest.
        """
        idling = self._offset + math.sqrt(self._contrast.active_variance)
        playing = FOLLOWING * (float(self._chances @ self._levels) + USUAL_LEVEL * self._offset)
        doubt = CUED_DOUBT if self._cued_play else min(float(self._chances[IDLE]) / LIKELY, 1.0) ** 3
        return max(doubt * idling + (1 - doubt) * playing, 0.0)

    def adopt(self, model: Model) -> None:
        self._contrast = contrast = model.manifest.contrast or TYPICAL
        readout, n_tasks = model.readout, self._n_tasks
        self._offset = max(-float(readout.weights[ACTIVE] @ readout.resting), 0.0)  # of rest from the centre of play
        self._rises = CONTRAST * np.r_[0, 0, np.full(n_tasks, contrast.active)]
        self._margins = CONTRAST * contrast.lead * np.vstack([np.zeros((2, n_tasks)), np.eye(n_tasks) - 1 / n_tasks])
        share = np.clip(self._offset / max(contrast.active, 1e-6), *TASK_SHARE)
        rates = np.zeros((n_tasks + 2, n_tasks + 2))  # from one state to another, in a second
        rates[IDLE, TASKS], rates[PAUSE, IDLE] = 1 / IDLING_S / n_tasks, 1 / self._pausing_s
        rates[PAUSE, TASKS], rates[TASKS, PAUSE] = share / (1 - share) / TASK_S / n_tasks, 1 / TASK_S
        moves = rates * min(self._window_s, TASK_S / 2)
        self._moves = moves + np.diag(1 - moves.sum(axis=1))

    def forget_level(self) -> None:
        """Forget the level of rest, because the centre has jumped to the last few windows."""
        self._levels[:], self._variances[:] = 0, self._contrast.active_variance / 3

    def cue(self, is_task: bool, start: float, seconds: float) -> None:
        """Somebody knows what the person is doing, for these seconds of signal."""
        stop = start + seconds
        if is_task:
            self._known = _Known(start, stop + AFTER_CUE_S, idle=False)
        elif seconds >= LONG_REST_S:
            self._known = _Known(start, stop, idle=True)

    def update(self, now: float, scores: np.ndarray, moved: float, holding: bool) -> None:
        """Take the heads' mean over a window's length of hops, without their bias.

        The centre then moved towards those windows, which lowered the ACTIVE head by `moved`.
        """
        known = self._known.start <= now < self._known.stop
        self._cued_play = known and not self._known.idle
        flows = self._chances[:, None] * self._likely_moves(known and self._known.idle, self._cued_play or holding)
        flows += 1e-12
        chances = flows.sum(axis=0)
        origins = flows / chances
        levels = self._levels @ origins
        variances = (origins * (self._variances[:, None] + (self._levels[:, None] - levels) ** 2)).sum(axis=0)
        variances += DRIFT * self._window_s * self._contrast.active_variance

        errors = scores[ACTIVE] - levels - self._rises
        spreads = variances + self._contrast.active_variance
        misses = ((scores[:ACTIVE] - scores[:ACTIVE].mean() - self._margins) ** 2).sum(axis=1)
        chances *= student(errors**2 / spreads, 1, TAILS) / np.sqrt(spreads)
        chances *= student(misses / self._contrast.lead_variance, self._n_tasks - 1, TAILS)
        self._chances = chances / chances.sum()
        self._levels = levels + variances / spreads * errors - moved
        self._variances = variances * (1 - variances / spreads)

    def _likely_moves(self, idling: bool, playing: bool) -> np.ndarray:
        """Return the transition probabilities between the states, given what is known."""
        if idling:
            return np.eye(len(self._moves))[[IDLE] * len(self._moves)]
        if not playing:
            return self._moves
        moves = self._moves.copy()
        moves[PAUSE, PAUSE] += moves[PAUSE, IDLE]
        moves[PAUSE, IDLE] = 0
        moves[IDLE] = moves[PAUSE]
        return moves
