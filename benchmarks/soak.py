"""A day of signal through the decoder, and a hundred deaths of the amplifier. The EEG is simulated.

python -m benchmarks.soak [day] [learning] [restarts]
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

import numpy as np
import psutil

from bci_online import Decoder, save_model, starter_model
from bci_online.amplifiers.lsl_scope import confine
from bci_online.base.tasks import usual_task
from bci_online.model.bundle import bundle_bytes
from bci_online.tools.demo.simulation import SimulatedPerson
from tests.support.processes import free_port

from .common import person, report, simulated_model
from .live import running, serve_command, subscriber

RESTARTS = 100
# A bare amplifier, which starts faster than bci-replay.
AMPLIFIER = """
import sys, time, numpy as np
from bci_online.amplifiers.outlet import eeg_outlet
signal, outlet = np.load(sys.argv[1]), eeg_outlet("daemon", sys.argv[2].split(","), 500)
outlet.wait_for_consumers(30)
start = time.perf_counter()
for n in range(0, len(signal), 25):
    time.sleep(max(start + n / 500 - time.perf_counter(), 0))
    outlet.push_chunk(signal[n : n + 25])
"""


def day() -> None:
    source, random = person(22, 250, 2), np.random.default_rng(0)
    signal = source.session(76).signal.T[: 250 * 600] + 85_000
    for name in ("paper", "default"):
        model = simulated_model(name, 22, 250)
        decoder, memory, unusable = Decoder(model, source.channels, adapt=False), [], 0
        for minute in range(24 * 60):
            piece = signal[minute % 10 * 15_000 :][:15_000].copy()
            if minute < 24 * 60 - 1:
                piece[random.integers(500, 13_000), random.integers(22)] += 10 ** random.uniform(2, 12)
                piece[random.integers(500, 13_000) :][: random.integers(1, 500)] = np.nan
            scores = [message["p_right"] for message in decoder.push(piece) if message["type"] == "score"]
            unusable += scores.count(None)
            memory.append(psutil.Process().memory_info().rss / 1e6)
        # The fresh decoder gets the ten seconds before as well, to fill its window and settle.
        last = np.concatenate([signal[-17_500:-15_000], piece])
        fresh = [m["p_right"] for m in Decoder(model, source.channels, adapt=False).push(last) if m["type"] == "score"]
        error, growth = np.abs(np.subtract(scores, fresh[-len(scores) :])).max(), max(memory[60:]) - memory[60]
        outcome = f"last minute within {error:.1g}; memory {growth:+.1f} MB after the first hour"
        report(f"24 h, {name}, {unusable:,} unusable windows", outcome, error < 1e-4 and growth < 5)


def learning() -> None:
    """A cued trial every eight seconds for a day, from the starter. Twenty minutes of signal come round and round."""
    source = SimulatedPerson(2, 125, ("FC3", "FC4", "C3", "C4", "CP3", "CP4", "Cz", "Pz"))
    session, decoder = source.session(150), Decoder(starter_model(source.channels, 125), source.channels, learn=True)
    trials, memory, sizes = session.signal.T[: 150 * 1000].reshape(150, 2, 500, -1), [], []
    for number in range(24 * 450):
        pause, task = trials[number % 150]
        decoder.push(pause)
        decoder.cue(usual_task(session.events[number % 150].label))
        decoder.push(task)
        if number % 450 == 449:
            memory.append(psutil.Process().memory_info().rss / 1e6)
            sizes.append(len(bundle_bytes(decoder.model)) / 1e6)
    learnt, growth = sum(decoder.model.manifest.scores.trials.values()), max(memory) - memory[0]
    outcome = f"memory {growth:+.1f} MB after the first hour; bundle {sizes[0]:.1f} to {sizes[-1]:.1f} MB"
    report(f"24 h, {learnt:,} trials learnt, AUC {decoder.model.auc:.2f}", outcome, growth < 5 and decoder.model.usable)


def restarts(folder: Path) -> None:
    source, endpoint = person(64, 500, 2), f"tcp://127.0.0.1:{free_port()}"
    np.save(folder / "signal.npy", source.generate(5000, "left").astype(np.float32))
    model = simulated_model("default", 64, 500)
    eager = model.manifest.commands.model_copy(update={"threshold": 1e-4, "refractory_s": 0.1, "repeat": True})
    save_model(model.with_manifest(commands=eager), folder / "live.bci")  # so that any lapse would show as a command
    state, commands, misplaced, recoveries, sizes, slowest = "", 0, 0, 0, [], 0.0

    def follow(until: str, seconds: float) -> bool:
        nonlocal state, commands, misplaced
        deadline = time.monotonic() + seconds
        while state != until and socket.poll(max(int(1000 * (deadline - time.monotonic())), 0)):
            message = json.loads(socket.recv_multipart()[1])
            state = message.get("state", state)
            commands += message["type"] == "command"
            misplaced += message["type"] == "command" and state != "decoding"
        return state == until

    with subscriber(endpoint, "") as socket, running(*serve_command(folder, endpoint)) as daemon:
        follow("waiting", 60)
        for _ in range(RESTARTS):
            with running(sys.executable, "-c", AMPLIFIER, folder / "signal.npy", ",".join(source.channels)):
                recoveries += follow("decoding", 15)
                follow("never", 0.5)
                sizes.append((daemon.num_threads(), daemon.num_fds(), daemon.memory_info().rss / 1e6))
                killed = time.monotonic()
            slowest = max(slowest, time.monotonic() - killed if follow("lost", 5) else np.inf)
    # A search for streams opens sockets for a moment, so the least of ten readings is the lasting level.
    # Memory settles during the first few connections.
    first, last = np.min(sizes[10:20], axis=0), np.min(sizes[-10:], axis=0)
    report(
        f"{RESTARTS} kills",
        f"{recoveries} recoveries; lost within {slowest:.2f} s",
        recoveries == RESTARTS and slowest < 2,
    )
    report(f"{commands} commands", f"{misplaced} outside decoding", commands > 0 and not misplaced)
    report(
        "threads, descriptors, MB",
        f"{first.round()} at first, {last.round()} at last",
        (last - first <= [0, 0, 3]).all(),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        confine(Path(name))
        parts = {"day": day, "learning": learning, "restarts": lambda: restarts(Path(name))}
        for part in sys.argv[1:] or parts:
            parts[part]()
