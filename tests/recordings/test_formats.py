"""A real run, saved in other ways, must give the same trials."""

import shutil
import sys
from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_online import InputError
from bci_online.base.tasks import TaskSet
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.recordings.cues import find_cues
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from tests.support.signals import as_csv, as_raw, write_xdf

PLAIN = ReadOptions()


@pytest.fixture(scope="module")
def run(held_out):
    """Six channels and 35 s: four cues."""
    names = ["FC3", "C3", "Cz", "C4", "CP4", "Pz"]
    signal = held_out.signal[[held_out.channels.index(name) for name in names], : 35 * 160]
    return replace(held_out, signal=signal, channels=names, events=[e for e in held_out.events if e.onset < 30])


def assert_same(recording, run, options=PLAIN, atol=0.05):
    cues, expected = find_cues(recording, options), find_cues(run, ReadOptions(TaskSet.chosen(left="T1", right="T2")))
    assert [(round(c.onset * 160), c.task) for c in cues] == [(round(c.onset * 160), c.task) for c in expected]
    assert [recording.channels[row] for row in recording.eeg] == run.channels
    assert recording.rate == 160
    np.testing.assert_allclose(recording.signal[recording.eeg], run.signal, atol=atol)


@pytest.mark.parametrize("name", ["a_raw.fif", "session.fif", "a.fif.gz", "a.edf", "a.bdf", "a.vhdr", "a.set"])
def test_formats_that_mne_writes(run, tmp_path, name):
    raw = as_raw(run, first_samp=1234 * (".fif" in name))
    (raw.save if ".fif" in name else raw.export)(tmp_path / name, verbose="ERROR")
    assert_same(read_recording(tmp_path / name), run)


def test_eeglab_without_pymatreader_as_on_python_3_15(run, tmp_path, monkeypatch):
    as_raw(run).export(tmp_path / "a.set", verbose="ERROR")
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    assert_same(read_recording(tmp_path / "a.set"), run)
    (tmp_path / "b.set").write_bytes(b"MATLAB 7.3 MAT-file, Platform: PCWIN64".ljust(600))
    with pytest.raises(InputError, match="pip install pymatreader"):
        read_recording(tmp_path / "b.set")


def test_fif_under_any_name(run, tmp_path):
    as_raw(run).save(tmp_path / "a_raw.fif", verbose="ERROR")
    assert_same(read_recording(shutil.move(tmp_path / "a_raw.fif", tmp_path / "Monday morning")), run)


def test_epochs(run, tmp_path):
    raw = as_raw(run)
    events, labels = mne.events_from_annotations(raw, verbose="ERROR")
    mne.Epochs(raw, events, labels, -4, 5, baseline=None, verbose="ERROR").save(tmp_path / "a.fif", verbose="ERROR")
    ours, theirs = (cut_trials([read_recording(source)], PLAIN, load_recipe()) for source in (tmp_path / "a.fif", raw))
    assert ours.labels.tolist() == theirs.labels.tolist()
    np.testing.assert_allclose(ours.signal[..., ours.span(0, 4)], theirs.signal[..., ours.span(0, 4)], atol=0.01)


@pytest.mark.parametrize(("name", "kind"), [("STI 014", "stim"), ("Trigger", "eeg")])
def test_cues_on_a_stim_channel(run, name, kind):
    codes = np.zeros((1, run.signal.shape[1]))
    for cue in find_cues(run, ReadOptions(TaskSet.chosen(left="T1", right="T2"))):
        codes[0, round(cue.onset * 160) :][:3] = 769 + cue.task
    info = mne.create_info([*run.channels, name], 160, ["eeg"] * 6 + [kind])
    assert_same(read_recording(mne.io.RawArray(np.r_[run.signal * 1e-6, codes], info, 500, verbose="ERROR")), run)


