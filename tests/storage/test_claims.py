import subprocess
import sys
from contextlib import closing

import pytest

from bci_online.storage.claims import Claim, abandoned

HOLDER = """
import itertools, sys, pathlib
from bci_online.storage.claims import first_free
sys.stdin.readline()
claims = [first_free(pathlib.Path(f"{n}.bci") for n in itertools.count()) for _ in range(10)]
print(*(claim.path for claim in claims), flush=True)
sys.stdin.read()
"""


def test_processes_that_race_get_different_names_and_a_kill_frees_them(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    holders = [subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) for _ in range(3)]
    try:
        for holder in holders:
            print(file=holder.stdin, flush=True)
        names = [name for holder in holders for name in holder.stdout.readline().split()]
        assert len(set(names)) == 30
        assert not Claim(tmp_path / names[0]).take()
        assert not list(abandoned(tmp_path))
    finally:
        for holder in holders:
            holder.kill()
            holder.communicate()
    for name in names[1:]:
        with closing(Claim(tmp_path / name)) as claim:
            assert claim.take(patience_s=60)
    assert [path.name for path in abandoned(tmp_path)] == names[:1]
    assert not list(tmp_path.iterdir())


def test_a_claim_makes_no_folder(tmp_path):
    with pytest.raises(FileNotFoundError):
        Claim(tmp_path / "unplugged" / "eeg.fif").take()
    assert not list(tmp_path.iterdir())
