"""Requests from other programs and from the pages."""

import json
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import zmq

from ..base.errors import InputError
from ..base.messages import ACTIONS, Message, check_sensitivity
from ..base.requests import read_cue, read_decide, read_trust_channels, read_without
from ..base.threads import Background
from ..cues.arrivals import FROM_REQUESTS
from ..outputs.zeromq import Sockets
from ..selection.choice_request import read_choice, read_write
from ..web.requester import parsed, refusal
from .questions import Questions

if TYPE_CHECKING:
    from .loop import Daemon

PATIENCE_S = 5.0  # with the main loop
MOST_WAITING = 128  # unanswered requests, of all clients
BREATH_S = 0.002  # after each request on the socket, so that a flood leaves the interpreter to the main loop
STOPPING: Message = {"ok": False, "error": "The daemon is stopping."}
log = logging.getLogger(__name__)


class Control:
    """Takes `{"action": ..., "value": ...}` to whichever daemon is running. Every method suits any thread."""

    def __init__(self) -> None:
        self._questions: Questions | None = None  # of the daemon that is running
        self.refusals: dict[str, str] = {}  # the actions that this command does not take, each with its reason
        self._paused = False
        self._unanswered: set[Future] = set()

    @contextmanager
    def serving(self, daemon: "Daemon") -> Iterator[None]:
        daemon.status.paused = self._paused  # whoever paused the last daemon has not resumed
        self._questions = Questions(daemon)
        daemon.listeners.outputs.append(self._questions)
        daemon.listeners.of_hops.append(self._questions.take_hop)
        try:
            yield
        finally:
            self._questions, self._paused = None, daemon.status.paused
            for reply in self._unanswered.copy():
                _give(reply, STOPPING)

    def begin(self, request: object, may_open_files: bool = False) -> Future:
        """The future gives the reply, which may be a refusal. Cancel it if nobody waits for that any more."""
        questions, reply = self._questions, Future[Message]()
        try:
            action, value = self._checked(request, may_open_files)
            if questions is None:
                raise InputError("The decoder is starting, or has no amplifier chosen on its page. Try again then.")
            asked = _ask(questions, action, value, reply)
        except InputError as error:
            return refusal(str(error))
        self._unanswered.add(reply)
        reply.add_done_callback(self._unanswered.discard)
        asked.add_done_callback(lambda done: _give(reply, _reply(questions, done)))
        if self._questions is not questions:  # it has ended meanwhile
            _give(reply, STOPPING)
        return reply

    def answer(self, request: object) -> Message:
        """It waits for the main loop, so call it from another thread."""
        return _reply_within(self.begin(request), PATIENCE_S)

    def _checked(self, request: object, may_open_files: bool) -> tuple[str, object]:
        if not isinstance(request, dict) or (action := request.get("action")) not in ACTIONS:
            raise InputError(f'A request is a JSON object whose "action" is one of {", ".join(ACTIONS)}.')
        if action in self.refusals:
            raise InputError(self.refusals[action])
        if action == "model" and not may_open_files:
            raise InputError('"model" opens a file, which the WebSocket may never ask for. Use bci-control.')
        if len(self._unanswered) >= MOST_WAITING and action not in ("pause", "cancel"):
            raise InputError("Too many requests are waiting. Wait for their replies.")
        return action, request.get("value")


def _give(reply: Future, message: Message) -> None:
    with suppress(InvalidStateError):  # it was cancelled, or the daemon's end has answered it
        reply.set_result(message)


def _reply_within(reply: Future, timeout: float) -> Message:
    try:
        return reply.result(timeout)
    except TimeoutError:
        return STOPPING


def _reply(questions: Questions, done: Future) -> Message:
    daemon = questions.daemon
    if error := done.exception():
        return {"ok": False, "error": str(error)}
    return {
        "ok": True,
        "state": daemon.status.state.value,
        "reason": daemon.announcer.explain(daemon.status.state, daemon.status.reason),
        "usable": daemon.announcer.usable,
        "sensitivity": daemon.setup.options.sensitivity,
        "warnings": [*daemon.status.warnings, *daemon.setup.model.manifest.scores.warnings],
        "withheld": daemon.withheld.commands,
        "run": daemon.announcer.run,
        "round": questions.round,
        "writing": questions.text,
        **(done.result() or {}),
    }


def _ask(questions: Questions, action: str, value: object, reply: Future) -> Future:
    daemon = questions.daemon
    if action == "sensitivity":
        return daemon.request(sensitivity=check_sensitivity(value))
    if action == "without":
        return daemon.request(without=read_without(value))
    if action == "trust_channels":
        return daemon.request(trust_channels=read_trust_channels(value))
    if action == "model":
        return _switch_model(daemon, value if isinstance(value, str) else "")
    if action == "decide":
        return daemon.inbox.ask(partial(questions.decide, read_decide(value), reply))
    if action in ("choose", "write"):
        request = read_choice(value) if action == "choose" else read_write(value)
        return daemon.inbox.ask(partial(questions.choose, request, reply))
    if action == "baseline":
        from ..decoding.burst_feed import read_baseline  # slow to import, and a page should be up before that

        return daemon.inbox.ask(partial(daemon.begin_baseline, "request", read_baseline(value)))
    if action == "cancel":
        return daemon.inbox.ask(questions.cancel)
    if action in ("pause", "resume"):
        return daemon.request(paused=action == "pause")
    if action == "cue":
        cue = read_cue(value)
        daemon.engine.check_cue(cue.task, cue.seconds)
        daemon.cues.begin_trial(cue.task, cue.seconds, FROM_REQUESTS)
    return daemon.inbox.ask(lambda: None)


def _switch_model(daemon: "Daemon", path: str) -> Future:
    from ..model.bundle import load_model
    from ..storage.lineage import Lineage  # slow to import, and a page should be up before that

    try:
        model = load_model(path)
        lineage = Lineage.of(Path(path), model)
    except OSError as error:
        raise InputError(f'"model" takes the path of a bundle on the daemon\'s machine: {error.strerror}.') from error

    def say(done: Future) -> None:
        if not done.exception():
            log.info("Switched to the model %s. %s", path, daemon.announcer.caution)

    switched = daemon.request(model=model, lineage=lineage)
    switched.add_done_callback(say)
    return switched


class ControlSocket:
    """Answers REQ clients on a thread of its own. It is a ROUTER, so that one client's `decide` delays no `pause`."""

    def __init__(self, control: Control, sockets: Sockets, endpoint: str) -> None:
        self._control, self._socket = control, sockets.bind(zmq.ROUTER, endpoint)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._thread = Background("control", self._run)

    def close(self) -> None:
        self._thread.close()

    def _run(self, closing: threading.Event) -> None:
        waiting: list[tuple[list[bytes], Future]] = []
        with self._socket as socket:
            last = False
            while not last:
                if socket.poll(10 if waiting else 300):
                    frames = socket.recv_multipart()
                    envelope = frames[: frames.index(b"") + 1] if b"" in frames[:-1] else frames[:1]
                    waiting.append((envelope, self._control.begin(parsed(frames[-1]), may_open_files=True)))
                last = closing.wait(BREATH_S)
                for entry in [entry for entry in waiting if entry[1].done() or last]:
                    waiting.remove(entry)
                    envelope, done = entry
                    socket.send_multipart([*envelope, json.dumps(_reply_within(done, 0)).encode()])