def test_bids_sidecars(run, tmp_path):
    as_raw(replace(run, events=[])).export(tmp_path / "sub-01_task-mi_eeg.edf", verbose="ERROR")
    names = {"T0": "rest", "T1": "left", "T2": "right"}
    rows = [f"{e.onset}\tn/a\t{names[e.label]}\n" for e in run.events]
    (tmp_path / "sub-01_task-mi_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows), "utf-8-sig")
    assert_same(read_recording(tmp_path / "sub-01_task-mi_eeg.edf"), run)
    (tmp_path / "sub-01_task-mi_channels.tsv").write_text("name\ttype\tstatus\nPz\tEEG\tbad\nCz\tEMG\tgood\n")
    assert read_recording(tmp_path / "sub-01_task-mi_eeg.edf").left_out == {"Pz": "marked bad", "Cz": "typed EMG"}


@pytest.mark.parametrize("fault", ["none", "slow clock", "clock reset"])
def test_xdf_cues_land_on_the_right_samples(run, tmp_path, fault):
    true = 5000 + np.arange(run.signal.shape[1]) / (160 * 123 / 125 if fault == "slow clock" else 160)
    cues = find_cues(run, ReadOptions(TaskSet.chosen(left="T1", right="T2")))
    eeg = {"name": "amp", "type": "EEG", "rate": 160, "labels": run.channels, "stamps": true, "values": run.signal.T}
    if fault == "clock reset":
        shift = 4900.0 * (np.arange(len(true)) >= 2800)
        eeg |= {"stamps": true - shift, "offsets": [(true[n] - shift[n], shift[n]) for n in range(0, len(true), 200)]}
    empty = {"name": "cues", "type": "Markers", "rate": 0, "stamps": [], "values": []}
    markers = empty | {
        "stamps": [true[round(c.onset * 160)] for c in cues],
        "values": [("left", "right")[c.task] for c in cues],
    }
    write_xdf(tmp_path / "a.xdf", [empty, eeg, markers])
    assert_same(read_recording(tmp_path / "a.xdf"), run)


def test_xdf_with_two_amplifiers_asks_which(run, tmp_path):
    eeg = {
        "type": "EEG",
        "rate": 160,
        "labels": run.channels,
        "stamps": np.arange(500) / 160,
        "values": run.signal.T[:500],
    }
    write_xdf(tmp_path / "a.xdf", [eeg | {"name": "one"}, eeg | {"name": "two", "values": run.signal.T[500:1000]}])
    with pytest.raises(InputError, match=r"'one', 'two'.*--stream"):
        read_recording(tmp_path / "a.xdf")
    np.testing.assert_allclose(
        read_recording(tmp_path / "a.xdf", ReadOptions(stream="two")).signal, run.signal[:, 500:1000]
    )


@pytest.mark.parametrize(
    ("separator", "decimal", "title", "encoding", "newline"),
    [
        (",", ".", "", "utf-8", "\n"),
        (",", ".", "", "utf-8-sig", "\r\n"),
        ("\t", ".", "", "utf-16", "\r\n"),
        (";", ",", "Messung vom 1.2.2024\n\n", "cp1252", "\r\n"),
        (",", ".", "Subject 7,,,,,,,\n", "utf-8", "\n"),
    ],
)
def test_csv_as_people_save_it(run, tmp_path, separator, decimal, title, encoding, newline):
    (tmp_path / "a.csv").write_text(title + as_csv(run, separator, decimal), encoding, newline=newline)
    assert_same(read_recording(tmp_path / "a.csv"), run)


def test_csv_with_a_units_row_and_a_column_of_remarks(run, tmp_path):
    header, *rows = as_csv(run).splitlines()
    lines = [f"{header},Remarks", "s" + ",µV" * 6 + ",,", *(f"{row},checked" for row in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines), "utf-8")
    recording = read_recording(tmp_path / "a.csv")
    assert_same(recording, run)
    assert "skipped: Remarks" in recording.notes[0]


def test_openbci_text_with_markers_and_given_names(run, tmp_path):
    codes = {
        round(cue.onset * 160): 1 + cue.task
        for cue in find_cues(run, ReadOptions(TaskSet.chosen(left="T1", right="T2")))
    }
    lines = ["%OpenBCI Raw EXG Data", "%Number of channels = 6", "%Sample Rate = 160 Hz"]
    lines.append(
        ", ".join(["Sample Index", *(f"EXG Channel {n}" for n in range(6)), "Accel Channel 0", "Marker Channel"])
    )
    lines += [", ".join(map(str, [n % 256, *row, 0.04, codes.get(n, 0.0)])) for n, row in enumerate(run.signal.T)]
    (tmp_path / "a.txt").write_text("\n".join(lines))
    options = ReadOptions(TaskSet.chosen(left="1", right="2"), channels=run.channels)
    assert_same(read_recording(tmp_path / "a.txt", options), run, options)


def test_csv_problems_name_the_line_or_the_option(run, tmp_path):
    lines, path = as_csv(run).splitlines(), tmp_path / "a.csv"
    for text, message in (
        ([*lines[:99], lines[99][:20]], "line 100.*truncated"),
        ([*lines[:50], lines[50].replace(",", ",x", 1), *lines[51:]], "line 51.*'FC3'"),
        ([line.partition(",")[2] for line in lines], "--rate"),
    ):
        path.write_text("\n".join(text))
        with pytest.raises(InputError, match=message):
            read_recording(path)
    assert_same(read_recording(path, ReadOptions(rate=160)), run)


@settings(max_examples=150)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 3000), st.integers(0, 40), st.text('0189.,;"\n\t-e nanC3%\0é', max_size=6)), max_size=4
    )
)
def test_a_mutated_text_recording_is_refused_or_read(run, tmp_path, edits):
    text = as_csv(replace(run, signal=run.signal[:, :40], events=run.events[:1]))
    for at, length, patch in edits:
        text = text[:at] + patch + text[at + length :]
    (tmp_path / "a.csv").write_text(text, "utf-8")
    try:
        recording = read_recording(tmp_path / "a.csv")
    except InputError as error:
        refusal = str(error)
        assert "a.csv" in refusal
    else:
        assert recording.signal.shape[0] == len(recording.channels)
        assert recording.rate > 0


