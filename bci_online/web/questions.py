"""The open round of any choice, whichever program asked for it."""

from ..base.messages import Message, State

LATE_S = 1.0  # a round that outlasts its stated length by this much has lost its signal


class Questions:
    def __init__(self) -> None:
        self._round: Message | None = None
        self._void = False
        self._text = ""

    @property
    def open(self) -> bool:
        return self._round is not None

    def take(self, message: Message) -> None:
        kind = message["type"]
        if kind == "round":
            self._round, self._void = message, False
        elif kind == "choice":
            self._round, self._text = None, ""
        elif kind == "text" and not (message["done"] or message["reason"]):
            self._text = message["text"]
        elif kind == "status" and message["state"] != State.DECODING:
            self._void = True

    def describe(self, now: float) -> dict | None:
        """The page's part `question`. Its rows are lit only while an effort would count."""
        if not (asked := self._round):
            return None
        task_s = now - asked["time"] - asked["reading_s"]
        phase = "dark" if self._void or task_s > asked["seconds"] + LATE_S else "reading" if task_s < 0 else "doing"
        return {name: asked[name] for name in ("options", "sides", "number")} | {"phase": phase, "text": self._text}
