"""A sitting's choices: the one that is open, and what the last one showed."""

import math
import zlib
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.messages import State
from ..model.model import Model
from ..selection.belief import Posterior
from ..selection.choice import AT_CHANCE, CANCELLED, NO_SIGNAL, NOBODY, REVERSED, UNSURE, UNTRAINED, Answer, Choice
from ..selection.choice_request import ChoiceRequest, WriteRequest
from ..selection.choice_rounds import Rounds
from ..selection.writing import Writing
from .skill import measure_skill

CHECK_AFTER = 5  # choices without a round of known answer. Such a round is also a trial to learn from.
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
        self._refusal, self._hops, self._unchecked, self._lost_s = "", 0, 0, 0.0
        self._state, self._time, self._outage_s = State.WARMING_UP, math.nan, 0.0

    @property
    def labelled(self) -> tuple[str, float] | None:
        """The task and the length of a trial that begins now and can be learnt from, if there is one."""
        return self._rounds.labelled if self._rounds else None

    def follow_model(self, model: Model) -> None:
        """Use this model from the next choice on."""
        if model.views is not self._model.views or model.tasks != self._model.tasks:  # learning keeps the views
            self._shown = None
            self.refuse("The model was changed. Ask again.")
        self._model = model

    def begin(self, request: ChoiceRequest | WriteRequest) -> None:
        """Begin to choose or to write. The messages follow those of the next hops and statuses."""
        if self.open:
            raise InputError("A choice is still open. Wait for its answer, or cancel it first.")
        self.open, self._refusal = True, ""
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

    def step(self, by_phase: np.ndarray | None) -> list[Event]:
        """Take a window's heads under each phase's weights, or None if the window cannot be trusted."""
        self._hops += 1
        if self._refusal or not self._rounds:
            return self._end(Answer(None, reason=self._refusal))
        if self._state is not State.DECODING:
            return []
        result = self._rounds.step(by_phase)
        if isinstance(result, Answer):
            return self._end(result)
        return [("round", result)] if result else []

    def _begin_choice(self, request: ChoiceRequest, lenient: dict[str, float]) -> None:
        self._hops, self._lost_s = 0, 0.0
        skill = measure_skill(self._model, request.reading_for(2))
        if skill is None or not skill.total_separation:
            self.refuse(AT_CHANCE if skill else UNTRAINED)
            return
        choice = Choice(request, skill, self._rng, self._shown, lenient, check=self._unchecked >= CHECK_AFTER)
        self._rounds = Rounds(choice, self._model.tasks, self._model.manifest.timing.hop_s)

    def _end(self, answer: Answer) -> list[Event]:
        rounds, writing, self._rounds = self._rounds, self._writing, None
        if rounds and (answer.option or answer.reason == REVERSED):
            self._shown = rounds.choice.belief.shown
            self._unchecked = 0 if rounds.choice.checked else self._unchecked + 1
        elif answer.reason == NOBODY:  # the answer before may have come by chance too
            self._shown = None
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
