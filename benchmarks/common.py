"""Simulated models and timing, shared by the benchmarks."""

import itertools
import os
import sys
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from bci_online import Model
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.montage import template_sites
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.training.trainer import Trainer
from bci_online.recordings.options import ReadOptions
from bci_online.tools.demo.simulation import CHANNELS, SimulatedPerson


def program(name: str) -> str:
    return str(Path(sys.executable).with_name(name))


def plain_environment(**more: str) -> dict[str, str]:
    """For a command, which must limit BLAS threads by itself."""
    return {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")} | more


def person(n_channels: int, rate: float, seed: int) -> SimulatedPerson:
    """With all the default recipe's channels if there are over 22."""
    names = CHANNELS if n_channels <= 22 else (*load_recipe().channels.use, *template_sites())
    return SimulatedPerson(seed, rate, tuple(dict.fromkeys(names))[:n_channels])


@cache
def simulated_model(name: str, n_channels: int, rate: float) -> Model:
    """Of full size, but from few trials: only its cost matters."""
    recipe = load_recipe(name, {"cleaning": {"autoreject": False}, "bursts": {"channels": []}, "lda": {"ridge": 0.3}})
    trials = cut_trials([person(n_channels, rate, 1).session(10)], ReadOptions(), recipe)
    return Trainer(trials, recipe).fit(np.arange(len(trials))).model


def hops(model: Model, signal: np.ndarray) -> list[np.ndarray]:
    """`signal`, (samples, channels), as an amplifier's float32 chunks of one hop each."""
    sizes = model.hop_sizes * (len(signal) // round(model.rate))
    return [signal[a:b].astype(np.float32, order="C") for a, b in itertools.pairwise(np.cumsum([0, *sizes]))]


def race(runners: dict[str, Callable], blocks: list[np.ndarray], rounds: int = 7) -> dict[str, float]:
    """Microseconds a block: the median over rounds that take turns, so that a busy moment hits all alike."""
    times: dict[str, list[float]] = {name: [] for name in runners}
    for _ in range(rounds):
        for name, run in runners.items():
            start = time.perf_counter()
            for block in blocks:
                run(block)
            times[name].append((time.perf_counter() - start) / len(blocks) * 1e6)
    return {name: float(np.median(values)) for name, values in times.items()}


def report(measure: str, outcome: str, met: bool | None = None) -> None:
    print(f"{'' if met is None else 'met' if met else 'MISSED':<7}{measure:<58}{outcome}", flush=True)


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise SystemExit(f"The measurement is void: {otherwise}.")
