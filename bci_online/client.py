"""Talking to a running daemon."""

import json
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import zmq

from .base.errors import InputError
from .base.messages import DEFAULT_CONTROL, DEFAULT_ENDPOINT, STALE_COMMAND_S, Message, State
from .base.requests import read_decide
from .base.staleness import DaemonClock
from .outputs.trust import use_client_keys
from .selection import choice_request

_USUAL = read_decide(None)
SILENCE_S = 1.5  # a status comes twice a second
LOOK_MS = 50  # how often `choose` asks for the round that is going on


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
    """Listen to a running daemon.

    Parameters
    ----------
    endpoint : str
        The daemon's `--bind` address.
    topics : sequence of str, optional
        Such as `["command", "release"]`. By default all.
    keys : path-like, optional
        A client folder made by `bci-keys`.
    timeout : float, optional
        Seconds of silence after which TimeoutError is raised. By default it waits for ever.

    Yields
    ------
    dict
        Each message. A command that has grown stale, because the caller was busy, is skipped; its release is not.
        If the daemon falls silent or restarts while a command is held, a `release` is made up for it.

    Examples
    --------
    >>> for message in subscribe(topics=["command"]):
    ...     print(message["label"])
    """
    wanted = None if topics is None else {topics} if isinstance(topics, str) else set(topics)
    with _connected(zmq.SUB, endpoint, keys) as socket:
        for topic in {""} if wanted is None else wanted | {"status", "command", "release"}:
            socket.subscribe(topic)
        for message in _released(_fresh(socket, endpoint, timeout)):
            if wanted is None or message["type"] in wanted:
                yield message


def _fresh(socket: zmq.Socket, endpoint: str, timeout: float | None) -> Iterator[Message | None]:
    """Yield all messages but stale commands, and None while the daemon is silent or far behind."""
    run, clock = None, DaemonClock()
    heard = emptied = time.monotonic()
    while True:
        if not socket.poll(0):
            emptied = time.monotonic()
            if not socket.poll(200):  # in steps, so that Ctrl-C works on Windows
                silent_s, limit_s = time.monotonic() - heard, math.inf if timeout is None else timeout
                if silent_s > min(SILENCE_S, limit_s):
                    yield None
                if silent_s > limit_s:
                    raise TimeoutError(f"Nothing from {endpoint} for {timeout:g} s. Is bci-serve running?")
                continue
        message, heard = json.loads(socket.recv_multipart()[1]), time.monotonic()
        if message["run"] != run:
            run, clock = message["run"], DaemonClock()
        if message["type"] == "status":
            clock.hear_status(message["time"], heard, heard - emptied)
            if clock.age(message["time"], heard) > SILENCE_S:
                yield None
        if message["type"] != "command" or clock.age(message["time"], heard) <= 2 * STALE_COMMAND_S:
            yield message


def _released(messages: Iterator[Message | None]) -> Iterator[Message]:
    """Pass messages on, and release a held command whenever the daemon cannot be known to be holding it still."""
    held, let_go = None, False
    for message in messages:
        if held and (message is None or message["run"] != held["run"] or message["type"] == "command"):
            yield {name: held[name] for name in held if name not in ("confidence", "usable")} | {"type": "release"}
            held, let_go = None, True
        if message is None:
            continue
        repeated = let_go and message["type"] == "release"
        if message["type"] in ("command", "release"):
            held, let_go = message if message["type"] == "command" else None, False
        if not repeated:
            yield message


def control(
    action: str,
    value: Any = None,
    *,
    endpoint: str = DEFAULT_CONTROL,
    keys: str | os.PathLike | None = None,
    timeout: float = 10.0,
) -> Message:
    """Send a request to a daemon that was started with `--control`.

    Parameters
    ----------
    action : {"status", "pause", "resume", "sensitivity", "without", "model", "cue", "decide", "choose", "cancel"}
    value : optional
        A number for "sensitivity", a list of channels for "without", a path for "model", a task or "rest" for "cue".
    endpoint : str
        The daemon's `--control` address.
    keys : path-like, optional
        A client folder made by `bci-keys`.
    timeout : float
        Seconds to wait before raising TimeoutError.

    Returns
    -------
    dict
        The reply, with `state`, `reason` and `sensitivity`. A refusal raises InputError instead.
    """
    request = {"action": action, "value": os.path.abspath(value) if action == "model" and value else value}
    with _connected(zmq.REQ, endpoint, keys) as socket:
        return _exchange(socket, request, endpoint, timeout)


def _exchange(socket: zmq.Socket, request: Message, endpoint: str, timeout: float = 10.0) -> Message:
    _send(socket, request)
    if not socket.poll(int(timeout * 1000)):
        raise TimeoutError(f"No answer from {endpoint} in {timeout:g} s. Was the daemon started with --control?")
    return _reply(socket)


def _send(socket: zmq.Socket, request: Message) -> None:
    """A socket that the daemon has refused would wait for ever to send. It gets no answer instead."""
    with suppress(zmq.Again):
        socket.send_json(request, zmq.NOBLOCK)


def _reply(socket: zmq.Socket) -> Message:
    reply = json.loads(socket.recv())
    if not reply["ok"]:
        raise InputError(reply["error"])
    return reply


