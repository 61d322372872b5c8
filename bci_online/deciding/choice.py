"""Choosing until sure: options are dealt to the tasks, round by round. Time is counted in hops."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from ..base.messages import State
from ..base.tasks import REST
from ..model.manifest import Manifest
from .belief import Belief
from .choice_request import ChoiceRequest
from .skill import Skill
from .versions import Form

LOOK_S = 0.25  # closer windows overlap too much to add anything
CLEAR = 0.98  # a round ends early once its side is this sure; the next would cost a whole reading
# An answer needs these odds that somebody is answering, times the rounds, since each gives idling another chance.
# Idling seldom reaches the second figure in any number of rounds (Ville's inequality).
PRESENT, SURELY_PRESENT = 2.0, 30.0
PRESENT_WITHOUT_REST = 1.0  # then only the swaps show it, and the full odds would take a good person a minute
ABSENT = 1 / 500  # at these odds a choice is given up
ROUNDS, ROUNDS_PER_DOUBLING = 60, 5  # at most, for two options and for each doubling of them
PATIENCE_S = 120.0  # with a bad signal, in all

UNTRAINED = "The model has too few trials of this person to know how sure it is. Train a block, or calibrate."
AT_CHANCE = "The trials so far do not tell the tasks apart, so any answer would be a guess. Train more."
NOBODY = "Nobody seemed to be answering. If somebody was, train more."
UNSURE = "The tasks could not be told apart well enough. Train more, or ask for less confidence."
NO_SIGNAL = "The signal stayed bad. Check the cap, and ask again."
CANCELLED = "The choice was cancelled."

Event = tuple[Literal["round", "choice"], dict[str, Any]]  # a message's topic and fields


class Choice:
    """Without a `skill`, the answer is at once that there is none. `form` is that of the sitting's last choice."""

    def __init__(self, request: ChoiceRequest, manifest: Manifest, skill: Skill | None, form: Form = None) -> None:
        self._request = request
        self._refusal = UNTRAINED if skill is None else AT_CHANCE if skill.separation <= 0 else ""
        self._belief = Belief(skill, request.priors, form) if skill else None
        self._classes, self._hop_s = [*manifest.tasks, REST], manifest.timing.hop_s
        self._first_s, self._task_s = (skill.first_s, skill.task_s) if skill else (0.0, 0.0)
        self._most_rounds = ROUNDS + round(ROUNDS_PER_DOUBLING * math.log2(len(request.options) / 2))
        self._rounds = self._hops = self._lost_hops = 0
        self._state = State.WARMING_UP
        self._began: int | None = None  # the hop of the open round
        self._windows: list[Sequence[float]] = []  # their probabilities

    @property
    def form(self) -> Form:
        return self._belief.form if self._belief else None

    @property
    def _reading_s(self) -> float:
        return self._request.reading_s if self._rounds > 1 else self._request.first_reading_s

    def refuse(self, reason: str) -> None:
        """End with no answer at the next hop or state."""
        self._refusal = reason

    def follow(self, state: State) -> Event | None:
        """Take the decoder's state, at least at each change. Any but DECODING voids the round."""
        self._state = state
        if state is not State.DECODING:
            self._void_round()
        return self.give_up(self._refusal) if self._refusal else None

    def step(self, probabilities: Sequence[float] | None) -> Event | None:
        """Take a hop's probabilities, each task's and then `p_active`, or None if its window is unusable."""
        self._hops += 1
        if self._refusal:
            return self.give_up(self._refusal)
        if self._state is State.PAUSED:
            return None
        if probabilities is None or self._state is not State.DECODING:
            self._void_round()
            self._lost_hops += 1
            return self.give_up(NO_SIGNAL) if self._lost_hops * self._hop_s > PATIENCE_S else None
        if self._began is None:
            return self._next_round()
        task_s = (self._hops - self._began + 0.5) * self._hop_s - self._reading_s
        if 0 <= task_s < self._hop_s and self._belief:
            self._belief.see_rest(mean_heads([probabilities]))
        if task_s < self._first_s:
            return None
        self._windows.append(probabilities)
        counted_s, over = (len(self._windows) - 1) * self._hop_s, task_s >= self._task_s
        due = not (len(self._windows) - 1) % max(round(LOOK_S / self._hop_s), 1)
        return self._look(counted_s, over) if due or over else None

    def give_up(self, reason: str) -> Event:
        return self._answer(None, None, reason)

    def _void_round(self) -> None:
        if self._belief and self._began is not None:
            self._belief.forget_round()
            self._lost_hops += self._hops - self._began
            self._began = None

    def _next_round(self) -> Event:
        assert self._belief
        self._belief.deal()
        self._began, self._windows, self._rounds = self._hops, [], self._rounds + 1
        request, dealt = self._request, list(zip(self._request.options, self._belief.sides, strict=True))
        sides = {self._classes[n]: [name for name, side in dealt if side == n] for n in range(self._belief.n_sides)}
        timing = {"reading_s": self._reading_s, "seconds": self._task_s}
        return "round", {"number": self._rounds, "options": list(request.options), "sides": sides, **timing}

    def _look(self, counted_s: float, over: bool) -> Event | None:
        belief = self._belief
        assert belief
        belief.look(mean_heads(self._windows), counted_s)
        leader, presence = int(belief.chances.argmax()), belief.presence
        confidence = float(belief.chances[leader]) * belief.right_way_round
        needed = min(PRESENT * (belief.rounds + 1), SURELY_PRESENT) if belief.knows_rest else PRESENT_WITHOUT_REST
        if confidence >= self._request.confidence and presence >= needed and belief.moved_with(leader):
            return self._answer(self._request.options[leader], confidence, "")
        if not over and not (belief.clearness >= CLEAR and presence >= 1):
            return None
        belief.keep_round()
        if presence <= ABSENT or belief.rounds >= self._most_rounds:
            return self.give_up(NOBODY if presence < 1 else UNSURE)
        return self._next_round()

    def _answer(self, option: str | None, confidence: float | None, reason: str) -> Event:
        spent = {"rounds": self._rounds, "seconds": round(self._hops * self._hop_s, 3)}
        return "choice", {"option": option, "reason": reason, "confidence": confidence, **spent}


def mean_heads(windows: Sequence[Sequence[float]]) -> np.ndarray:
    """The tasks' log-probabilities about their mean, and the log-odds of any task against rest."""
    chances = np.clip(windows, 1e-12, 1 - 1e-12)
    chances[:, -1] /= 1 - chances[:, -1]
    logs = np.log(chances).mean(axis=0)
    logs[:-1] -= logs[:-1].mean()
    return logs
