import errno
import gzip
import json
import os
import re
import shutil
import warnings
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pytest

from bci_online import InputError, keeping
from bci_online.cues.events import is_marker
from bci_online.recordings.cues import find_cues
from bci_online.recordings.formats.own_fif import marker_note
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import CUE, LEARNT, RESTART
from bci_online.storage import recorder as recorder_module
from bci_online.storage.mains import mains_frequency
from bci_online.storage.recorder import Recorder
from tests.support.storage import RATE, SITES, START, Tape

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows neither moves nor deletes a folder with an open file")


def in_mne(path):
    return mne.io.read_raw_fif(path, preload=True, verbose="ERROR")


def markers(path):
    return [(round(event.onset, 6), event.label) for event in read_recording(path).events if is_marker(event)]


def assert_whole(path, tape):
    np.testing.assert_allclose(read_recording(path).signal, tape.sent, rtol=1e-12)
    np.testing.assert_allclose(in_mne(path).get_data() * 1e6, tape.sent, rtol=1e-12)


def test_a_lab_finds_a_montage_the_line_frequency_and_plain_events_and_makes_bids(writer, tmp_path):
    path = tmp_path / "eeg_raw.fif"
    tape = Tape(recorder := Recorder(writer, path), ["EEG C3-REF", "cz", "C4", "Pz", "EOG"], hum_hz=60)
    recorder.take(f'{RESTART} {{"learn": true}}')
    tape.play(2)
    for number, task in enumerate(["left", "right", "rest"] * 3):
        recorder.take(CUE + json.dumps({"task": task, "ago": number}))
        tape.play(2, task)
        recorder.take(LEARNT)
    recorder.close()
    raw = mne.io.read_raw(path)  # any warning fails the test
    assert raw.info["line_freq"] == 60
    positions = raw.get_montage().get_positions()["ch_pos"]
    assert positions["EEG C3-REF"][0] < -0.05 < positions["cz"][0] < 0.05 < positions["C4"][0]
    events, ids = mne.events_from_annotations(raw)
    assert (list(ids), list(events[:, 0])) == (["left", "rest", "right"], list(range(400, 4000, 400)))
    (tmp_path / "eeg_raw.fif.gz").write_bytes(gzip.compress(path.read_bytes()))
    for name in (path, tmp_path / "eeg_raw.fif.gz"):
        assert sum(event.label.startswith(CUE) for event in read_recording(name).events) == 9

    target = mne_bids.BIDSPath("01", task="imagery", datatype="eeg", root=tmp_path / "bids")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Converting data files to BrainVision|Encountered data in")  # BIDS has no FIF
        mne_bids.write_raw_bids(raw, target)
    assert json.loads(next(target.root.rglob("*_eeg.json")).read_text())["PowerLineFrequency"] == 60
    assert next(target.root.rglob("*_electrodes.tsv")).read_text("utf-8").count("\n") > 4
    assert next(target.root.rglob("*_events.tsv")).read_text("utf-8").count("\tleft\t") == 3


@pytest.mark.parametrize("rate", [100, 125, 160, 250, 1000])
@pytest.mark.parametrize("hz", [50, 60, None])
def test_the_line_frequency_is_told_from_the_hum_and_never_guessed(rate, hz):
    times, random = np.arange(60 * rate) / rate, np.random.default_rng(rate)
    eeg = random.normal(0, 3, (len(times), 4)) + np.cumsum(random.normal(0, 1, (len(times), 4)), axis=0)
    eeg[5, 0], eeg[:, 3] = np.nan, 0
    hum = 2 * np.cos(2 * np.pi * (hz + 0.03) * times)[:, None] if hz else 0
    assert mains_frequency(eeg + hum * np.array([1, 1, 1, 0]), rate) == hz


def test_a_notch_tells_it_too():
    eeg = np.random.default_rng(0).normal(0, 10, (4, 15_000))
    notched = mne.filter.notch_filter(eeg, 250, 50, notch_widths=4, verbose="ERROR")
    assert mains_frequency(notched.T, 250) == 50


@pytest.mark.parametrize("label", ["pięść", "左手", "a: b, c", "R&D &amp; &#000065;", "✊\U0001f9e0", "café"])
def test_any_label_reads_back(label, writer, tmp_path):
    tape = Tape(Recorder(writer, path := tmp_path / "eeg.fif"))
    tape.play(2, label)
    writer.close()
    assert markers(path) == [(0, label)]
    assert list(in_mne(path).annotations.description) == [label]


@pytest.mark.parametrize(("played", "span"), [(70, (10, 60)), (59.5, (0, 59.5))])
def test_a_long_baseline_is_marked_when_it_is_over(played, span, writer, tmp_path):
    recorder = Recorder(writer, tmp_path / "eeg.fif")
    Tape(recorder).play(played)
    recorder.mark_last(60, "baseline")
    recorder.close()
    assert [tuple(event) for event in read_recording(recorder.path).events] == [(*span, "baseline")]


