from dataclasses import replace

import pytest

from bci_online import InputError
from bci_online.base.tasks import TaskSet
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import find_people
from bci_online.calibration.recipe import load_recipe
from bci_online.recordings.cues import find_cues
from bci_online.recordings.options import ReadOptions


def relabelled(recording, left, right):
    labels = {"T0": "rest", "T1": left, "T2": right}
    return replace(recording, events=[event._replace(label=labels[event.label]) for event in recording.events])


@pytest.fixture
def cues(held_out):
    return find_cues(held_out, ReadOptions(TaskSet.chosen(left="T1", right="T2")))


@pytest.mark.parametrize(
    "labels",
    [
        ("left_hand", "right_hand"),
        ("Left", "RIGHT"),
        ("left hand", "Right Hand"),
        ("769", "770"),
        ("OVTK_GDF_Left", "OVTK_GDF_Right"),
    ],
)
def test_plain_names_are_recognised(held_out, cues, labels):
    assert len(cues) == 15
    assert find_cues(relabelled(held_out, *labels), ReadOptions()) == cues


@pytest.mark.parametrize(
    ("labels", "given"),
    [
        (("T1", "T2"), ("T1", "T2")),
        (("1", "2.000000000000000"), ("1", "2")),
        (("Stimulus/S  1", "Stimulus/S  2"), ("Stimulus/S  1", "2")),
        (("left_foot", "right_foot"), ("left_foot", "right_foot")),
    ],
)
def test_codes_are_never_guessed(held_out, cues, labels, given):
    recording = relabelled(held_out, *labels)
    with pytest.raises(InputError, match=f"'{labels[0]}' × 7.*--left LABEL --right LABEL"):
        cut_trials([recording], ReadOptions(), load_recipe())
    assert find_cues(recording, ReadOptions(TaskSet.chosen(None, *given))) == cues


def test_a_marker_sent_twice_is_noticed(held_out, cues):
    previews = [event._replace(onset=event.onset - 2) for event in held_out.events if event.label != "T0"]
    twice = replace(held_out, events=sorted(held_out.events + previews))
    with pytest.raises(InputError, match=r"twice, 2\.0 s apart.*--cue"):
        find_cues(twice, ReadOptions(TaskSet.chosen(left="T1", right="T2")))
    second = find_cues(twice, ReadOptions(TaskSet.chosen(left="T1", right="T2"), cue="second"))
    assert [cue._replace(preview_s=0) for cue in second] == cues
    assert [cue.preview_s for cue in second] == pytest.approx([2] * len(cues))
    assert [
        cue.onset + 2 for cue in find_cues(twice, ReadOptions(TaskSet.chosen(left="T1", right="T2"), cue="first"))
    ] == pytest.approx([c.onset for c in cues])


def test_people_are_told_apart_by_file_name_or_folder(tmp_path):
    for name in (
        "S001R04.edf",
        "S001R08.edf",
        "bids/sub-02/eeg/sub-02_eeg.vhdr",
        "ann/day1.fif",
        "ann/day2.fif",
        "x.md",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    people = find_people([tmp_path], dict.fromkeys(("moabb", "subject", "session", "run")), several=True)
    assert {person.name: len(person.files) for person in people} == {"S001": 2, "sub-02": 1, "ann": 2}
