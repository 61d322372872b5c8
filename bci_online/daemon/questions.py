"""The `decide`, `choose` and `write` requests that are waiting for their answer."""

from concurrent.futures import Future
from typing import TYPE_CHECKING, NamedTuple

from ..amplifiers.clock import local_clock
from ..base.messages import Message, State
from ..base.requests import DecideRequest
from ..deciding.choice_request import ChoiceRequest, WriteRequest
from ..deciding.decision import Decision

if TYPE_CHECKING:
    from .loop import Daemon

NO_ANSWER = {"label": None, "confidence": None, "p": None}
GRACE_S = 0.25  # for the last samples to arrive


class _OpenDecision(NamedTuple):
    decision: Decision
    deadline: float
    answer: Future
    reply: Future


class Questions:
    """An output that reads the published messages. Only the main loop's thread may call it.

    `reply` is what the asker waits for. They cancel it when they leave, and their question is then dropped.
    """

    def __init__(self, daemon: "Daemon") -> None:
        self.daemon = daemon
        self.round: Message | None = None  # the one that is going on
        self.text: Message | None = None  # the latest of the open `write`
        self._writing = False
        self._decisions: list[_OpenDecision] = []
        self._choice: Future | None = None
        self._chooser: Future | None = None

    def decide(self, request: DecideRequest, reply: Future) -> Future:
        seconds, confidence = request.seconds, request.confidence
        timing, decoding = self.daemon.setup.model.manifest.timing, self.daemon.status.state is State.DECODING
        decision = Decision(seconds, confidence, timing.window_s, timing.hop_s, decoding)
        self._decisions.append(_OpenDecision(decision, local_clock() + seconds + GRACE_S, Future(), reply))
        return self._decisions[-1].answer

    def choose(self, request: ChoiceRequest | WriteRequest, reply: Future) -> Future:
        self.daemon.announcer.choose(request)
        self._writing = isinstance(request, WriteRequest)
        self._choice, self._chooser = Future(), reply
        reply.add_done_callback(lambda _: reply.cancelled() and self.daemon.inbox.ask(lambda: self._abandon(reply)))
        return self._choice

    def cancel(self) -> None:
        self.daemon.listeners.publish(*self.daemon.announcer.cancel(local_clock()))

    def publish(self, message: Message) -> None:
        if self._decisions:
            self._follow_decisions(message)
        if self._choice:
            self._follow_choice(message, self._choice)

    def _abandon(self, reply: Future) -> None:
        if self._chooser is reply:
            self.cancel()

    def _follow_decisions(self, message: Message) -> None:
        for decision, deadline, answer, _ in self._decisions:
            result = decision.take(message)
            if result or local_clock() > deadline or message.get("state") == State.STOPPED:
                answered = result or decision.answer()
                answer.set_result(answered if self.daemon.announcer.may_answer else answered | NO_ANSWER)
        self._decisions = [each for each in self._decisions if not (each.answer.done() or each.reply.cancelled())]

    def _follow_choice(self, message: Message, answer: Future) -> None:
        if message["type"] == "round":
            self.round = message
        elif message["type"] == "text" and not (message["done"] or message["reason"]):
            self.text = message
        elif message["type"] == ("text" if self._writing else "choice"):
            self.round = self.text = self._choice = self._chooser = None
            answer.set_result(message)
        elif message["type"] == "choice" or message.get("state", State.DECODING) != State.DECODING:
            self.round = None
