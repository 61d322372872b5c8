"""What the decoder and the daemon say, and how it goes over the wire."""

import json
from enum import StrEnum
from typing import Any

from .errors import InputError

Message = dict[str, Any]
DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"
DEFAULT_CONTROL = "tcp://127.0.0.1:5556"
STALE_COMMAND_S = 0.5  # the daemon sends no command whose newest sample is older
SENSITIVITY = (0.25, 4.0)
ACTIONS = ("status", "pause", "resume", "sensitivity", "without", "model")
_ENCODER = json.JSONEncoder(allow_nan=False, separators=(",", ":"))


class State(StrEnum):
    """The daemon's states. Commands are sent in DECODING only."""

    WAITING = "waiting"
    WARMING_UP = "warming_up"
    DECODING = "decoding"
    BAD_SIGNAL = "bad_signal"
    PAUSED = "paused"
    LOST = "lost"
    STOPPED = "stopped"


def encode(message: Message) -> str:
    """One line of strict JSON."""
    return _ENCODER.encode(message)


def check_sensitivity(value: object) -> float:
    """`value` as a sensitivity, if it is one."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not SENSITIVITY[0] <= value <= SENSITIVITY[1]:
        raise InputError(f"Sensitivity must be a number from {SENSITIVITY[0]:g} to {SENSITIVITY[1]:g}, not {value!r}.")
    return float(value)


class Numbering:
    """Gives the messages of successive decoders one run id and unbroken counts."""

    def __init__(self, run: str) -> None:
        self.run = run
        self._next: dict[str, int] = {}

    def stamp(self, message: Message) -> Message:
        topic = message["type"]
        message["run"], message["seq"] = self.run, self._next.get(topic, 0)
        self._next[topic] = message["seq"] + 1
        return message


def status(state: State, reason: str, time: float, usable: bool, **more: Any) -> Message:
    """A status message, not yet numbered."""
    head = {"v": 1, "type": "status", "run": "offline", "seq": 0, "time": time}
    return {**head, "state": state.value, "reason": reason, "usable": usable, **more}
