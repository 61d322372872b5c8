"""A sitting's choices, and what the record of trials means for them."""

import math
import zlib
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.messages import State
from ..deciding.belief import Posterior
from ..deciding.choice import AT_CHANCE, CANCELLED, NO_SIGNAL, REVERSED, UNSURE, UNTRAINED, Answer, Choice
from ..deciding.choice_request import READING_S, ChoiceRequest, WriteRequest
from ..deciding.choice_rounds import Rounds
from ..deciding.skill import Skill, side_scores
from ..deciding.writing import Writing
from ..model.model import Model
from ..model.parts import ACTIVE, UNUSABLE
from .blend import earn_blend
from .record import Windows
from .verdict import FEWEST_TRIALS

# The seconds that a person has to react, and a task's length. In most people imagery shows best early on, so more
# rounds are worth more than longer ones.
QUICK, SLOW = (0.25, 1.75), (0.5, 3.5)
REFIT_S = 10.0  # without usable signal, after which the cap may have been put on anew
PATIENCE_S = 60.0  # without usable signal, after which a choice is given up

Event = tuple[str, dict[str, Any]]  # a message's topic and fields


class Chooser:
    """Holds the open choice or writing, and carries what one choice showed of today's scores on to the next."""

    def __init__(self, model: Model) -> None:
        self.open = False
        self._model = model
        # Seeded, so that the same signal gives the same messages.
        self._rng = np.random.default_rng(zlib.crc32(model.readout.weights.tobytes()))
        self._rounds: Rounds | None = None
        self._writing: Writing | None = None
        self._shown: Posterior | None = None
        self._refusal, self._hops = "", 0
        self._state, self._time, self._outage_s = State.WARMING_UP, math.nan, 0.0

    @property
    def labelled(self) -> tuple[str, float] | None:
        """The task and the length of a trial that begins now and can be learnt from, if there is one."""
        return self._rounds.labelled if self._rounds else None

    def follow_model(self, model: Model) -> None:
        """Use this model from the next choice on."""
        if model.views is not self._model.views:  # learning keeps the views
            self._shown = None
            self.refuse("The model was changed. Ask again.")
        self._model = model

    def begin(self, request: ChoiceRequest | WriteRequest) -> None:
        """Begin to choose or to write. The messages follow those of the next hops and statuses."""
        if self.open:
            raise InputError("A choice is still open. Wait for its answer, or cancel it first.")
        self.open, self._refusal, self._outage_s = True, "", 0.0
        if isinstance(request, WriteRequest):
            self._writing = Writing(request)
            self._begin_choice(*self._writing.next_choice())
        else:
            self._begin_choice(request, {})

    def refuse(self, reason: str) -> None:
        """End what is open with no answer, at the next hop or status."""
        self._refusal = reason

    def cancel(self) -> list[Event]:
        """End what is open now."""
        return self._end(Answer(None, reason=CANCELLED)) if self.open else []

    def follow(self, state: State, time: float) -> list[Event]:
        """Take every status. Any state but DECODING voids the round."""
        before, passed_s, rounds = self._state, max(0.0, time - self._time), self._rounds
        self._state, self._time = state, time
        self._outage_s = 0.0 if before is State.DECODING else self._outage_s + passed_s
        if rounds and state is not State.DECODING:
            rounds.void()
        if self._outage_s > REFIT_S:
            self._shown = None
            if rounds:
                rounds.choice.begin(None)
        if rounds and not rounds.choice.waking and before not in (State.DECODING, State.PAUSED):
            self._lost_s += passed_s
            if self._lost_s > PATIENCE_S:
                self.refuse(NO_SIGNAL)
        return self._end(Answer(None, reason=self._refusal)) if self.open and self._refusal else []

    def step(self, probabilities: list[float] | None) -> list[Event]:
        """Take a hop's probabilities, each task's and then `p_active`, or None if its window is unusable."""
        self._hops += 1
        if self._refusal or not self._rounds:
            return self._end(Answer(None, reason=self._refusal))
        if probabilities is None or self._state is not State.DECODING:
            self._rounds.void()
            return []
        chances = np.clip(probabilities, 1e-12, 1 - 1e-12)
        chances[-1] /= 1 - chances[-1]
        result = self._rounds.step(np.log([chances, chances]))
        if isinstance(result, Answer):
            return self._end(result)
        return [("round", result)] if result else []

    def _begin_choice(self, request: ChoiceRequest, lenient: dict[str, float]) -> None:
        self._hops, self._lost_s = 0, 0.0
        skill = measure_skill(self._model, request.reading_for(2))
        if skill is None or not skill.total_separation:
            self.refuse(AT_CHANCE if skill else UNTRAINED)
            return
        choice = Choice(request, skill, self._rng, self._shown, lenient)
        self._rounds = Rounds(choice, self._model.tasks, self._model.manifest.timing.hop_s)

    def _end(self, answer: Answer) -> list[Event]:
        rounds, writing, self._rounds = self._rounds, self._writing, None
        if rounds and (answer.option or answer.reason == REVERSED):
            self._shown = rounds.choice.shown
        seconds = round(self._hops * self._model.manifest.timing.hop_s, 3)
        events = [("choice", {**answer._asdict(), "rounds": rounds.number if rounds else 0, "seconds": seconds})]
        if writing:
            if answer.option and answer.confidence:
                writing.take(answer.option, answer.confidence)
            reason = "" if answer.reason == UNSURE else answer.reason  # the person is there, so ask again
            events.append(("text", {"text": writing.text, "done": writing.done, "reason": reason}))
            if not (writing.done or reason):
                self._begin_choice(*writing.next_choice())
                return events
        self.open, self._writing = False, None
        return events


