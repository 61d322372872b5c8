"""Talking to a running daemon."""

import json
import math
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import zmq

from .errors import InputError
from .messages import DEFAULT_CONTROL, DEFAULT_ENDPOINT, STALE_COMMAND_S, Message
from .outputs.trust import use_client_keys


@contextmanager
def _connected(kind: int, endpoint: str, keys: str | os.PathLike | None) -> Iterator[zmq.Socket]:
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    with socket:
        socket.linger, socket.ipv6 = 0, "[" in endpoint
        if keys is not None:
            use_client_keys(socket, Path(keys))
        try:
            socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(f"{endpoint!r} is not an endpoint. Write it like {DEFAULT_ENDPOINT}.") from error
        yield socket


def subscribe(
    endpoint: str = DEFAULT_ENDPOINT,
    topics: Sequence[str] | None = None,
    *,
    keys: str | os.PathLike | None = None,
    timeout: float | None = None,
) -> Iterator[Message]:
    """Yield the daemon's messages, of all topics or of `topics`, as dicts.

    A command that has grown stale, because the caller was busy, is skipped. Raises TimeoutError when the daemon has
    been silent for `timeout` seconds. `keys` is a client folder made by `bci-keys`.
    """
    wanted = None if topics is None else {topics} if isinstance(topics, str) else set(topics)
    with _connected(zmq.SUB, endpoint, keys) as socket:
        for topic in {""} if wanted is None else wanted | {"status"}:
            socket.subscribe(topic)
        run, ahead, heard = None, math.inf, time.monotonic()
        while True:
            if not socket.poll(200):  # in steps, so that Ctrl-C works on Windows
                if timeout is not None and time.monotonic() - heard > timeout:
                    raise TimeoutError(f"Nothing from {endpoint} for {timeout:g} s. Is bci-serve running?")
                continue
            message, heard = json.loads(socket.recv_multipart()[1]), time.monotonic()
            # How far our clock is ahead of the daemon's: the least seen, with room for the two to drift.
            if message["run"] != run:
                run, ahead = message["run"], math.inf
            if message["type"] == "status":
                ahead = min(ahead + 2e-4, heard - message["time"])
            stale = message["type"] == "command" and heard - ahead - message["time"] > 2 * STALE_COMMAND_S
            if not stale and (wanted is None or message["type"] in wanted):
                yield message


def control(
    action: str,
    value: Any = None,
    *,
    endpoint: str = DEFAULT_CONTROL,
    keys: str | os.PathLike | None = None,
    timeout: float = 10.0,
) -> Message:
    """Ask a daemon started with `--control` to `pause`, `resume`, tell its `status`, or take a new `sensitivity`,
    `model` path or `without` list. Returns its reply; raises InputError if it refuses."""
    request = {"action": action, "value": os.path.abspath(value) if action == "model" and value else value}
    with _connected(zmq.REQ, endpoint, keys) as socket:
        socket.send_json(request)
        if not socket.poll(int(timeout * 1000)):
            raise TimeoutError(f"No answer from {endpoint} in {timeout:g} s. Was bci-serve started with --control?")
        reply = json.loads(socket.recv())
    if not reply["ok"]:
        raise InputError(reply["error"])
    return reply
