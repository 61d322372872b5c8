"""However a command is ended, it finishes its files and shows no traceback."""

import errno
import subprocess

import pytest

from bci_online.cli.windows import is_closed_pipe
from bci_online.recordings.reader import read_recording
from tests.support.processes import PATIENCE_S, WINDOWS, command_line, until


def test_decoding_into_a_closed_pipe_ends_quietly(runs, bundles):
    line = command_line("bci-decode", [runs[2], "--model", bundles["default"]])
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("{")
        process.stdout.close()
        assert "Error" not in process.stderr.read()
        assert process.wait(PATIENCE_S) == 0


def test_another_invalid_argument_is_not_taken_for_a_closed_pipe(capfd):
    assert not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument"))


@pytest.mark.parametrize("ending", ["SIGINT", "SIGHUP"] if WINDOWS else ["SIGINT"])
def test_ctrl_c_or_on_windows_a_closed_console_stops_the_daemon_in_good_order(serve, start, runs, tmp_path, ending):
    daemon = serve("--record", tmp_path / "r_raw.fif")
    start("bci-replay", runs[2], "--loop")
    until(lambda: daemon.of("score"), lambda: daemon.output)
    daemon.interrupt(ending)
    assert daemon.wait() == 0, daemon.output
    daemon.reaches("stopped", since=0)
    assert read_recording(tmp_path / "r_raw.fif").seconds > 0.5
