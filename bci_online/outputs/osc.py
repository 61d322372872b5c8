"""Messages as OSC over UDP."""

import contextlib
import socket
from collections.abc import Iterator

from pythonosc.osc_message_builder import build_msg

from ..base.errors import InputError
from ..base.messages import Message, printable
from .trust import is_loopback

# An address keeps its arguments for good, since a receiver may count them. A new field gets a new address.
ARGUMENTS = {
    "command": ("label", "confidence"),
    "release": ("label",),
    "cue": ("task", "seconds", "source"),
    "end": ("task",),
    "status": ("state", "reason"),
    "round": ("number", "reading_s", "seconds"),
    "text": ("text", "done"),
    "help": ("calling", "reason"),
    "burst_onset": ("channel",),
    "burst": ("channel", "duration", "amplitude", "frequency"),
}
RHYTHMS = ("mu", "beta", "burst_rate", "baseline_rate")


def osc_messages(message: Message) -> Iterator[tuple[str, list]]:
    """Yield the address, under `/bci/`, and the arguments of each OSC message that stands for `message`.

    What qualifies an event comes before it, so that the receiver has it when the event arrives.
    """
    topic = message["type"]
    if topic in ("command", "status"):
        yield "usable", [message["usable"]]
        if baseline := message.get("baseline"):
            yield "baseline", [baseline["source"], baseline["fixed"]]
    elif topic == "score":
        if message["p_right"] is not None:
            yield "score", [message["p_right"], message["evidence"]]
        else:
            yield from (("task", [task, p, message["progress"][task]]) for task, p in (message["p"] or {}).items())
        yield "axis", [message["axis"]]
    elif topic == "round":
        yield from (("side", [task, *options]) for task, options in message["sides"].items())
    elif topic == "choice":
        yield "choice", [message["option"] or "", message["confidence"] or 0.0, message["reason"]]
    elif topic == "trial":
        yield from (("trial_p", [task, p]) for task, p in (message.get("p") or {}).items())
        yield "trial", [message["task"], message["decoded"] or ""]
    elif topic == "rhythms":
        yield from (("rhythms", [channel, *(message[name][channel] for name in RHYTHMS)]) for channel in message["mu"])
    if topic in ARGUMENTS:
        yield topic, [message[name] for name in ARGUMENTS[topic]]


def _plain(value: object) -> object:
    """Many OSC programs take only text, integers and floats."""
    return printable(value) if isinstance(value, str) else int(value) if isinstance(value, bool) else value


class OscOutput:
    """Sends `osc_messages` to one address, and never waits."""

    def __init__(self, target: str, insecure: bool) -> None:
        host, _, port = target.rpartition(":")
        host = host or "127.0.0.1"
        if not (port.isdecimal() and 0 < int(port) < 65536):
            raise InputError(f"--osc {target!r} must be a port or HOST:PORT, such as 9000.")
        if not (insecure or is_loopback(host)):
            raise InputError(f"OSC to {host} leaves this machine unencrypted. Accept that with --insecure.")
        try:
            self._address = socket.gethostbyname(host), int(port)
        except OSError as error:
            raise InputError(f"--osc: {host!r} has no IPv4 address. Check the name.") from error
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def publish(self, message: Message) -> None:
        for address, values in osc_messages(message):
            if None not in values:
                with contextlib.suppress(OSError):  # nobody listens, or the buffer is full
                    self._socket.sendto(build_msg(f"/bci/{address}", list(map(_plain, values))).dgram, self._address)

    def close(self) -> None:
        self._socket.close()
