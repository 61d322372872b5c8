"""The running daemon: latency, start-up, memory and idleness."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pylsl
import zmq

from bci_online import save_model
from bci_online.sources.outlet import eeg_outlet
from tests.support.browser import chromium
from tests.support.processes import free_port

from .common import hops, person, program, report, simulated_model

SECONDS = 60
SUBSCRIBERS = 10


@contextmanager
def running(*command: object) -> Iterator[psutil.Popen]:
    process = psutil.Popen(list(map(str, command)), stderr=subprocess.DEVNULL)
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


def latency(folder: Path) -> None:
    """The daemon and the relay run side by side, half a hop apart, while Chromium shows the dashboard."""
    source, port = person(64, 500, 2), free_port()
    blocks = hops(simulated_model("default", 64, 500), source.generate(500 * (SECONDS + 5), None))
    endpoints = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("daemon", "relay")}
    outlets = {name: eeg_outlet(name, source.channels, 500) for name in endpoints}
    delays: dict[str, list[float]] = {name: [] for name in endpoints}
    with ExitStack() as stack:
        daemon = stack.enter_context(
            running(*serve_command(folder, endpoints["daemon"]), "--dashboard", "--port", port)
        )
        stack.enter_context(running(sys.executable, "-m", "benchmarks.relay", "relay", endpoints["relay"], 25))
        stack.enter_context(
            running(sys.executable, "-m", "benchmarks.relay", "idle", *[*endpoints.values()] * (SUBSCRIBERS - 1))
        )
        sockets = {name: stack.enter_context(subscriber(endpoint, "score")) for name, endpoint in endpoints.items()}
        for outlet in outlets.values():
            outlet.wait_for_consumers(60)
        page = stack.enter_context(chromium())
        page.goto(f"http://127.0.0.1:{port}/")
        origin = time.perf_counter()
        for number, block in enumerate(blocks):
            for half, (name, outlet) in enumerate(outlets.items()):
                time.sleep(max(origin + (number + half / 2) * 0.05 - time.perf_counter(), 0))
                stamp = pylsl.local_clock()
                outlet.push_chunk(block, stamp)
                while sockets[name].poll(1000 if number >= 100 else 0):
                    if json.loads(sockets[name].recv_multipart()[1])["time"] > stamp - 1e-3:
                        delays[name] += [pylsl.local_clock() - stamp] * (number >= 100)
                        break
        busy = daemon.memory_info().rss / 1e6
        threads, inside = daemon.num_threads(), page.inner_text("#latency")
    for label, percentile, target in (("median", 50, 2), ("99th percentile", 99, 3)):
        ours, floor = (np.percentile(delays[name], percentile) * 1000 for name in endpoints)
        outcome = f"relay {floor:.2f} ms, {ours / floor:.2f} times"
        report(
            f"LSL push to subscriber, {label} of {len(delays['daemon'])}, {ours:.2f} ms",
            outcome,
            ours <= target * floor,
        )
    report("of that, until the daemon has the score", inside)
    report("daemon with the dashboard open", f"{busy:.0f} MB, {threads} threads", busy < 300)


def start_up(folder: Path) -> None:
    ours, floor = [], []
    for _ in range(7):
        endpoint = f"tcp://127.0.0.1:{free_port()}"
        command, start = serve_command(folder, endpoint), time.perf_counter()
        with subscriber(endpoint, "status") as socket, running(*command):
            socket.recv_multipart()
            ours.append(time.perf_counter() - start)
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", "import numba, scipy.signal, pylsl, zmq"], check=True)
        floor.append(time.perf_counter() - start)
    ratio = np.median(ours) / np.median(floor)
    report(
        f"warm start to the first status, {np.median(ours):.2f} s",
        f"imports {np.median(floor):.2f} s, {ratio:.2f} times",
        ratio <= 2,
    )


def idleness(folder: Path) -> None:
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with subscriber(endpoint, "status") as socket, running(*serve_command(folder, endpoint)) as daemon:
        socket.recv_multipart()
        searching = daemon.cpu_percent(5)
        outlet = eeg_outlet("daemon", person(64, 500, 2).channels, 500)
        outlet.wait_for_consumers(10)
        connected = daemon.cpu_percent(5)
    report(
        "CPU without samples",
        f"{searching:.1f} % searching, {connected:.1f} % connected",
        max(searching, connected) < 3,
    )
