import sys

import numpy as np
import pylsl
import pytest

from tests.support.processes import run, until
from tests.support.recording_files import CUES, marked, raw_with
from tests.support.signals import as_raw, decode, p_right

PEERS_WARN = pytest.mark.filterwarnings("ignore")


def inlet(name):
    opened = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=90)[0], recover=False)
    opened.open_stream(30)
    return opened


def is_part_of(window, recording):
    """Whether `window`, (channels, samples) in µV, is a stretch of the recording."""
    start = np.abs(recording.signal - window[:, :1]).sum(axis=0).argmin()
    return np.allclose(recording.signal[:, start : start + window.shape[1]], window, atol=1e-2)


def test_the_main_job(serve, start, runs, models, held_out):
    daemon = serve("--amp", "lsl")
    listener = start("bci-listen", "--connect", daemon.endpoint)
    listener.says("waiting")
    assert run("bci-replay", runs[2], "--speed", 10, "--wait", 60).returncode == 0
    daemon.reaches("lost", since=0)
    offline = decode(models["default"], held_out.signal.T, held_out.channels)
    np.testing.assert_allclose(p_right(daemon.messages)[:2400], p_right(offline)[:2400], atol=1e-4)
    assert "LEFT" in listener.output
    assert "RIGHT" in listener.output


def test_tasks_go_out_under_their_names_once_a_trial(start, tmp_path):
    labels = ("7", "8")
    rests = marked(4, labels=("9", "9"))
    raw_with(marked(-2, labels=labels) + marked(labels=labels) + rests).save(tmp_path / "a_raw.fif", verbose="ERROR")
    tasks = ["--task", "right=7", "--task", "feet=8", "--rest", "9", "--cue", "second"]
    start("bci-replay", tmp_path / "a_raw.fif", *tasks, "--name", "tasks", "--speed", 200, "--wait", 60)
    markers, _eeg = inlet("tasks-markers"), inlet("tasks")
    sent = [label for (label,) in markers.pull_chunk(60, 2 * len(CUES))[0]]
    assert sent == [label for _, task in CUES for label in (("right_hand", "feet")[task], "rest")]


def test_a_moabb_run_with_labels_units_and_markers(start, moabb_cache, held_out):
    replay = start(
        "bci-replay",
        "--moabb",
        "PhysionetMI",
        "--subject",
        7,
        "--session",
        0,
        "--run",
        2,
        "--speed",
        20,
        "--loop",
        "--wait",
        60,
    )
    markers, eeg = inlet("bci-replay-markers"), inlet("bci-replay")
    info = eeg.info(30)
    assert (info.get_channel_labels(), set(info.get_channel_units())) == (held_out.channels, {"microvolts"})
    samples, stamps = eeg.pull_chunk(90, 21_000, as_numpy=True)
    np.testing.assert_allclose(samples, np.tile(held_out.signal, 2).T[:21_000], atol=1e-3)
    np.testing.assert_allclose(stamps - stamps[0], np.arange(21_000) / 3200, atol=1e-6)
    cues = [(label, time) for (label,), time in zip(*markers.pull_chunk(1.0), strict=True) if label != "rest"]
    assert cues[:2] == [("left_hand", pytest.approx(stamps[672])), ("right_hand", pytest.approx(stamps[2000]))]
    assert replay.stop() == 0


@PEERS_WARN
def test_mne_lsls_player_drives_the_daemon(serve, held_out):
    from mne_lsl.player import PlayerLSL

    daemon = serve("--sensitivity", 2)
    with PlayerLSL(as_raw(held_out), chunk_size=8, name="player"):
        assert until(lambda: daemon.of("command"), lambda: daemon.output)


@PEERS_WARN
def test_mne_lsls_client_reads_the_replay(start, runs, held_out):
    from mne_lsl.stream import StreamLSL

    start("bci-replay", runs[2]).says("Streaming")
    stream = StreamLSL(2, name="bci-replay").connect(timeout=30)
    try:
        until(lambda: stream.n_new_samples > 160)
        assert stream.ch_names == held_out.channels
        assert is_part_of(stream.get_data(0.5)[0], held_out)
    finally:
        stream.disconnect()


def test_mne_realtimes_mock_drives_the_daemon(serve, start, runs):
    daemon = serve("--sensitivity", 2)
    # In a process of its own, since the mock forks and this one has LSL's threads.
    code = (
        "import mne, mne_realtime, signal, sys, time; signal.signal(signal.SIGTERM, signal.default_int_handler)\n"
        "with mne_realtime.MockLSLStream('mock', mne.io.read_raw(sys.argv[1], preload=True), 'eeg'): time.sleep(90)"
    )
    mock = start(sys.executable.rpartition("/")[2], "-c", code, runs[2])
    try:
        assert until(lambda: daemon.of("command"), lambda: daemon.output + mock.output)
    finally:
        mock.stop()


@PEERS_WARN
def test_mne_realtimes_client_reads_the_replay(start, runs, held_out, monkeypatch):
    from mne_realtime import LSLClient

    # It looks for a table in `pylsl.pylsl`, a module that pylsl no longer has.
    monkeypatch.setattr(pylsl, "pylsl", pylsl.lib, raising=False)
    start("bci-replay", runs[2]).says("Streaming")
    with LSLClient(host="bci-replay", wait_max=10) as client:
        epoch = client.get_data_as_epoch(80)
    assert epoch.ch_names == held_out.channels
    assert is_part_of(epoch.get_data()[0], held_out)