@pytest.mark.parametrize("name", ["a.edf", "a.fif", "a.set", "a.gdf"])
def test_a_truncated_file_is_refused(run, data, tmp_path, name):
    path = tmp_path / name
    if path.suffix == ".gdf":
        shutil.copyfile(data / "formats/graz_imagery.gdf", path)
    else:
        (as_raw(run).save if path.suffix == ".fif" else as_raw(run).export)(path, verbose="ERROR")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 6 // 10])
    with pytest.raises(InputError, match="truncated"):
        read_recording(path)


def test_every_sample_file_opens_and_says_what_it_holds(data):
    files = [
        f for f in sorted((data / "formats").iterdir()) if f.suffix not in (".dat", ".vmrk") and "graz" not in f.name
    ]
    said = {}
    for file in files:
        with pytest.raises(InputError, match=r"no left or right cues.*which holds.*--left") as refusal:
            cut_trials([read_recording(file)], PLAIN, load_recipe())
        said[file.name] = str(refusal.value)
    assert "'Stimulus/S  4' × 12" in said["testbva.vhdr"]
    assert "no markers" in said["openbci_gui_v6.txt"]
    old, new = (read_recording(data / "formats" / f"openbci_gui_{kind}.txt") for kind in ("old", "v6"))
    assert (old.signal.shape, old.rate, old.signal[0, 0]) == ((8, 2500), 250, 61379.36)
    np.testing.assert_array_equal(old.signal, new.signal)


def test_microvolts_stored_as_volts_are_noticed(run):
    recording = read_recording(as_raw(replace(run, signal=run.signal * 1e6)))
    assert_same(recording, run)
    assert "microvolts stored as volts" in recording.notes[0]
