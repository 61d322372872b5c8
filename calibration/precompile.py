"""Compiles the burst detector and the views on another core during the first calibration after an install.

The calibration first needs other functions, for the signal monitor. By the time it comes to these, they are cached.
"""

import gc
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from bci_online.base.jit import awaits_caching, helper_process, run_as_helper
from bci_online.numerics import matrices

from .bursts import peaks


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Does nothing once the cache is filled. It asks only modules that import quickly, so the helper starts early."""
    with ExitStack() as stack:
        if (awaits_caching(peaks) or awaits_caching(matrices)) and (os.cpu_count() or 1) > 1:
            stack.enter_context(helper_process(__name__))
            gc.disable()  # this process compiles too, which makes many objects that last
            stack.callback(gc.enable)
            stack.callback(gc.freeze)
        yield


def compile_all() -> None:
    """Calls each function with the types that a calibration passes, in the order in which it needs them."""
    import numpy as np

    from bci_online.decoding.precompile import compile_views_and_rule

    from .bursts.detect import BurstDetector
    from .recipe import load_recipe

    noise = np.random.default_rng(0).standard_normal((1, 256))
    BurstDetector(128.0, 256, 64, (0, 1), load_recipe().bursts).detect(noise)
    matrices.logarithms(np.eye(2)[None], np.eye(2), 0.1)
    compile_views_and_rule()


if __name__ == "__main__":
    run_as_helper(compile_all)