def measure_skill(model: Model, reading_s: float = READING_S) -> Skill | None:
    """Measure today's readout on trials that it had not learnt from. Returns None if those are too few."""
    record, manifest = model.record, model.manifest
    if not (record and model.experts):
        return None
    heads = earn_blend(manifest, model.experts, record).heads(record.by_expert)
    skills = [skill for times in (QUICK, SLOW) if (skill := _skill_in(model, heads, *times))]
    return max(skills, key=lambda skill: skill.total_separation**2 / (reading_s + skill.task_s), default=None)


def sure_answer_s(model: Model) -> float | None:
    """Estimate the time of a yes or no at the usual confidence; None if it would take minutes."""
    skill = measure_skill(model) if not model.manifest.scores.doubt else None
    if skill is None or skill.total_separation < 0.8:
        return None
    return (READING_S + skill.task_s) * (2 + 8 / skill.total_separation**2)


def _skill_in(model: Model, heads: np.ndarray, reaction_s: float, usual_s: float) -> Skill | None:
    record, manifest = model.record, model.manifest
    assert record
    first_s, windows = manifest.timing.window_s + reaction_s, Windows(record)
    task_s = min(max(usual_s, first_s), manifest.learning.task_s)
    first_s = min(first_s, task_s)
    counted = (record.roles != UNUSABLE) & (record.times >= first_s) & (record.times <= task_s)
    tasks = [windows.trial_means(heads, counted & (windows.label == n)) for n in range(len(manifest.tasks))]
    # Of a pause too only as much as a round counts, since a longer mean would vary less.
    last_of_pause = (record.times <= 0) & (record.times >= first_s - task_s)
    rest = windows.trial_means(heads, windows.rest & (counted | last_of_pause))
    sides = tasks if len(tasks) > 1 else [*tasks, rest]
    if (trials := min(map(len, sides))) < FEWEST_TRIALS:
        return None
    centre, spread, separation = _contrast([side_scores(side) for side in sides])
    swing, swing_spread = 0.0, 1.0
    if len(tasks) > 1 and manifest.knows_rest and len(rest) >= FEWEST_TRIALS:
        active, resting = np.concatenate(tasks)[:, ACTIVE], rest[:, ACTIVE]
        swing, swing_spread = max(active.mean() - resting.mean(), 0.0), math.sqrt(active.var() + resting.var() + 1e-12)
    parts = np.array([centre, centre]), np.array([spread, 1.0]), np.array([separation, 0.0])
    return Skill(*parts, trials, swing, swing_spread, first_s, task_s)


def _contrast(sides: list[np.ndarray]) -> tuple[np.ndarray, float, float]:
    """Return the centre, spread and separation of each side's trials' scores, (trials, sides)."""
    means, dimensions = np.array([scores.mean(axis=0) for scores in sides]), len(sides) - 1
    squares = sum(((scores - mean) ** 2).sum() for scores, mean in zip(sides, means, strict=True))
    spread = math.sqrt(squares / sum(len(scores) - 1 for scores in sides) / dimensions + 1e-12)
    return means.mean(axis=0), spread, max(float(np.trace(means)) * math.sqrt(2) / dimensions / spread, 0.0)
