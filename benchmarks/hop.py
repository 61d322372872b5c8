"""One hop through `Decoder.push`, beside the alternatives."""

import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np

from bci_online import Decoder, Model
from bci_online.base.tasks import usual_task
from bci_online.engine.engine import Engine, Options
from bci_online.learning.update import learn

from . import peers
from .common import hops, person, race, report, require, simulated_model

ROUNDS, ROUND_S, CHECKED_HOPS = 6, 8, 80
SIZES = ((22, 250), (64, 500), (256, 2000))
# Packed arithmetic in x86 and in ARM assembly.
VECTOR_INSTRUCTION = re.compile(r"\tv?(?:fn?m(?:add|sub)\d+|mul|add|sub)p[sd]\t|\tf(?:ml[as]|mul|add|sub)(?:\.\d|\tv)")
ALLOCATION = re.compile(r"call [^\n]*@NRT_MemInfo_alloc")


def _agree(model: Model, names: list[str], blocks: list[np.ndarray], runners: dict) -> None:
    scores = [m["p_right"] for m in Decoder(model, names, adapt=False).push(np.concatenate(blocks)) if "p_right" in m]
    for name, run in runners.items():
        theirs = [run(block) for block in blocks]
        require(np.abs(np.subtract(scores[-20:], theirs[-20:])).max() < 1e-4, f"{name} gives other scores")


def _race_on(runners: dict, blocks: list[np.ndarray]) -> dict[str, float]:
    """Microseconds a hop. Each round goes on where the last ended, since a join would alarm the monitor.

    A round is long enough to hold all its periodic upkeep. The first, in which the monitor is watchful, is not counted.
    """
    per_round = len(blocks) // ROUNDS
    rounds = [race(runners, blocks[start : start + per_round], 1) for start in range(0, len(blocks), per_round)]
    return {name: float(np.median([times[name] for times in rounds[1:]])) for name in runners}


def paper() -> None:
    for n_channels, rate in SIZES:
        model = simulated_model("paper", n_channels, rate)
        blocks = hops(model, person(n_channels, rate, 2).generate(ROUNDS * ROUND_S * rate, None))
        runners = {
            "window": peers.WindowLoop(model),
            "scipy": peers.StatefulScipy(model, c_loop=False),
            "scipy, C loop": peers.StatefulScipy(model, c_loop=True),
            "ezmsg": peers.Ezmsg(model),
            "toeplitz": peers.ToeplitzNumpy(model),
        }
        _agree(model, model.channels, blocks[:CHECKED_HOPS], runners)
        times = _race_on(runners | {"ours": Decoder(model).push}, blocks)
        ours, best = times["ours"], min(("scipy", "scipy, C loop", "ezmsg"), key=times.get)
        size = f"paper, {n_channels} ch/{rate} Hz, {ours:.1f} µs"
        for name, label, target in (("window", "MNE loop", 100), (best, best, 5), ("toeplitz", "numpy Toeplitz", 0)):
            ratio = times[name] / ours
            report(f"{size}: {label}", f"{times[name]:.0f} µs, {ratio:.1f} times", ratio >= target if target else None)


def default() -> None:
    model, source = simulated_model("default", 64, 500), person(64, 500, 2)
    blocks, columns = (
        hops(model, source.generate(ROUNDS * ROUND_S * 500, None)),
        [source.channels.index(c) for c in model.channels],
    )
    loop = peers.WindowLoop(model)
    runners = {"pyriemann": lambda block: loop(block[:, columns])}
    _agree(model, source.channels, blocks[:CHECKED_HOPS], runners)
    times = _race_on(runners | {"ours": Decoder(model, source.channels, learn=True).push}, blocks)
    ratio, share = times["pyriemann"] / times["ours"], times["ours"] / 50_000
    size = f"default, 64 ch/500 Hz, {times['ours']:.0f} µs"
    report(f"{size}: scipy + pyRiemann", f"{times['pyriemann']:.0f} µs, {ratio:.1f} times", ratio >= 30)
    report(f"{size}: share of a core, adapting", f"{share:.2%}", share < 0.01)


def learning() -> None:
    """From a trial's end until the new model is there, on 28 channels. The same forty trials come round and round."""
    model, session = simulated_model("default", 64, 500), person(64, 500, 2).session(40)
    engine = Engine(model, session.channels, 500, Options(learn=True), deferred=True)
    for number, event in enumerate(session.events):
        engine.push(session.signal.T[4000 * number :][:2000])
        engine.begin_trial(usual_task(event.label))
        engine.push(session.signal.T[4000 * number + 2000 :][:2000])
    trials, times = [trial for trial in iter(engine.next_trial, None) if not trial.problem], []
    require(len(trials) > 30 and len(model.channels) == 28, "the trials were not fit to learn from")
    for trial in trials * 15:
        start = time.perf_counter()
        model = learn(model, trial).model
        times.append(1000 * (time.perf_counter() - start))
    for first in (10, 150, len(times) - 30):
        typical, longest = np.median(times[first : first + 30]), max(times[first : first + 30])
        report(f"learning a 4 s trial after {first} others", f"{typical:.0f} ms, at most {longest:.0f}", longest < 400)


def scaling() -> None:
    times, memory = [], []
    for n_channels in (25, 250):
        model = simulated_model("paper", n_channels, 500)
        blocks = hops(model, person(n_channels, 500, 2).generate(ROUNDS * ROUND_S * 500, None))
        Decoder(model)
        tracemalloc.start()
        decoder = Decoder(model)
        memory.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        times.append(_race_on({"ours": decoder.push}, blocks)["ours"])
    growth = times[1] / times[0], memory[1] / memory[0]
    report(
        "hop of paper, 250 channels against 25",
        "time {:.1f} times, memory {:.1f} times".format(*growth),
        max(growth) <= 12,
    )


def generated_code() -> None:
    """Compiled afresh in a child, since numba cannot show code that came from its cache."""
    with tempfile.TemporaryDirectory() as cache:
        subprocess.run([sys.executable, "-m", __name__], check=True, env=os.environ | {"NUMBA_CACHE_DIR": cache})


def _inspect() -> None:
    from bci_online.engine.monitor import conditioning
    from bci_online.numerics import iir, matrices
    from bci_online.views import band, kernels

    source = person(64, 500, 2)
    Decoder(simulated_model("default", 64, 500), source.channels).push(source.generate(1000, None))
    for module in (conditioning, iir, kernels, band, matrices):
        for name, function in vars(module).items():
            if function is iir.section:  # which only loads coefficients
                continue
            if getattr(function, "signatures", None) and function.py_func.__module__ == module.__name__:
                vectors = len(VECTOR_INSTRUCTION.findall("".join(function.inspect_asm().values())))
                allocations = len(ALLOCATION.findall("".join(function.inspect_llvm().values())))
                where = f"{module.__name__.rpartition('.')[2]}.{name}"
                outcome = f"{vectors} vector instructions, {allocations} allocations"
                report(where, outcome, vectors > 0 and not allocations)


if __name__ == "__main__":
    _inspect()