def decide(
    seconds: float = _USUAL.seconds,
    confidence: float = _USUAL.confidence,
    *,
    endpoint: str = DEFAULT_CONTROL,
    keys: str | os.PathLike | None = None,
) -> Message:
    """Ask a daemon that was started with `--control` which task the person does from now on.

    Parameters
    ----------
    seconds : float
        The time limit, up to 60.
    confidence : float
        The answer comes early once it is this sure.
    endpoint, keys
        As for `control`.

    Returns
    -------
    dict
        `label` is the likeliest task, and `confidence` how likely. `p` gives every task's probability, and `seconds`
        the time that it took. A model of one task may answer "rest". `label` is None if the person seems to rest,
        the model has failed or the signal is unusable. A model that knows rest also gives "rest" in `p`.

    Examples
    --------
    >>> print("Left for yes, right for no.")
    >>> agreed = decide(seconds=4)["label"] == "left"
    """
    value = {"seconds": seconds, "confidence": confidence}
    return control("decide", value, endpoint=endpoint, keys=keys, timeout=read_decide(value).seconds + 10)


def choose(
    options: Sequence[str],
    confidence: float = choice_request.CONFIDENCE,
    *,
    priors: Sequence[float] | None = None,
    reading_s: float | None = None,
    on_round: Callable[[Message], object] | None = None,
    on_void: Callable[[str], object] | None = None,
    timeout: float | None = None,
    endpoint: str = DEFAULT_CONTROL,
    keys: str | os.PathLike | None = None,
) -> Message:
    """Let the person pick an option, through a daemon that was started with `--control`.

    Parameters
    ----------
    options, confidence, priors, reading_s
        As for `Decoder.choose`.
    on_round : callable, optional
        Is given each `round` message, to show the person its `sides`. It must return promptly.
    on_void : callable, optional
        Is given the reason when a bad signal, a pause or a lost amplifier ends a round. Tell the person to relax.
    timeout : float, optional
        Seconds after which the choice is cancelled. By default it waits until the daemon ends it.
    endpoint, keys
        As for `control`.

    Returns
    -------
    dict
        The `choice` message. `option` is None if there is no answer, and `reason` then says why. If the daemon dies,
        TimeoutError is raised. An exception, such as Ctrl-C, cancels the choice.

    Examples
    --------
    >>> choose(["water", "tea", "nothing"], on_round=lambda message: print(message["sides"]))["option"]
    """
    given = {"options": options, "confidence": confidence, "priors": priors, "reading_s": reading_s}
    value = choice_request.read_choice(given).model_dump()  # which also turns NumPy's types into plain ones
    return _ask_in_rounds({"action": "choose", "value": value}, {"round": on_round}, on_void, timeout, endpoint, keys)


def write(
    language: str = "en",
    *,
    reading_s: float | None = None,
    text: str = "",
    sentences: Sequence[str] = (),
    on_round: Callable[[Message], object] | None = None,
    on_text: Callable[[Message], object] | None = None,
    on_void: Callable[[str], object] | None = None,
    timeout: float | None = None,
    endpoint: str = DEFAULT_CONTROL,
    keys: str | os.PathLike | None = None,
) -> Message:
    """Let the person write a sentence, through a daemon that was started with `--control`.

    Parameters
    ----------
    language, reading_s, text, sentences
        As for `Decoder.write`.
    on_text : callable, optional
        Is given each `text` message but the last, to show the person what they have written. It must return promptly.
    on_round, on_void, timeout, endpoint, keys
        As for `choose`.

    Returns
    -------
    dict
        The last `text` message. If the person did not finish, `done` is False and `reason` says why.

    Examples
    --------
    >>> write("en", on_round=lambda message: print(message["sides"]))["text"]
    """
    value = {"language": language, "reading_s": reading_s, "text": text, "sentences": sentences}
    return _ask_in_rounds(
        {"action": "write", "value": value}, {"writing": on_text, "round": on_round}, on_void, timeout, endpoint, keys
    )


def _ask_in_rounds(
    request: Message,
    listeners: dict[str, Callable[[Message], object] | None],
    on_void: Callable[[str], object] | None,
    timeout: float | None,
    endpoint: str,
    keys: str | os.PathLike | None,
) -> Message:
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    with _connected(zmq.REQ, endpoint, keys) as asking, _connected(zmq.REQ, endpoint, keys) as watching:
        before = _exchange(watching, {"action": "status"}, endpoint)
        _send(asking, request)
        try:
            for status in _statuses(asking, watching, before["run"], endpoint, deadline):
                for topic, listener in listeners.items():
                    if listener and status.get(topic) not in (None, before.get(topic)):
                        listener(status[topic])
                if on_void and status["state"] not in (State.DECODING, before["state"]):
                    on_void(status["reason"])
                before = status
        except BaseException:
            with suppress(InputError, TimeoutError):
                if control("status", endpoint=endpoint, keys=keys, timeout=2)["run"] == before["run"]:
                    control("cancel", endpoint=endpoint, keys=keys, timeout=2)
            raise
        return _reply(asking)


def _statuses(asking: zmq.Socket, watching: zmq.Socket, run: str, endpoint: str, deadline: float) -> Iterator[Message]:
    """Ask for the status, which holds the open round, until `asking` has its reply. A silent daemon is an error."""
    poller = zmq.Poller()
    poller.register(asking, zmq.POLLIN)
    poller.register(watching, zmq.POLLIN)
    while not asking.poll(LOOK_MS):
        _send(watching, {"action": "cancel" if time.monotonic() > deadline else "status"})
        if not poller.poll(10_000):
            raise TimeoutError(f"The daemon at {endpoint} no longer answers.")
        if asking.poll(0):
            return
        status = json.loads(watching.recv())
        if status.get("run", run) != run:
            raise TimeoutError(f"The daemon at {endpoint} was restarted. Ask again.")
        if status["ok"]:
            yield status
