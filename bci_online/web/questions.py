"""Choices on the page: it asks for them, and shows the rounds of any, whichever program asked."""

from collections.abc import Callable
from concurrent.futures import Future

from ..base.messages import Message
from ..deciding.choice_request import read_choice
from .page import Page

SLOW_READING = 2.5  # times the usual


class Questions:
    """`begin` takes a request for the daemon, and returns the future of its reply without waiting."""

    def __init__(self, page: Page, begin: Callable[[dict], Future]) -> None:
        self._page, self._begin = page, begin
        self._round: Message | None = None
        self._choice: Message | None = None

    @property
    def open(self) -> bool:
        return self._round is not None

    def ask(self, options: object) -> None:
        usual_s = read_choice({"options": options}).first_reading_s
        reading_s = SLOW_READING * usual_s if self._page.wishes.slow_reading else None
        reply = self._begin({"action": "choose", "value": {"options": options, "reading_s": reading_s}})
        reply.add_done_callback(self._tell_refusal)

    def take(self, message: Message) -> None:
        if message["type"] == "round":
            self._round = message
        elif message["type"] == "choice":
            self._choice, self._round = message, None

    def describe(self, now: float) -> dict:
        """The page's parts `choice` and `question`."""
        question = None
        if asked := self._round:
            question = {name: asked[name] for name in ("options", "sides", "number")}
            question["reading"] = now < asked["time"] + asked["reading_s"]
        return {"choice": self._choice, "question": question}

    def _tell_refusal(self, reply: Future) -> None:
        if not reply.result()["ok"]:
            self._page.tell(refusal=reply.result()["error"])
