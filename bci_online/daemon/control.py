"""Requests from other programs and from the dashboard."""

import json
import logging
import threading

import zmq

from ..errors import InputError
from ..messages import ACTIONS, Message, check_sensitivity
from ..model.bundle import load_model
from ..outputs.zeromq import Sockets
from .loop import Daemon

log = logging.getLogger(__name__)


def answer(daemon: Daemon, request: object) -> Message:
    """Carry out `{"action": ..., "value": ...}`. It waits for the main loop, so call it from another thread."""
    try:
        if not isinstance(request, dict) or request.get("action") not in ACTIONS:
            raise InputError(f'A request is a JSON object whose "action" is one of {", ".join(ACTIONS)}.')
        daemon.request(**_changes(request["action"], request.get("value"))).result(timeout=5)
    except (InputError, TimeoutError) as error:
        return {"ok": False, "error": str(error) or "The daemon is stopping."}
    if request["action"] == "model":
        log.info("Switched to the model %s. %s", request["value"], daemon.setup.model.caution())
    return {
        "ok": True,
        "state": daemon.state.value,
        "reason": daemon.reason,
        "sensitivity": daemon.setup.sensitivity,
        "warnings": daemon.warnings,
        "withheld": daemon.withheld.commands,
    }


def _changes(action: str, value: object) -> dict:
    if action == "sensitivity":
        return {"sensitivity": check_sensitivity(value)}
    if action == "without":
        if not (isinstance(value, list) and all(isinstance(name, str) for name in value)):
            raise InputError('"without" takes a list of channel names, which may be empty.')
        return {"without": value}
    if action == "model":
        try:
            return {"model": load_model(value if isinstance(value, str) else "")}
        except OSError as error:
            raise InputError(
                f'"model" takes the path of a bundle on the daemon\'s machine: {error.strerror}.'
            ) from error
    return {} if action == "status" else {"paused": action == "pause"}


class ControlSocket:
    """A REP socket on a thread of its own, where loading a model delays no command."""

    def __init__(self, daemon: Daemon, sockets: Sockets, endpoint: str) -> None:
        self._daemon, self._socket = daemon, sockets.bind(zmq.REP, endpoint)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        with self._socket as socket:
            while not self._closing.is_set():
                if socket.poll(300):
                    try:
                        request = json.loads(socket.recv_multipart()[-1])
                    except (ValueError, RecursionError):
                        request = None
                    socket.send_json(answer(self._daemon, request))
