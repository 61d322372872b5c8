"""Where messages go. Each output is a small adapter that never makes the daemon wait."""

from typing import Protocol

from ..base.messages import Message


class Output(Protocol):
    def publish(self, message: Message) -> None: ...
