"""Requests on the public WebSocket: each client's, and the pace at which the server takes them all."""

import asyncio
import json
import math
import time
from collections.abc import Callable
from concurrent.futures import Future

from ..base.messages import Message

PER_SECOND = 100  # more than a game that sends its cue at every frame; as many again may come at once
MOST_REFUSED = 100  # a client is cut off once this many more requests were refused than taken
TOO_MANY = f"Too many requests. Send at most {PER_SECOND} a second."
REQUEST_S, CONNECTION_S, BURST_S = 0.003, 0.03, 0.06  # the server's time for each, and how much may be saved up


class Pace:
    """Spreads out the server's work, which would otherwise keep the interpreter from a hop. All clients share it."""

    def __init__(self) -> None:
        self._free_at = -math.inf

    async def turn(self, seconds: float) -> None:
        now = time.monotonic()
        self._free_at = max(self._free_at, now - BURST_S) + seconds
        await asyncio.sleep(max(self._free_at - now, 0))


class Requester:
    """`begin` gives the future of a request's reply, and must not block. `send` may be called from any thread."""

    def __init__(self, begin: Callable[[object], Future], send: Callable[[str], None]) -> None:
        self._begin, self._send = begin, send
        self._allowance, self._counted_at, self._refused = float(PER_SECOND), time.monotonic(), 0
        self._unanswered: set[Future] = set()

    @property
    def floods(self) -> bool:
        return self._refused > MOST_REFUSED

    def take(self, text: str | bytes) -> None:
        request = parsed(text)
        name = request.get("id") if isinstance(request, dict) else None
        if not self._within_allowance():
            self._reply(name, {"ok": False, "error": TOO_MANY})
        elif name is not None and not _is_id(name):
            self._reply(None, {"ok": False, "error": 'A request\'s "id" is a string or a number.'})
        else:
            reply = self._begin(request)
            self._unanswered.add(reply)
            reply.add_done_callback(lambda _: self._answered(name, reply))

    def close(self) -> None:
        """Nobody waits for the answers any more."""
        for reply in self._unanswered.copy():
            reply.cancel()

    def _within_allowance(self) -> bool:
        now = time.monotonic()
        self._allowance = min(self._allowance + (now - self._counted_at) * PER_SECOND, PER_SECOND)
        self._counted_at, allowed = now, self._allowance >= 1
        self._allowance -= allowed
        self._refused = max(self._refused + (-1 if allowed else 1), 0)
        return allowed

    def _answered(self, name: object, reply: Future) -> None:
        self._unanswered.discard(reply)
        if not reply.cancelled():
            self._reply(name, reply.result())

    def _reply(self, name: object, reply: Message) -> None:
        self._send(json.dumps({**reply, "type": "reply", "id": name if _is_id(name) else None}))


def _is_id(name: object) -> bool:
    return isinstance(name, str | int) or (isinstance(name, float) and math.isfinite(name))


def refusal(reason: str) -> Future:
    reply = Future[Message]()
    reply.set_result({"ok": False, "error": reason})
    return reply


def parsed(text: str | bytes) -> object:
    """Return the JSON value, or None if the text is not JSON."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
