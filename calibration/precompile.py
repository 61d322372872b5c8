"""Compiles the burst detector and the views on another core during the first calibration after an install.

A process compiles only one function at a time, and the calibration first needs others, for the signal monitor.
By the time it comes to these, it finds them in numba's cache. Whatever it does not find, it compiles itself.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bci_online import rule
from bci_online.jit import awaits_caching
from bci_online.model.manifest import CommandRule
from bci_online.numerics import matrices
from bci_online.numerics.lanes import WIDTH, padded
from bci_online.views import band, kernels

from .bursts import peaks, superlets
from .bursts.detect import BurstDetector
from .recipe import load_recipe


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Does nothing once the cache is filled."""
    if (os.cpu_count() or 1) < 2 or not any(map(awaits_caching, (superlets, peaks, matrices, band, kernels, rule))):
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            yield
        finally:
            child.kill()


def compile_all() -> None:
    """Calls each function with the types that a calibration passes, in the order in which it needs them."""
    noise = np.random.default_rng(0).standard_normal((1, 256))
    BurstDetector(128.0, 256, 64, (0, 1), load_recipe().bursts).detect(noise)
    identity, no_filter = np.eye(2), np.zeros((0, 6))
    matrices.logarithms(identity[None], identity, 0.1)
    kernel_view = kernels.KernelView(no_filter, np.ones((1, WIDTH)), identity[None], np.zeros(2), identity)
    for view in (kernel_view, band.BandView(no_filter, identity, 0.1)):
        stream = view.stream([WIDTH], np.zeros(view.n_features))
        stream.push(padded((2 * WIDTH, 2), np.float32), WIDTH, 0, True, 0.0)
    settings = CommandRule(threshold=1, smoothing_s=1, refractory_s=1)
    rule.Rule(settings, 2, 0.05, repeat=False).rehearse(np.zeros((1, 3)), np.ones(1, bool), 1.0)


if __name__ == "__main__":
    gc.disable()  # compiling makes many objects, and this process is short
    compile_all()
