"""As on Linux on ARM, where pylsl's wheel has no liblsl: here pylsl is given a library that does not load."""

import os

import pytest

from bci_online.recordings.reader import read_recording
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.processes import run, until


@pytest.fixture
def env(tmp_path):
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
    assert "Install liblsl" in done.stderr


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
