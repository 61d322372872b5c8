"""The `decide` requests that are waiting for their answer."""

from concurrent.futures import Future
from typing import NamedTuple

from ..amplifiers.clock import local_clock
from ..base.messages import Message
from ..deciding.decision import Decision
from ..model.manifest import Timing

GRACE_S = 0.25  # for the last samples to arrive


class _Open(NamedTuple):
    decision: Decision
    deadline: float
    answer: Future


class Decisions:
    """An output that reads the published messages. Only the main loop's thread may call it."""

    def __init__(self) -> None:
        self._open: list[_Open] = []

    def begin(self, seconds: float, confidence: float, timing: Timing, decoding: bool) -> Future:
        decision = Decision(seconds, confidence, timing.window_s, timing.hop_s, decoding)
        self._open.append(_Open(decision, local_clock() + seconds + GRACE_S, Future()))
        return self._open[-1].answer

    def publish(self, message: Message) -> None:
        if not self._open:
            return
        for decision, deadline, answer in self._open:
            result = decision.take(message)
            if result or local_clock() > deadline or message.get("state") == "stopped":
                answer.set_result(result or decision.answer())
        self._open = [waiting for waiting in self._open if not waiting.answer.done()]
