import time

import numpy as np

from bci_online import load_model
from bci_online.amplifiers.brainflow_board import BoardIds, BoardShim
from bci_online.playback import decode_recording
from bci_online.recordings.reader import read_recording
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.processes import run, until
from tests.support.signals import of, p_right


def test_the_playback_board_is_decoded(serve, tmp_path):
    with np.load(FIXTURES / "format1-simulated.npz") as stored:
        signal = stored["signal"]
    cyton = BoardShim.get_board_descr(BoardIds.CYTON_BOARD)
    rows = np.zeros((cyton["num_rows"], len(signal)))
    rows[cyton["eeg_channels"]], rows[cyton["timestamp_channel"]] = signal.T, time.time() + np.arange(len(signal)) / 250
    np.savetxt(tmp_path / "board.csv", rows.T, "%f", "\t")
    options = ["--board-option", f"file={tmp_path / 'board.csv'}", "--board-option", "master_board=cyton"]
    names = ",".join(load_model(FORMAT_1).channels)
    daemon = serve(
        "--amp",
        "brainflow",
        "--board",
        "playback",
        *options,
        "--channels",
        names,
        "--record",
        tmp_path / "r.fif",
        model=FORMAT_1,
    )
    until(lambda: daemon.of("command"), lambda: daemon.output)
    assert daemon.stop() == 0
    recording = read_recording(tmp_path / "r.fif")
    np.testing.assert_allclose(recording.signal.T[:200], signal[:200], atol=1e-4)
    offline = of(decode_recording(recording, load_model(FORMAT_1)), "score")
    np.testing.assert_allclose(p_right(offline)[-20:], p_right(daemon.messages)[-20:], atol=1e-4)


def test_the_synthetic_board_is_recorded(start, page, tmp_path):
    recorder = start("bci-record", "-o", tmp_path / "s.fif", "--amp", "brainflow", "--board", "synthetic", "--port", 0)
    page.goto(recorder.says(r"Open (\S+)")[1])
    page.click("#start")
    page.locator("#cue", has_text="L").or_(page.locator("#cue", has_text="R")).wait_for()
    assert recorder.stop() == 0
    recording = read_recording(tmp_path / "s.fif")
    assert (len(recording.channels), recording.rate) == (16, 250)
    assert recording.seconds > 4


def test_an_unknown_board_is_refused():
    done = run("bci-serve", "--amp", "brainflow", "--board", "toaster")
    assert (done.returncode, "no board 'toaster'" in done.stderr) == (2, True)