def test_labels_that_an_earlier_release_escaped_read_back(tmp_path):
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 1e-5, (4, 600)), mne.create_info(SITES, RATE, "eeg"))
    raw.set_annotations(mne.Annotations([1], [1], ["pięść".encode("latin-1", "backslashreplace").decode()]))
    raw.save(tmp_path / "old_raw.fif")
    assert markers(tmp_path / "old_raw.fif") == [(1, "pięść")]


def test_it_only_grows_and_by_as_much_after_thousands_of_events_as_at_first(writer, tmp_path):
    tape, contents = Tape(recorder := Recorder(writer, path := tmp_path / "eeg.fif")), []
    for notes in (0, 0, 5000, 0):
        for _ in range(notes):
            recorder.take(LEARNT)
        tape.play(1)
        writer.flush()
        contents.append(path.read_bytes())
    recorder.close()
    assert all(
        later.startswith(earlier) for earlier, later in zip(contents, [*contents[1:], path.read_bytes()], strict=True)
    )
    assert len(contents[3]) - len(contents[2]) == pytest.approx(len(contents[1]) - len(contents[0]), abs=200)


def test_a_file_cut_anywhere_opens_here_and_in_mne_and_can_be_finished(writer, tmp_path, capsys):
    tape = Tape(recorder := Recorder(writer, path := tmp_path / "eeg.fif"))
    tape.play(1)
    writer.flush()
    first = path.stat().st_size
    for _ in range(3):
        tape.play(1, "left")
    writer.flush()
    unfinished = path.stat().st_size
    recorder.close()
    content, cut = path.read_bytes(), tmp_path / "cut.fif"
    edges = [edge + step for edge in (first + 1, unfinished, len(content) - 18) for step in (-1, 0, 16, 17)]
    for size in [*edges, *np.random.default_rng(0).integers(first, len(content), 12)]:
        cut.write_bytes(content[:size])
        recording, seconds = read_recording(cut), 1 + 3 * min(1, (size - first) / (unfinished - first))
        assert seconds - 0.6 <= recording.seconds == in_mne(cut).n_times / RATE
        np.testing.assert_allclose(recording.signal, tape.sent[:, : recording.signal.shape[1]], rtol=1e-12)
        cues = [(onset, "left") for onset in (1, 2, 3) if onset < recording.seconds]
        assert markers(cut) == cues
        assert "python -m bci_online.keeping" in " ".join(recording.notes)
        keeping.main([str(cut)])
        assert "now finished" in capsys.readouterr().out
        assert list(in_mne(cut).annotations.onset) == [onset for onset, _ in cues]
    for tail in (bytes(5000), np.random.default_rng(1).bytes(5000)):  # as a power cut leaves
        cut.write_bytes(content[:unfinished] + tail)
        assert read_recording(cut).seconds == 4


def test_a_file_that_is_being_recorded_is_not_finished_but_a_killed_programs_is(writer, tmp_path):
    tape = Tape(Recorder(writer, path := tmp_path / "eeg.fif"))
    tape.play(2, "left")
    writer.flush()
    with pytest.raises(SystemExit, match="still being recorded"):
        keeping.main([str(path)])
    (left := tmp_path / "killed").mkdir()
    shutil.copy(path, left)
    for name in (".eeg.fif.bci-claim", ".m.bci.bci-claim", ".m.bci.77.tmp"):
        (left / name).touch()
    for folder in (tmp_path, left):
        writer.tidy(folder)
    writer.flush()
    assert [len(in_mne(folder / "eeg.fif").annotations) for folder in (tmp_path, left)] == [0, 1]
    assert [file.name for file in left.iterdir()] == ["eeg.fif"]


def test_names_are_taken_once_and_messages_lie_beside_their_samples(writer, tmp_path):
    (tmp_path / "eeg-1.jsonl").write_text("another program's")
    first, second = (Recorder(writer, tmp_path / "eeg.fif", numbered=True) for _ in range(2))
    with pytest.raises(InputError, match="never overwritten"):
        Recorder(writer, tmp_path / "eeg.fif")
    first.publish({"type": "status"})
    Tape(first).play(1)
    Tape(second).play(1)
    tape = Tape(first, SITES[:3])
    tape.play(1)
    first.publish({"type": "command", "label": "pięść"})
    writer.close()
    assert [[path.name for path in each.paths] for each in (first, second)] == [["eeg.fif", "eeg-3.fif"], ["eeg-2.fif"]]
    assert json.loads((tmp_path / "eeg.jsonl").read_text()) == {"type": "status"}
    assert json.loads((tmp_path / "eeg-3.jsonl").read_text()) == {"type": "command", "label": "pięść"}
    assert "n + 201 in" in in_mne(tmp_path / "eeg-3.fif").info["description"]
    assert not list(tmp_path.glob(".*"))


def test_a_full_file_goes_on_in_the_next(writer, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "FILE_BYTES", 20_000)
    tape = Tape(recorder := Recorder(writer, tmp_path / "eeg.fif"))
    tape.play(8)
    recorder.close()
    assert len(recorder.paths) > 2
    np.testing.assert_allclose(np.hstack([in_mne(path).get_data() for path in recorder.paths]) * 1e6, tape.sent)


