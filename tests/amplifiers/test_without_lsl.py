"""Systems for which pylsl's wheel has no liblsl, or BrainFlow's no library, such as Linux on ARM."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from bci_online.recordings.reader import read_recording
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.processes import run, until


@pytest.fixture
def env(tmp_path):
    """With a liblsl that does not load."""
    (tmp_path / "liblsl.so").write_text("no library")
    return os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}


SERVE = ["bci-serve", "--model", FORMAT_1, "--bind", "tcp://127.0.0.1:*"]


@pytest.mark.parametrize(
    "line",
    [
        SERVE,
        [*SERVE, "--amp", "brainflow", "--board", "synthetic", "--lsl-out"],
        ["bci-replay", FIXTURES / "format1-record_raw.fif"],
        ["bci-demo", "--no-browser"],
    ],
)
def test_what_needs_lsl_names_the_cure(env, line):
    done = run(*line, env=env)
    assert done.returncode == 2
    assert "pip install mne-lsl" in done.stderr


def test_a_board_is_decoded_and_recorded_and_the_file_read(env, serve, tmp_path):
    names = "FC3,FC4,C3,C4,CP3,CP4,Cz,Pz,F1,F2,F3,F4,F5,F6,F7,F8"
    board = ["--amp", "brainflow", "--board", "synthetic", "--channels", names]
    daemon = serve(*board, "--dashboard", "--port", 0, "--record", tmp_path / "r.fif", model=FORMAT_1, env=env)
    until(lambda: daemon.of("score"), lambda: daemon.output)
    assert daemon.stop() == 0
    assert "Markers are neither sent nor received" in daemon.output
    assert read_recording(tmp_path / "r.fif").seconds > 0.5
    done = run("bci-decode", FIXTURES / "format1-record_raw.fif", "--model", FORMAT_1, env=env)
    assert (done.returncode, '"type":"command"' in done.stdout) == (0, True)


def without_libraries(package, folder):
    """An environment in which `package` lacks its compiled libraries."""
    libraries = shutil.ignore_patterns("*.so*", "*.dll", "*.dylib")
    shutil.copytree(Path(find_spec(package).origin).parent, folder / package, ignore=libraries)
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.skipif(sys.platform != "linux", reason="pylsl has its own library everywhere else")
def test_the_liblsl_of_mne_lsl_carries_a_replay_to_the_daemon(serve, start, runs, tmp_path):
    env = without_libraries("pylsl", tmp_path)
    assert "library file was not found" in run("python", "-c", "import pylsl", env=env).stderr
    daemon = serve(env=env)
    start("bci-replay", runs[2], "--speed", 3, "--loop", env=env)
    until(lambda: daemon.of("command"), lambda: daemon.output)


def test_a_brainflow_without_its_library_names_the_cure(tmp_path):
    env = without_libraries("brainflow", tmp_path)
    done = run(*SERVE, "--amp", "brainflow", "--board", "synthetic", env=env)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "x86-64 only" in done.stderr
