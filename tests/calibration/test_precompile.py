import os
import subprocess
import sys

SAME_TYPES = """
import sys
from bci_online import rule
from bci_online.calibration import calibrate, precompile
from bci_online.calibration.bursts import peaks, superlets
from bci_online.numerics import matrices
from bci_online.views import band, kernels

def signatures():
    bursts = superlets._demodulate, superlets._multiply_powers, peaks._peel, peaks._each_extremum
    views = matrices._each_logarithm, band._push, kernels._push, rule._rehearse
    return [list(function.signatures) for function in (*bursts, *views)]

precompile.compile_all()
ahead = signatures()
calibrate(sys.argv[1], left="T1", right="T2")
assert all(ahead) and signatures() == ahead, (ahead, signatures())
"""

CACHING = """
import os, time, doubling
from bci_online.jit import awaits_caching
assert awaits_caching(doubling)
doubling.double(1.0)
assert not awaits_caching(doubling)
os.utime(doubling.__file__, (time.time() + 60,) * 2)
assert awaits_caching(doubling)
"""


def python(code, *arguments, **options):
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr


def test_what_is_compiled_ahead_is_what_a_calibration_calls(runs):
    python(SAME_TYPES, runs[0])


def test_a_module_awaits_caching_until_it_is_compiled_and_again_when_it_changes(tmp_path):
    (tmp_path / "doubling.py").write_text("from bci_online.jit import hot\n@hot\ndef double(x): return 2 * x\n")
    python(CACHING, cwd=tmp_path, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