@pytest.fixture
def disk(monkeypatch):
    """Set `full`, and nothing is safely on the disk any more."""

    class Disk:
        full = False

    def fsync(descriptor, real=os.fsync):
        if Disk.full:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    return Disk


def test_a_full_disk_is_a_warning_and_loses_nothing_once_there_is_room(writer, disk, tmp_path):
    tape = Tape(recorder := Recorder(writer, path := tmp_path / "eeg.fif"))
    for disk.full in (False, True, True, False):
        tape.play(2, "left")
        writer.flush()
        assert any("Free some space" in warning for warning in writer.warnings) == disk.full
    recorder.close()
    assert_whole(path, tape)
    assert len(markers(path)) == 4


def test_a_disk_that_stays_full_fills_no_memory_and_the_recording_goes_on_later(writer, disk, tmp_path, monkeypatch):
    monkeypatch.setattr(recorder_module, "BACKLOG_BYTES", 30_000)
    tape = Tape(recorder := Recorder(writer, tmp_path / "eeg.fif"))
    for disk.full in (False, *[True] * 6, False, False, False):
        tape.play(1)
        writer.flush()
        writer.flush()
    recorder.close()
    assert "samples after" in writer.unsaved[0]
    before, after = map(in_mne, recorder.paths)
    assert before.n_times + after.n_times < tape.sent.shape[1]
    first = int(re.search(r"n \+ (\d+)", after.info["description"])[1]) - 1
    np.testing.assert_allclose(after.get_data() * 1e6, tape.sent[:, first:])


@posix_only
def test_a_folder_that_is_away_for_a_while_loses_nothing(writer, tmp_path):
    (folder := tmp_path / "lab").mkdir()
    tape = Tape(recorder := Recorder(writer, folder / "eeg.fif"))
    tape.play(2, "left")
    writer.flush()
    away = folder.rename(tmp_path / "away")
    tape.play(2, "right")
    writer.flush()
    assert "is not there" in writer.warnings[0]
    away.rename(folder)
    recorder.close()
    assert (writer.warnings, writer.unsaved) == ([], [])
    assert_whole(recorder.path, tape)
    assert markers(recorder.path) == [(0, "left"), (2, "right")]


@pytest.mark.parametrize("other", [None, "somebody else's"])
def test_a_file_that_is_deleted_or_replaced_is_a_warning_and_is_left_so(other, writer, tmp_path):
    tape = Tape(Recorder(writer, path := tmp_path / "eeg.fif"))
    tape.play(2)
    writer.flush()
    path.write_text(other) if other else path.unlink()
    tape.play(2)
    writer.flush()
    assert "was deleted, moved or replaced" in writer.warnings[0]
    writer.close()
    assert writer.unsaved[0].endswith("is lost.")
    assert (path.read_text() if path.exists() else None) == other


def test_what_a_full_disk_refuses_to_the_end_is_put_elsewhere_and_told(writer, tmp_path, monkeypatch):
    def open_unless_full(path, *mode, real=Path.open, **more):
        if path.parent == tmp_path:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, *mode, **more)

    tape = Tape(Recorder(writer, tmp_path / "eeg.fif"))
    tape.play(2, "left")
    writer.flush()
    monkeypatch.setattr(Path, "open", open_unless_full)
    tape.play(2)
    writer.close()
    assert "There is no room" in writer.unsaved[0]
    assert_whole(Path(re.search(r"temporary folder (.+) instead", writer.unsaved[0])[1], "eeg.fif"), tape)


def test_channel_names_beyond_ascii_read_back(writer, tmp_path):
    names = ["通道一", "通道二", "Électrode", "C3", "EOG 左"]
    tape = Tape(Recorder(writer, path := tmp_path / "eeg.fif"), names)
    tape.play(2)
    writer.close()
    recording = read_recording(path)
    assert (recording.channels, list(recording.left_out)) == (names, names[-1:])
    assert_whole(path, tape)


@pytest.mark.parametrize("page", [False, True])
def test_every_stream_is_recorded_and_the_reader_chooses_among_them_anew(page, writer, tmp_path):
    tape = Tape(recorder := Recorder(writer, path := tmp_path / "eeg.fif"))
    for second, (stream, label) in enumerate([("game", "left"), ("pad", "right"), ("game", "right")]):
        recorder.marker(START + second, marker_note(stream, None, label))
    tape.play(3)
    tape.play(1, "left" if page else None)
    writer.close()
    recording = read_recording(path)
    assert [cue[:3] for cue in find_cues(recording, ReadOptions(markers="game"))] == [(0, 0, 0), (2, 0, 1)]
    assert list(in_mne(path).annotations.description[:3]) == ["game: left", "pad: right", "game: right"]
    if page:
        assert [cue.onset for cue in find_cues(recording, ReadOptions())] == [3]
    else:
        with pytest.raises(InputError, match="--markers NAME"):
            find_cues(recording, ReadOptions())
