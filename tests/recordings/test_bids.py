"""BIDS recordings of simulated signal."""

import pandas as pd
import pytest

from bci_online import InputError
from bci_online.recordings.recording import NOT_REST
from tests.support.recording_files import CUES, NUMBERS, RATE, WORDS, notes, opened, write_brainvision

EVENTS = pd.DataFrame(
    {"onset": start / RATE, "duration": 4.1, "trial_type": WORDS[hand], "value": hand + 1} for start, hand in CUES
)
BESIDE = "sub-01/ses-a/eeg/sub-01_ses-a_task-mi_events.tsv"


@pytest.fixture
def dataset(tmp_path):
    def write(events, place=BESIDE):
        header = write_brainvision(tmp_path / "sub-01/ses-a/eeg/sub-01_ses-a_task-mi_eeg.vhdr")
        (tmp_path / place).write_bytes(events if isinstance(events, bytes) else tsv(events).encode())
        return header

    return write


def tsv(events, **how):
    return events.to_csv(index=False, lineterminator="\n", **{"sep": "\t"} | how)


@pytest.mark.parametrize("place", [BESIDE, "task-mi_events.tsv", "sub-01/sub-01_task-mi_events.tsv"])
def test_sidecars_are_inherited(dataset, tmp_path, place):
    header = dataset(EVENTS, place)
    (tmp_path / "task-other_events.tsv").write_text(tsv(EVENTS[:2]))
    (tmp_path / place.replace("events", "channels")).write_text("name\ttype\tstatus\nPZ\tEEG\tbad\nCz\tEMG\tgood\n")
    recording, cues = opened(header)
    assert (cues, recording.left_out) == (CUES, {"Cz": "typed EMG", "Pz": "marked bad"})


def test_a_row_with_an_unknown_onset_is_skipped(dataset):
    recording, cues = opened(dataset((tsv(EVENTS) + "n/a\tn/a\tnote\t9\n").encode()))
    assert cues == CUES
    assert "no onset were skipped: 1" in notes(recording)


def test_cues_in_the_value_column_or_any_other(dataset):
    assert opened(dataset(EVENTS.assign(trial_type="stimulus")), **NUMBERS)[1] == CUES
    assert opened(dataset(EVENTS.rename(columns={"trial_type": "hand"})))[1] == CUES


def test_onsets_in_milliseconds_are_named(dataset):
    with pytest.raises(InputError, match=r"look like milliseconds; BIDS needs seconds"):
        opened(dataset(EVENTS.assign(onset=EVENTS.onset * 1000, duration=4100)))


def test_a_row_for_each_stage_of_a_trial(dataset):
    stages = [(1, -2, 2), (2, 0, 4), (3, 4, 2)]
    rows = [
        {"onset": start / RATE + shift, "duration": length, "trial_type": hand + 1, "value": stage}
        for start, hand in CUES
        for stage, shift, length in stages
    ]
    header = dataset(pd.DataFrame(rows))
    with pytest.raises(InputError, match=r"--markers NAME.*'trial_type/value' \('1/1' × 12"):
        opened(header, **NUMBERS)
    with pytest.raises(InputError, match=r"comes twice.*--cue"):
        opened(header, markers="trial_type", **NUMBERS)
    recording, cues = opened(header, markers="trial_type", cue="second", **NUMBERS)
    assert cues == CUES
    assert [(e.onset, e.duration) for e in recording.events if e.label == NOT_REST][:2] == [(2, 2), (8, 2)]
    assert opened(header, left="1/2", right="2/2")[1] == CUES


@pytest.mark.parametrize(
    "content",
    [
        tsv(EVENTS).encode("utf-16"),
        tsv(EVENTS).replace("\n", "\r\n").encode("utf-8-sig"),
        ("Übersicht\n\n" + tsv(EVENTS, sep=";", decimal=",")).encode("cp1252"),
        tsv(EVENTS, sep=",", quoting=1).encode(),
        tsv(EVENTS).replace("\t", " \t ").upper().encode(),
        tsv(EVENTS).replace("trial_type", "Trial Type").replace("onset", "Onset (s)").encode(),
        tsv(EVENTS).replace("left", "left.", 3).replace("right", "Right\u00a0hand\u200b", 2).encode(),
        tsv(EVENTS[::-1][["value", "trial_type", "duration", "onset"]]).encode(),
    ],
    ids=["utf-16", "windows", "semicolons", "quoted", "padded capitals", "headings", "labels", "order"],
)
def test_events_as_people_save_them(dataset, content):
    assert opened(dataset(content))[1] == CUES
