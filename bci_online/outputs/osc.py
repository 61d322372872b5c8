"""Messages as OSC over UDP."""

import contextlib
import socket

from pythonosc.osc_message_builder import build_msg

from ..base.errors import InputError
from ..base.messages import Message, printable
from .trust import is_loopback

ARGUMENTS = {
    "command": ("label", "confidence"),
    "release": ("label",),
    "cue": ("task", "seconds", "source"),
    "score": ("p_right", "evidence"),
    "status": ("state", "reason"),
    "round": ("number", "reading_s", "seconds"),
}


class OscOutput:
    """`/bci/TOPIC` with the ARGUMENTS of each. Other tasks than left and right send `/bci/task` for `/bci/score`."""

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
        if message["type"] == "round":  # the sides first, so that they are all there when the round begins
            for task, options in message["sides"].items():
                self._send("side", [task, *options])
        elif message["type"] == "choice":  # OSC programs seldom take a nil
            self._send("choice", [message["option"] or "", message["confidence"] or 0.0, message["reason"]])
        self._send(message["type"], [message[name] for name in ARGUMENTS.get(message["type"], ())])
        if message["type"] == "score" and message["p_right"] is None:
            for task, chance in (message.get("p") or {}).items():
                self._send("task", [task, chance, message["progress"][task]])

    def _send(self, topic: str, values: list) -> None:
        if values and None not in values:
            values = [printable(value) if isinstance(value, str) else value for value in values]
            with contextlib.suppress(OSError):  # nobody listens, or the buffer is full
                self._socket.sendto(build_msg(f"/bci/{topic}", values).dgram, self._address)

    def close(self) -> None:
        self._socket.close()
