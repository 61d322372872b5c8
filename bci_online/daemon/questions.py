"""The `decide`, `choose` and `write` requests that are waiting for their answer."""

from concurrent.futures import Future
from typing import TYPE_CHECKING, NamedTuple

from ..amplifiers.clock import local_clock
from ..base.messages import Message, State
from ..base.requests import DecideRequest
from ..selection.choice_request import ChoiceRequest, WriteRequest

if TYPE_CHECKING:
    from ..decoding.decision import Decision
    from ..engine.engine import Hop
    from .loop import Daemon

NO_ANSWER = {"label": None, "confidence": None, "p": None}
GRACE_S = 0.25  # for the last samples to arrive


class _OpenDecision(NamedTuple):
    decision: "Decision"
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
        from ..decoding.decision import Decision  # slow to import, and a page should be up before that

        decision, deadline = Decision(request, self.daemon.setup.model), local_clock() + request.seconds + GRACE_S
        self._decisions.append(_OpenDecision(decision, deadline, Future(), reply))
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
        if self._decisions and message["type"] == "status":
            self._follow_state(message["state"])
        if self._choice:
            self._follow_choice(message, self._choice)

    def take_hop(self, hop: "Hop") -> None:
        if self._decisions:
            decoding = self.daemon.status.state is State.DECODING
            self._answer([each for each in self._decisions if each.decision.take(hop, decoding)])

    def _abandon(self, reply: Future) -> None:
        if self._chooser is reply:
            self.cancel()

    def _follow_state(self, state: str) -> None:
        """Without signal no hops come, so the clock ends a decision."""
        for each in self._decisions if state != State.DECODING else ():
            each.decision.forget()
        self._answer([each for each in self._decisions if local_clock() > each.deadline or state == State.STOPPED])

    def _answer(self, due: list[_OpenDecision]) -> None:
        refusal = {} if self.daemon.announcer.may_answer else NO_ANSWER
        for each in due:
            each.answer.set_result(each.decision.answer() | refusal)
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
