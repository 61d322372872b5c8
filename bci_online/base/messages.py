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
ACTIONS = (
    *("status", "pause", "resume", "sensitivity", "without", "model", "trust_channels", "baseline"),
    *("cue", "decide", "choose", "write", "cancel"),
)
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


def printable(text: str) -> str:
    """Text from elsewhere, without what a terminal would act on or an encoder refuse."""
    return "".join(character if character.isprintable() else " " for character in text)


def describe_choosing(message: Message) -> str:
    """A `round`, `choice` or `text` message in words."""
    if message["type"] == "text":
        return printable(f"{'Wrote' if message['done'] else 'So far'}: {message['text']}")
    if message["type"] == "round":
        named = {task: [each.strip() or "<space>" for each in dealt] for task, dealt in message["sides"].items()}
        sides = "; ".join(f"{task}: {', '.join(options)}" for task, options in named.items() if options)
        return printable(f"Round {message['number']}, in {message['reading_s']:g} s. {sides}")
    if message["option"] is None:
        return f"No choice. {message['reason']}"
    return printable(f"Chose {message['option']} ({message['confidence']:.2f}).")


def describe_trial(message: Message) -> str:
    """A `trial` message in words."""
    if message["reason"]:
        return f"Cued {message['task']}. {message['reason']}"
    if not message["learnt"]:
        return f"Cued {message['task']}, decoded {message['decoded']}."
    so_far = "" if message["auc"] is None else f" AUC so far {message['auc']:.2f}."
    return f"Cued {message['task']}, decoded {message['decoded']}; learnt.{so_far}"
