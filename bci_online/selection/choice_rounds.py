"""The timing of a choice. A round is a reading and then a task, whose beta rebound falls in the next reading."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.tasks import REST
from ..model.parts import ACTIVE, HOLD, ONSET, REBOUND
from .choice import Answer, Choice
from .skill import AFTER, DURING, side_scores


class Rounds:
    """Takes one hop at a time.

    `labelled` is the task and its length on the hop at which a round with a known answer reaches its task, if the
    person had been shown to be there before it was dealt. Otherwise it is None.
    """

    def __init__(self, choice: Choice, tasks: Sequence[str], hop_s: float) -> None:
        self.choice, self.number = choice, 0
        self.labelled: tuple[str, float] | None = None
        self._names, self._hop_s = [*tasks, REST][: choice.skill.n_sides], hop_s
        self._sides: np.ndarray | None = None  # of the open round
        self._last: tuple[np.ndarray, np.ndarray] | None = None  # the sides and scores that await their rebound
        self._known_task: str | None = None
        self._reading_s = 0.0
        self._windows: list[np.ndarray | None] = []  # of the open round

    def void(self) -> None:
        """Drop the open round. The one before it still counts, without its rebound."""
        if self._last:
            self.choice.keep()
        self._sides = self._last = self.labelled = None

    def step(self, heads: np.ndarray | None) -> Answer | dict[str, Any] | None:
        """Take a window's heads under each phase's weights, (phases, heads), or None if the signal is in doubt.

        Returns the answer, the fields of a new round's message, or None.
        """
        if self._sides is None:
            return self._deal()
        self._windows.append(heads)
        choice, skill, hop = self.choice, self.choice.skill, len(self._windows)
        task_begins = self._hop_at(self._reading_s)
        self.labelled = (self._known_task, skill.task_s) if self._known_task and hop == task_begins else None
        rebound = np.minimum(skill.spans[REBOUND] - skill.task_s, self._reading_s)
        if self._last and hop == self._hop_at(rebound[1]):
            (sides, scores), self._last = self._last, None
            scores[AFTER] = side_scores(self._mean(rebound)[REBOUND])
            answer = choice.look(sides, scores, whole=True)
            choice.keep()
            return answer
        if hop < task_begins + self._hop_at(skill.task_s):
            return None
        onset, hold = (self._mean(self._reading_s + skill.spans[phase])[phase] for phase in (ONSET, HOLD))
        scores = np.full(skill.centre.shape, np.nan)
        scores[DURING] = side_scores(skill.shares[ONSET] * onset + skill.shares[HOLD] * hold)
        self._last = self._sides, scores
        choice.see_swing(hold[ACTIVE] - self._mean(rebound)[HOLD, ACTIVE])
        return choice.look(*self._last, whole=False) or self._deal()

    def _hop_at(self, seconds: float) -> int:
        return round(seconds / self._hop_s)

    def _mean(self, span: np.ndarray) -> np.ndarray:
        """Average the trusted windows that end within a span of the round, in seconds. Without any, it is NaN."""
        windows = self._windows[self._hop_at(span[0]) - 1 : self._hop_at(span[1])]
        trusted = [heads for heads in windows if heads is not None]
        return np.mean(trusted, axis=0) if trusted else np.full(self.choice.skill.shares.shape, np.nan)

    def _deal(self) -> dict[str, Any]:
        choice, options = self.choice, self.choice.request.options
        self._sides = sides = choice.deal()
        self.number += 1
        self._reading_s, self._windows = choice.request.reading_for(self.number), []
        known = len(set(sides)) == 1 and choice.is_present
        self._known_task = self._names[sides[0]] if known else None
        return {
            "number": self.number,
            "options": list(options),
            "sides": {
                name: [options[n] for n in np.flatnonzero(sides == side)] for side, name in enumerate(self._names)
            },
            "reading_s": self._reading_s,
            "seconds": choice.skill.task_s,
        }
