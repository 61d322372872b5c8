import time

import numpy as np
import pytest
from brainflow.exit_codes import BrainFlowError, BrainFlowExitCodes

from bci_online import InputError, load_model
from bci_online.amplifiers.brainflow_board import BoardIds, BoardShim, BrainFlowAmplifier
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.link import Chunk, Link
from bci_online.cues.arrivals import TriggerChannels
from bci_online.cues.events import CueOptions
from bci_online.decoding.playback import decode_recording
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
    rows[19, 500] = 769
    np.savetxt(tmp_path / "board.csv", rows.T, "%f", "\t")
    options = ["--board-option", f"file={tmp_path / 'board.csv'}", "--board-option", "master_board=cyton"]
    options += ["--markers", "trigger19"]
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
    np.testing.assert_allclose(recording.signal[recording.eeg].T[:200], signal[:200], atol=1e-4)
    assert [(cue["task"], cue["source"]) for cue in daemon.of("cue")] == [("left", "trigger19")]
    assert [(event.onset, event.label) for event in recording.sources[0].events] == [(2.0, "769")]
    offline = of(decode_recording(recording, load_model(FORMAT_1)), "score")
    np.testing.assert_allclose(p_right(offline)[-20:], p_right(daemon.messages)[-20:], atol=1e-4)


def test_the_synthetic_board_is_recorded(start, page, tmp_path):
    recorder = start("bci-record", "-o", tmp_path / "s.fif", "--amp", "brainflow", "--board", "synthetic", "--port", 0)
    page.goto(recorder.says(r"Open (\S+)")[1])
    page.click("#start:text-is('Start anyway')")  # after a plain start, its fault would hold the cues back
    page.locator("#cue", has_text="L").or_(page.locator("#cue", has_text="R")).wait_for()
    assert recorder.stop() == 0
    recording = read_recording(tmp_path / "s.fif")
    assert (len(recording.channels), recording.rate) == (16, 250)
    assert recording.seconds > 4


def test_an_unknown_board_is_refused():
    done = run("bci-serve", "--amp", "brainflow", "--board", "toaster")
    assert (done.returncode, "no board 'toaster'" in done.stderr) == (2, True)


@pytest.mark.parametrize("skew_s", [0, -5, 5])
def test_stamps_in_milliseconds_on_the_boards_own_clock_are_no_gaps(own, monkeypatch, skew_s):
    """The synthetic board, with stamps as Neurosity's were reported."""
    get_data, row = BoardShim.get_board_data, BoardShim.get_timestamp_channel(BoardIds.SYNTHETIC_BOARD)

    def in_milliseconds(board):
        data = get_data(board)
        data[row] = (data[row] + skew_s) * 1000
        return data

    monkeypatch.setattr(BoardShim, "get_board_data", in_milliseconds)
    link, chunks = own(Link(BrainFlowAmplifier("synthetic", ()), lambda layout: None)), []
    until(lambda: chunks.extend(item for item in link.poll(0.1) if isinstance(item, Chunk)) or len(chunks) > 30)
    assert sum(chunk.after_gap for chunk in chunks) < 3  # a busy machine may stall the board
    assert chunks[-1].stamps[-1] == pytest.approx(local_clock(), abs=1)


@pytest.fixture
def ant_board(monkeypatch):
    """Stands in for the hardware behind ANT Neuro's description: it opens at 2,000 Hz unless told otherwise."""
    state = {"rate": 2000, "open": False, "streaming_at": None}

    def configure(board, command):
        if not (state["open"] and command.startswith("sampling_rate:")):
            raise BrainFlowError("unable to config board", BrainFlowExitCodes.INVALID_ARGUMENTS_ERROR)
        state["rate"] = int(command.removeprefix("sampling_rate:"))

    monkeypatch.setattr(BoardShim, "prepare_session", lambda board: state.update(open=True))
    monkeypatch.setattr(BoardShim, "release_session", lambda board: state.update(open=False))
    monkeypatch.setattr(BoardShim, "config_board", configure)
    monkeypatch.setattr(BoardShim, "get_board_sampling_rate", lambda board: state["rate"])
    monkeypatch.setattr(BoardShim, "start_stream", lambda board, size: state.update(streaming_at=state["rate"]))
    return state


@pytest.mark.parametrize(("commands", "rate"), [((), 2000), (("sampling_rate:500",), 500)])
def test_the_open_board_is_configured_and_asked_for_its_rate(ant_board, commands, rate):
    assert BoardShim.get_sampling_rate(BoardIds.ANT_NEURO_EE_221_BOARD) != rate
    checked = []
    layout = BrainFlowAmplifier("ant_neuro_ee_221", (), commands).connect(checked.append).layout
    assert (layout.rate, layout.unit, ant_board["streaming_at"], checked[-1]) == (rate, "volts", rate, layout)


def test_a_refused_command_is_named_and_the_board_released(ant_board):
    with pytest.raises(InputError, match="refuses --board-command 'gain:9'"):
        BrainFlowAmplifier("ant_neuro_ee_221", (), ("gain:9",)).connect(lambda layout: None)
    assert ant_board == {"rate": 2000, "open": False, "streaming_at": None}


def playback(tmp_path, master_board):
    cyton = BoardShim.get_board_descr(BoardIds.CYTON_BOARD)
    rows = np.ones((cyton["num_rows"], 500))
    rows[cyton["timestamp_channel"]], rows[cyton["marker_channel"]] = time.time() + np.arange(500) / 250, 0
    rows[cyton["marker_channel"], 20] = 770
    np.savetxt(tmp_path / "board.csv", rows.T, "%f", "\t")
    return BrainFlowAmplifier("playback", (f"file={tmp_path / 'board.csv'}", f"master_board={master_board}"))


def test_brainflows_own_marker_row_gives_markers(own, tmp_path):
    connection = own(playback(tmp_path, "cyton").connect(lambda layout: None))
    triggers = TriggerChannels(connection.layout.labels, 250, CueOptions())
    markers = until(lambda: triggers.read(*connection.pull(1)))
    assert [(marker.source, marker.label) for marker in markers] == [("Marker", "770")]


def test_a_file_of_another_master_board_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Ganglion, whose files have 15 columns.*master_board"):
        playback(tmp_path, "ganglion")


def test_a_streaming_board_that_stays_silent_says_what_to_check(ant_board, monkeypatch):
    monkeypatch.setattr("bci_online.amplifiers.brainflow_board.FIRST_SAMPLE_S", 0)
    monkeypatch.setattr(BoardShim, "get_board_data_count", lambda board: 0)
    monkeypatch.setattr(BoardShim, "get_board_data", lambda board: np.zeros((24, 0)))
    with pytest.raises(InputError, match=r"No samples of the board Cyton.*master_board"):
        BrainFlowAmplifier("streaming", ("master_board=cyton",)).connect(lambda layout: None)
    assert not ant_board["open"]
