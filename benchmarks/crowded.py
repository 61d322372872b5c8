"""The daemon on a computer that has other things to do."""

import json
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import zmq

from bci_online import save_model
from bci_online.calibration import calibrate
from tests.support.processes import free_port

from .common import person, program, report, require
from .live import TURNS, delays_in_turns, running, subscriber
from .offline import session_file

PATIENCE_S = 300.0  # for all to start


def busy_latency(folder: Path) -> None:
    """As `latency`, but no page draws. Instead a process spins, as a game would, through the turns of both."""
    _latency_beside("a busy core", folder, free_port(), "-c", "while True: pass")


def flooded_latency(folder: Path) -> None:
    """The same, but the process floods the daemon's WebSocket."""
    port = free_port()
    _latency_beside("a flood", folder, port, "-m", "benchmarks.flood", f"ws://127.0.0.1:{port}/ws")


def _latency_beside(what: str, folder: Path, port: int, *arguments: str) -> None:
    with running(sys.executable, *arguments) as other:
        delays, _ = delays_in_turns(folder, TURNS, port, "--websocket", "--control", "tcp://127.0.0.1:*")
        require(other.poll() is None, f"there was no longer {what}")
    for label, percentile, aim in (("median", 50, 1.5), ("99th percentile", 99, None)):
        ours, floor = (np.percentile(delays[name], percentile) for name in ("daemon", "relay"))
        report(
            f"beside {what}, {label} of {len(delays['daemon'])}, {ours:.2f} ms",
            f"relay {floor:.2f} ms, {ours / floor:.2f} times",
            ours <= aim * floor if aim else None,
        )


def many_daemons(folder: Path, count: int = 8, seconds: float = 60.0) -> None:
    """Each has a replay of its own, of 64 channels at 500 Hz. What is withheld while the others start counts too."""
    save_model(calibrate(person(64, 500, 1).session(40)), folder / "many.bci")
    recording = session_file(folder, 20, 64, 500, day=2)[0]
    with ExitStack() as stack:
        heard: dict[zmq.Socket, list[dict]] = {}
        daemons = []
        for number in range(count):
            endpoint, stream = f"tcp://127.0.0.1:{free_port()}", f"player-{number}"
            heard[stack.enter_context(subscriber(endpoint, ""))] = []
            options = ["--model", folder / "many.bci", "--bind", endpoint, "--stream", stream]
            daemons.append(stack.enter_context(running(program("bci-serve"), *options)))
            stack.enter_context(running(program("bci-replay"), recording, "--name", stream, "--loop", "--wait", 60))
        deadline = time.monotonic() + PATIENCE_S
        while not all(any(m.get("state") == "decoding" for m in messages) for messages in heard.values()):
            require(time.monotonic() < deadline, "not every daemon began to decode")
            _listen(heard, 1.0)
        starts = [len(messages) for messages in heard.values()]
        for daemon in daemons:
            daemon.cpu_percent()
        _listen(heard, seconds)
        cpu = sum(daemon.cpu_percent() for daemon in daemons)
    together = [messages[start:] for messages, start in zip(heard.values(), starts, strict=True)]
    commands = [sum(m["type"] == "command" for m in messages) for messages in together]
    require(min(commands) > 0, "a daemon gave no command")
    withheld = sum(max(m.get("withheld", 0) for m in messages) for messages in heard.values())
    skipping = sum(any("Skipped" in " ".join(m.get("warnings", ())) for m in messages) for messages in heard.values())
    report(
        f"{count} daemons and replays, {seconds:.0f} s, {cpu:.0f} % of a core",
        f"{sum(commands)} commands sent, {withheld} withheld; {skipping} daemons skipped signal",
        not (withheld or skipping),
    )


def _listen(heard: dict[zmq.Socket, list[dict]], seconds: float) -> None:
    poller, end = zmq.Poller(), time.monotonic() + seconds
    for socket in heard:
        poller.register(socket, zmq.POLLIN)
    while time.monotonic() < end:
        for socket, _ in poller.poll(100):
            heard[socket].append(json.loads(socket.recv_multipart()[1]))
