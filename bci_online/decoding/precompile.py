"""Fills numba's cache from other processes on the first start after an install.

A process compiles one function at a time, and never gives back the memory that the compiler took.
Whatever a helper process leaves undone, its caller compiles when it comes to need it.
"""

import sys
import threading
from contextlib import ExitStack

import numpy as np

from ..base.jit import awaits_caching, helper_process, run_as_helper
from ..eeg import intake
from ..engine import limiter, scorer
from ..engine.engine import Engine, Options
from ..engine.monitor import ExpectedSignal, Monitor, conditioning, electrodes, hop_checks, reference
from ..model.manifest import CommandRule
from ..numerics.lanes import WIDTH, padded
from ..selection import rule
from ..starter.model import starter_model
from ..views import View, band, kernels

MONITOR_MODULES = (conditioning, electrodes, hop_checks, reference)
ENGINE_MODULES = (*MONITOR_MODULES, intake, band, kernels, limiter, scorer, rule)
POLL_S = 0.05


def engine_awaits_caching() -> bool:
    return any(map(awaits_caching, ENGINE_MODULES))


def cache_engine(stop: threading.Event) -> None:
    """Returns once all that a daemon runs is in the cache, or when `stop` is set."""
    with ExitStack() as stack:
        children = [stack.enter_context(helper_process(__name__, half)) for half in HALVES]
        while any(child.poll() is None for child in children) and not stop.wait(POLL_S):
            pass


def compile_views_and_rule() -> None:
    """Calls each function with the types that the engine and a calibration pass, in the order of their use."""
    identity, no_filter = np.eye(2), np.zeros((0, 6))
    _push_once(kernels.KernelView(no_filter, np.ones((1, WIDTH)), identity[None], np.zeros(2), identity))
    _push_once(band.BandView(no_filter, identity, 0.1))
    limiter.Limiter([2], 1.0).apply(np.zeros((1, 2), np.float32))
    settings = CommandRule(threshold=1, smoothing_s=1, refractory_s=1)
    rule.Rule(settings, 2, 0.05, repeat=False).simulate(np.zeros((1, 3)), np.ones(1, bool), 1.0)


def _push_once(view: View) -> None:
    view.stream([WIDTH], np.zeros(view.n_features)).push(padded((2 * WIDTH, 2), np.float32), WIDTH, 0, True, 0.0)


def compile_monitor_and_engine() -> None:
    """The monitor comes first, so that the engine finds the other half in the cache."""
    model = starter_model(["C3", "Cz", "C4", "Pz"], 250)
    Monitor(model.channels, model.rate, model.manifest.timing, expected=ExpectedSignal(np.ones((2, 4)), np.eye(4)))
    Engine(model, None, None, Options(learn=True))


HALVES = {"views": compile_views_and_rule, "monitor": compile_monitor_and_engine}

if __name__ == "__main__":
    run_as_helper(HALVES[sys.argv[1]])
