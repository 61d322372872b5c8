"""The daemon's ZeroMQ sockets."""

from pathlib import Path

import zmq
from pydantic_core import to_json

from ..base.errors import InputError
from ..base.messages import Message, encode
from .trust import ALLOWED, Gatekeeper, check_binding, load_key

BACKLOG = 1000  # messages held for a subscriber that does not read


class Sockets:
    """Binds sockets under one policy of trust."""

    def __init__(self, keys: Path | None = None, insecure: bool = False) -> None:
        self._protected = insecure or keys is not None
        self._pair = None
        if keys:
            self._pair = load_key(keys / "server.key_secret", "Give the folder that bci-keys made.")
            if not any((keys / ALLOWED).glob("*.key")):
                raise InputError(f"{keys / ALLOWED} admits no client. Add one with bci-keys {keys} --client NAME.")
        self._context = zmq.Context()
        # CURVE alone encrypts but admits anyone.
        self._gatekeeper = Gatekeeper(self._context, keys / ALLOWED) if keys else None

    def bind(self, kind: int, endpoint: str) -> zmq.Socket:
        check_binding(endpoint, self._protected)
        socket = self._context.socket(kind)
        socket.linger, socket.sndhwm, socket.maxmsgsize, socket.ipv6 = 300, BACKLOG, 2**16, "[" in endpoint
        if self._pair:
            socket.curve_publickey, socket.curve_secretkey = self._pair[0], self._pair[1] or b""
            socket.curve_server = True
        try:
            socket.bind(endpoint.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            socket.close()
            cure = (
                "Stop the other daemon or choose another port" if error.errno == zmq.EADDRINUSE else "Check the address"
            )
            raise InputError(f"Cannot bind {endpoint}: {zmq.strerror(error.errno or 0).lower()}. {cure}.") from error
        return socket

    def close(self) -> None:
        if self._gatekeeper:
            self._gatekeeper.close()
        self._context.term()


class ZmqOutput:
    """Two frames a message: the topic, then JSON."""

    def __init__(self, sockets: Sockets, endpoint: str) -> None:
        self._socket = sockets.bind(zmq.PUB, endpoint)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def publish(self, message: Message) -> None:
        topic = message["type"]
        # pydantic's encoder is faster, but refuses some text that a stream's name can bring into other messages.
        body = to_json(message, inf_nan_mode="null") if topic == "score" else encode(message).encode()
        self._socket.send(topic.encode(), zmq.SNDMORE)
        self._socket.send(body)

    def close(self) -> None:
        self._socket.close()
