"""The running daemon: latency, start-up, memory and idleness."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pylsl
import zmq

from bci_online import load_model, save_model
from bci_online.amplifiers.markers import marker_outlet
from bci_online.amplifiers.outlet import eeg_outlet
from tests.support.browser import chromium
from tests.support.processes import free_port

from .common import hops, person, plain_environment, program, report, require, simulated_model

TURNS, TURN_S, WARM_UP_HOPS = 4, 18, 60
CUE_HOPS = 100
SUBSCRIBERS = 10
IMPORTS = "import numba, scipy.signal, pylsl, zmq"


@contextmanager
def running(*command: object, **environment: str) -> Iterator[psutil.Popen]:
    process = psutil.Popen(list(map(str, command)), stderr=subprocess.DEVNULL, env=plain_environment(**environment))
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def subscriber(endpoint: str, topic: str) -> zmq.Socket:
    socket = zmq.Context.instance().socket(zmq.SUB)
    socket.linger, socket.reconnect_ivl = 0, 5
    socket.subscribe(topic)
    socket.connect(endpoint)
    return socket


def serve_command(folder: Path, endpoint: str) -> list[object]:
    if not (folder / "live.bci").exists():
        save_model(simulated_model("default", 64, 500), folder / "live.bci")
    return [program("bci-serve"), "--model", folder / "live.bci", "--bind", endpoint, "--stream", "daemon"]


def paced(blocks: list[np.ndarray]) -> Iterator[np.ndarray]:
    """One a hop, as an amplifier sends them."""
    origin = time.perf_counter()
    for number, block in enumerate(blocks):
        time.sleep(max(origin + number * 0.05 - time.perf_counter(), 0))
        yield block


def _delays(outlet: pylsl.StreamOutlet, socket: zmq.Socket, blocks: list[np.ndarray], cues: Any) -> list[float]:
    """Milliseconds from each push to its score, once the window has filled."""
    delays = []
    for number, block in enumerate(paced(blocks)):
        stamp = pylsl.local_clock()
        if cues and number % CUE_HOPS == WARM_UP_HOPS and number + CUE_HOPS <= len(blocks):
            cues.push_sample([("left", "right")[number // CUE_HOPS % 2]], stamp)
        outlet.push_chunk(block, stamp)
        while socket.poll(1000 if number >= WARM_UP_HOPS else 0):
            if json.loads(socket.recv_multipart()[1])["time"] > stamp - 1e-3:
                delays += [1000 * (pylsl.local_clock() - stamp)] * (number >= WARM_UP_HOPS)
                break
    missing = len(blocks) - WARM_UP_HOPS - len(delays)
    require(not missing, f"{missing} scores of the {outlet.get_info().name()} are missing")
    return delays


def delays_in_turns(folder: Path, turns: int, port: int, *options: str) -> tuple[dict[str, list[float]], float]:
    """The daemon and the relay take turns, so only the daemon shares the cores with a dashboard that draws.

    The daemon learns from a cue every five seconds, and saves its model after each. Also returns its memory in MB.
    """
    source, dashboard = person(64, 500, 2), "--dashboard" in options
    learnt_file = folder / f"learnt-{port}.bci"
    blocks = hops(simulated_model("default", 64, 500), source.generate(500 * TURN_S, None))
    endpoints = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("daemon", "relay")}
    outlets = {name: eeg_outlet(name, source.channels, 500) for name in endpoints}
    delays: dict[str, list[float]] = {name: [] for name in endpoints}
    with ExitStack() as stack:
        relay = [sys.executable, "-m", "benchmarks.relay"]
        command = [*serve_command(folder, endpoints["daemon"]), "--port", port, "--learn", "--save", learnt_file]
        cues = marker_outlet("cues")
        daemon = stack.enter_context(running(*command, *options))
        stack.enter_context(running(*relay, "relay", endpoints["relay"], len(blocks[0])))
        stack.enter_context(running(*relay, "idle", *[*endpoints.values()] * (SUBSCRIBERS - 1)))
        sockets = {name: stack.enter_context(subscriber(endpoint, "score")) for name, endpoint in endpoints.items()}
        for name, outlet in outlets.items():
            require(outlet.wait_for_consumers(300), f"the {name} did not start")
        page = stack.enter_context(chromium()) if dashboard else None
        for _ in range(turns):
            for name, address in (("daemon", f"http://127.0.0.1:{port}/"), ("relay", "about:blank")):
                if page:
                    page.goto(address)
                delays[name] += _delays(outlets[name], sockets[name], blocks, cues if name == "daemon" else None)
                if page and name == "daemon":
                    require(page.get_attribute("#state", "data-state") == "decoding", "the dashboard shows no decoding")
        memory = daemon.memory_info().rss / 1e6
    learnt = load_model(learnt_file).manifest.scores.trials
    require(sum(learnt.values()) >= 2 * turns, "the daemon learnt from too few trials")
    return delays, memory


def latency(folder: Path) -> None:
    delays, memory = delays_in_turns(folder, TURNS, free_port(), "--dashboard")
    report("daemon, after learning and serving the dashboard", f"{memory:.0f} MB", memory < 300)
    for label, percentile, target in (("median", 50, 1.5), ("99th percentile", 99, 2)):
        ours, floor = (np.percentile(delays[name], percentile) for name in ("daemon", "relay"))
        report(
            f"LSL push to subscriber, {label} of {len(delays['daemon'])}, {ours:.2f} ms",
            f"relay {floor:.2f} ms, {ours / floor:.2f} times",
            ours <= target * floor,
        )


def start_up(folder: Path) -> None:
    ours, floor = [], []
    for _ in range(7):
        endpoint = f"tcp://127.0.0.1:{free_port()}"
        command, start = serve_command(folder, endpoint), time.perf_counter()
        with subscriber(endpoint, "status") as socket, running(*command):
            socket.recv_multipart()
            ours.append(time.perf_counter() - start)
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", IMPORTS], check=True, env=plain_environment())
        floor.append(time.perf_counter() - start)
    ratio = np.median(ours) / np.median(floor)
    report(
        f"warm start to the first status, {np.median(ours):.2f} s",
        f"imports {np.median(floor):.2f} s, {ratio:.2f} times",
        ratio <= 2,
    )


def footprint(folder: Path) -> None:
    """CPU and memory of the whole process. A spinning BLAS thread would show as a full core."""
    source = person(64, 500, 2)
    blocks = hops(simulated_model("default", 64, 500), source.generate(500 * 10, None))
    six = ["--dashboard", "--port", 0, "--control", "tcp://127.0.0.1:*", "--lsl-out", "--bursts", "--learn", "--record"]
    for label, options, environment in (
        ("daemon", [], {}),
        ("six options", [*six, folder / "warm.fif"], {}),
        ("six options, first start", [*six, folder / "cold.fif"], {"NUMBA_CACHE_DIR": str(folder / "empty")}),
    ):
        endpoint = f"tcp://127.0.0.1:{free_port()}"
        command, start = [*serve_command(folder, endpoint), *options], time.perf_counter()
        with subscriber(endpoint, "status") as socket, running(*command, **environment) as daemon:
            socket.recv_multipart()
            seconds, searching = time.perf_counter() - start, daemon.cpu_percent(5)
            outlet = eeg_outlet("daemon", source.channels, 500)
            outlet.wait_for_consumers(10)
            silent = daemon.cpu_percent(5)
            for block in paced(blocks):
                outlet.push_chunk(block)
            decoding, memory = daemon.cpu_percent(), daemon.memory_info().rss / 1e6
            statuses = [json.loads(socket.recv_multipart()[1]) for _ in iter(lambda: socket.poll(0), 0)]
            require(statuses[-1]["state"] == "decoding", f"{label} did not decode")
        del outlet
        outcome = f"{searching:.1f} % searching, {silent:.1f} % silent, {decoding:.1f} % decoding"
        report(f"{label}, up in {seconds:.1f} s, {memory:.0f} MB", outcome, memory < 300 and max(searching, silent) < 3)
