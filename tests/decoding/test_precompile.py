import os
import subprocess
import sys

import pytest

FIRST_START = """
import sys, threading
import numpy as np
from numba.core import event
from bci_online import Decoder, load_model
from bci_online.decoding.precompile import cache_engine, engine_awaits_caching

stop = threading.Event()
stop.set()
cache_engine(stop)
assert engine_awaits_caching()
cache_engine(threading.Event())
assert not engine_awaits_caching()
with event.install_recorder("numba:compile") as compiled:
    for model in map(load_model, sys.argv[1:]):
        Decoder(model, learn=True).push(np.random.default_rng(0).normal(0, 10, (2000, len(model.channels))))
assert not compiled.buffer, [each.data for _, each in compiled.buffer]
"""


@pytest.mark.slow
def test_after_the_helpers_an_engine_compiles_nothing_and_a_stop_does_not_wait_for_them(bundles, tmp_path):
    command = [sys.executable, "-c", FIRST_START, *bundles.values()]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})
    assert done.returncode == 0, done.stderr
