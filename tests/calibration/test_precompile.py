import os
import subprocess
import sys

import pytest

SAME_TYPES = """
import sys
from bci_online.selection import rule
from bci_online.calibration import calibrate, precompile
from bci_online.calibration.bursts import peaks, superlets
from bci_online.numerics import matrices
from bci_online.views import band, kernels

def signatures():
    bursts = superlets._demodulate, superlets._multiply_powers, peaks._peel, peaks._each_extremum
    views = matrices.whitened_log, band._push, kernels._push, rule._simulate
    return [list(function.signatures) for function in (*bursts, *views)]

precompile.compile_all()
ahead = signatures()
calibrate(sys.argv[1], left="T1", right="T2")
assert all(ahead) and signatures() == ahead, (ahead, signatures())
"""

CACHING = """
import doubling
from bci_online.base.jit import awaits_caching
print(awaits_caching(doubling), doubling.double(1.0), awaits_caching(doubling))
"""


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
def test_what_is_compiled_ahead_is_what_a_calibration_calls(runs):
    python(SAME_TYPES, runs[0])


@pytest.mark.slow
def test_a_module_awaits_caching_until_it_is_compiled_and_again_when_it_changes(tmp_path):
    source = tmp_path / "doubling.py"

    def after_writing(formula):
        source.write_text(f"from bci_online.base.jit import hot\n@hot\ndef double(x): return {formula}\n")
        return run()

    def run():
        return python(CACHING, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})

    assert after_writing("2 * x") == "True 2.0 False"
    assert run() == "False 2.0 False"
    assert after_writing("2.0 * x") == "True 2.0 False"
    os.utime(source, (2e9, 2e9))  # a checkout does this; some versions of numba compile anew
    assert run().endswith("False")
