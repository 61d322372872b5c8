"""The timing of a choice. A round is a reading and then a task, whose beta rebound falls in the next reading."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.tasks import REST
from .choice import PRESENT, Answer, Choice
from .skill import REBOUND, TASK, side_scores

REBOUND_S = (1.5, 3.0)  # when the windows that hold the rebound end, from the end of the task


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
        self._hops, self._reading_s = 0, 0.0
        self._reading: list[np.ndarray] = []
        self._task: list[np.ndarray] = []

    def void(self) -> None:
        """Drop the open round. The one before it still counts, without its rebound."""
        if self._last:
            self.choice.keep()
        self._sides = self._last = self.labelled = None

    def step(self, heads: np.ndarray) -> Answer | dict[str, Any] | None:
        """Take a window's heads under each part's weights, (parts, tasks + 1).

        Returns the answer, the fields of a new round's message, or None.
        """
        if self._sides is None:
            return self._deal()
        self._hops += 1
        skill, hop_s = self.choice.skill, self._hop_s
        task_begins, rebound_ends = round(self._reading_s / hop_s), round(min(self._reading_s, REBOUND_S[1]) / hop_s)
        self.labelled = (self._known_task, skill.task_s) if self._known_task and self._hops == task_begins else None
        if round(REBOUND_S[0] / hop_s) <= self._hops <= rebound_ends:
            self._reading.append(heads)
        if self._hops >= task_begins + round(skill.first_s / hop_s):
            self._task.append(heads)
        if self._hops == rebound_ends and self._last:
            (sides, scores), self._last = self._last, None
            scores[REBOUND] = side_scores(np.mean(self._reading, axis=0)[REBOUND])
            answer = self.choice.look(sides, scores)
            self.choice.keep()
            return answer
        if self._hops < task_begins + round(skill.task_s / hop_s):
            return None
        task, scores = np.mean(self._task, axis=0)[TASK], np.full(skill.centre.shape, np.nan)
        scores[TASK], self._last = side_scores(task), (self._sides, scores)
        self.choice.see_swing(task[-1] - np.mean(self._reading, axis=0)[TASK, -1])
        return self.choice.look(*self._last) or self._deal()

    def _deal(self) -> dict[str, Any]:
        choice, options = self.choice, self.choice.request.options
        self._sides = sides = choice.deal()
        self.number += 1
        self._hops, self._reading_s, self._reading, self._task = 0, choice.request.reading_for(self.number), [], []
        known = len(set(sides)) == 1 and not choice.waking and choice.presence >= PRESENT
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
