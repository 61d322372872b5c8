"""Requests from other programs and from the pages."""

import json
import logging
import threading
from concurrent.futures import Future
from typing import TYPE_CHECKING

import zmq

from ..base.errors import InputError
from ..base.messages import ACTIONS, Message, State, check_sensitivity
from ..deciding.decision import read_request
from ..outputs.zeromq import Sockets

if TYPE_CHECKING:
    from .loop import Daemon

PATIENCE_S = 5.0  # with the main loop
MOST_WAITING = 64
log = logging.getLogger(__name__)


class Control:
    """Takes `{"action": ..., "value": ...}` to whichever daemon is running."""

    def __init__(self) -> None:
        self.daemon: Daemon | None = None

    def begin(self, request: object) -> Future:
        """The future gives the reply, which may be a refusal."""
        daemon, reply = self.daemon, Future[Message]()
        try:
            if not isinstance(request, dict) or request.get("action") not in ACTIONS:
                raise InputError(f'A request is a JSON object whose "action" is one of {", ".join(ACTIONS)}.')
            if daemon is None:
                raise InputError("The decoder is starting, or has no amplifier chosen on its page. Try again then.")
            asked = _ask(daemon, request["action"], request.get("value"))
            asked.add_done_callback(lambda done: reply.set_result(_reply(daemon, done)))
        except InputError as error:
            reply.set_result({"ok": False, "error": str(error)})
        return reply

    def answer(self, request: object) -> Message:
        """It waits for the main loop, so call it from another thread."""
        return _reply_within(self.begin(request), PATIENCE_S)


def _reply_within(reply: Future, timeout: float) -> Message:
    try:
        return reply.result(timeout)
    except TimeoutError:
        return {"ok": False, "error": "The daemon is stopping."}


def _reply(daemon: "Daemon", done: Future) -> Message:
    if error := done.exception():
        return {"ok": False, "error": str(error)}
    return {
        "ok": True,
        "state": daemon.status.state.value,
        "reason": daemon.status.reason,
        "sensitivity": daemon.setup.options.sensitivity,
        "warnings": [*daemon.status.warnings, *daemon.setup.model.manifest.scores.warnings],
        "withheld": daemon.withheld.commands,
        **(done.result() or {}),
    }


def _ask(daemon: "Daemon", action: str, value: object) -> Future:
    if action == "sensitivity":
        return daemon.request(sensitivity=check_sensitivity(value))
    if action == "without":
        if not (isinstance(value, list) and all(isinstance(name, str) for name in value)):
            raise InputError('"without" takes a list of channel names, which may be empty.')
        return daemon.request(without=value)
    if action == "trust_channels":
        if not isinstance(value, bool | None):
            raise InputError('"trust_channels" takes true or false.')
        return daemon.request(trust_channels=value is not False)
    if action == "model":
        return _switch_model(daemon, value if isinstance(value, str) else "")
    if action == "decide":
        limits, timing = read_request(value), daemon.setup.model.manifest.timing
        return daemon.inbox.ask(lambda: daemon.decisions.begin(*limits, timing, daemon.status.state is State.DECODING))
    if action == "cue":
        daemon.request_cue(value if isinstance(value, str) else "")
    return daemon.request(paused={"pause": True, "resume": False}.get(action))


def _switch_model(daemon: "Daemon", path: str) -> Future:
    from ..model.bundle import load_model  # slow to import, and a page should be up before that

    try:
        model = load_model(path)
    except OSError as error:
        raise InputError(f'"model" takes the path of a bundle on the daemon\'s machine: {error.strerror}.') from error

    def say(done: Future) -> None:
        if not done.exception():
            log.info("Switched to the model %s. %s", path, model.caution())

    switched = daemon.request(model=model)
    switched.add_done_callback(say)
    return switched


class ControlSocket:
    """Answers REQ clients on a thread of its own. It is a ROUTER, so that one client's `decide` delays no `pause`."""

    def __init__(self, control: Control, sockets: Sockets, endpoint: str) -> None:
        self._control, self._socket = control, sockets.bind(zmq.ROUTER, endpoint)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        waiting: list[tuple[list[bytes], Future]] = []
        with self._socket as socket:
            closing = False
            while not closing:
                if len(waiting) >= MOST_WAITING:
                    self._closing.wait(0.01)
                elif socket.poll(10 if waiting else 300):
                    frames = socket.recv_multipart()
                    envelope = frames[: frames.index(b"") + 1] if b"" in frames[:-1] else frames[:1]
                    waiting.append((envelope, self._control.begin(_parsed(frames[-1]))))
                closing = self._closing.is_set()
                for entry in [entry for entry in waiting if entry[1].done() or closing]:
                    waiting.remove(entry)
                    envelope, done = entry
                    socket.send_multipart([*envelope, json.dumps(_reply_within(done, 0)).encode()])


def _parsed(frame: bytes) -> object:
    try:
        return json.loads(frame)
    except (ValueError, RecursionError):
        return None
