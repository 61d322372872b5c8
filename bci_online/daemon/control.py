"""Requests from other programs and from the pages."""

import json
import logging
import threading
from concurrent.futures import Future

import zmq

from ..base.errors import InputError
from ..base.messages import ACTIONS, Message, check_sensitivity
from ..deciding.decision import LONGEST_S, read_request
from ..model.bundle import load_model
from ..outputs.zeromq import Sockets
from .loop import Daemon

PATIENCE_S = 5.0  # with the main loop
MOST_WAITING = 64
log = logging.getLogger(__name__)


def answer(daemon: Daemon, request: object) -> Message:
    """Carry out `{"action": ..., "value": ...}`. It waits for the main loop, so call it from another thread."""
    deciding = isinstance(request, dict) and request.get("action") == "decide"
    return _reply(daemon, _begin(daemon, request), PATIENCE_S + (LONGEST_S if deciding else 0))


def _begin(daemon: Daemon, request: object) -> Future:
    try:
        if not isinstance(request, dict) or request.get("action") not in ACTIONS:
            raise InputError(f'A request is a JSON object whose "action" is one of {", ".join(ACTIONS)}.')
        return _ask(daemon, request["action"], request.get("value"))
    except InputError as error:
        refused: Future = Future()
        refused.set_exception(error)
        return refused


def _reply(daemon: Daemon, done: Future, timeout: float) -> Message:
    try:
        result = done.result(timeout)
    except (InputError, TimeoutError) as error:
        return {"ok": False, "error": str(error) or "The daemon is stopping."}
    return {
        "ok": True,
        "state": daemon.state.value,
        "reason": daemon.reason,
        "sensitivity": daemon.setup.options.sensitivity,
        "warnings": [*daemon.warnings, *daemon.setup.model.manifest.scores.warnings],
        "withheld": daemon.withheld.commands,
        **(result or {}),
    }


def _ask(daemon: Daemon, action: str, value: object) -> Future:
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
        return daemon.decide(*read_request(value))
    if action == "cue":
        daemon.request_cue(value if isinstance(value, str) else "")
    return daemon.request(paused={"pause": True, "resume": False}.get(action))


def _switch_model(daemon: Daemon, path: str) -> Future:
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

    def __init__(self, daemon: Daemon, sockets: Sockets, endpoint: str) -> None:
        self._daemon, self._socket = daemon, sockets.bind(zmq.ROUTER, endpoint)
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
                    waiting.append((envelope, _begin(self._daemon, _parsed(frames[-1]))))
                closing = self._closing.is_set()
                for entry in [entry for entry in waiting if entry[1].done() or closing]:
                    waiting.remove(entry)
                    envelope, done = entry
                    socket.send_multipart([*envelope, json.dumps(_reply(self._daemon, done, 0)).encode()])


def _parsed(frame: bytes) -> object:
    try:
        return json.loads(frame)
    except (ValueError, RecursionError):
        return None
