"""Compiles the burst detector and the views on another core during the first calibration after an install.

The calibration first needs other functions, for the signal monitor. By the time it comes to these, they are cached.
"""

import gc
import os
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from bci_online import rule
from bci_online.jit import awaits_caching
from bci_online.numerics import matrices
from bci_online.precompile import compile_views_and_rule, helper_process
from bci_online.views import band, kernels

from .bursts import peaks, superlets
from .bursts.detect import BurstDetector
from .recipe import load_recipe


def compiling_ahead() -> AbstractContextManager:
    """Does nothing once the cache is filled."""
    awaited = any(map(awaits_caching, (superlets, peaks, matrices, band, kernels, rule)))
    return helper_process(__name__) if awaited and (os.cpu_count() or 1) > 1 else nullcontext()


def compile_all() -> None:
    """Calls each function with the types that a calibration passes, in the order in which it needs them."""
    noise = np.random.default_rng(0).standard_normal((1, 256))
    BurstDetector(128.0, 256, 64, (0, 1), load_recipe().bursts).detect(noise)
    matrices.logarithms(np.eye(2)[None], np.eye(2), 0.1)
    compile_views_and_rule()


if __name__ == "__main__":
    gc.disable()  # compiling makes many objects, and this process is short
    compile_all()
