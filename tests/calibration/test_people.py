"""Whose recordings are whose."""

import shutil
from pathlib import Path

import pytest

from bci_online import InputError
from bci_online.calibration.people import find_people, group_by_person

SITTINGS = Path(__file__).parents[1] / "fixtures" / "release2" / "sittings"
WEEKS = "anna/week1/r.fif anna/week2/r.fif bert/week1/r.fif"
SESSIONS = "alice/s1.fif alice/s2.fif bob/s1.fif bob/s2.fif"
RECORDER = "anna/sub-P001/ses-S001/eeg/sub-P001_eeg.xdf bert/sub-P001/ses-S001/eeg/sub-P001_eeg.xdf"
BIDS = "b/sub-01/ses-a/eeg/sub-01_eeg.edf b/sub-01/ses-b/eeg/sub-01_eeg.edf b/sub-02/eeg/sub-02_eeg.edf"


def grouped(root, files, arguments):
    for name in files.split():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return {person.name: len(person.files) for person in group_by_person([root / name for name in arguments.split()])}


@pytest.mark.parametrize(
    ("files", "arguments", "people"),
    [
        *((WEEKS, way, {"anna": 2, "bert": 1}) for way in ("anna bert", ".", WEEKS, "anna/week1 anna/week2 bert")),
        *((SESSIONS, way, {"alice": 2, "bob": 2}) for way in ("alice bob", ".", SESSIONS, "alice bob bob/s1.fif")),
        (WEEKS, "anna", {"anna": 2}),
        (SESSIONS, "alice", {"alice": 2}),
        ("anna/pre/r.fif anna/post/r.fif bert/pre/r.fif", "anna bert", {"anna": 2, "bert": 1}),
        ("alice/S01.fif bob/S01.fif", ".", {"alice": 1, "bob": 1}),
        (RECORDER, ".", {"anna": 1, "bert": 1}),
        (BIDS, "b", {"sub-01": 2, "sub-02": 1}),
        (BIDS, "b/sub-01", {"sub-01": 2}),
        ("a/S001R04.edf a/S001R08.edf a/S002R04.edf b/S021R04.edf", "a b", {"S001": 2, "S002": 1, "S021": 1}),
        ("a/S01/r.edf a/S02/r.edf b/S03/r.edf", "a b", {"S01": 1, "S02": 1, "S03": 1}),
        ("day1/sub-1.edf day1/sub-2.edf day2/sub-1.edf", ".", {"sub-1": 2, "sub-2": 1}),
        ("lyon/anna/r.fif graz/anna/r.fif", "lyon/anna graz/anna", {"lyon/anna": 1, "graz/anna": 1}),
    ],
)
def test_a_person_is_a_folder_or_a_named_subject(tmp_path, files, arguments, people):
    assert grouped(tmp_path, files, arguments) == people


def test_a_subject_in_two_shared_folders_is_not_guessed_at(tmp_path):
    with pytest.raises(InputError, match=r"sub-1 has recordings in .*graz and .*lyon"):
        grouped(tmp_path, "graz/sub-1.edf graz/sub-2.edf lyon/sub-1.edf", ".")


@pytest.mark.parametrize("arguments", ["lab", ".", "lab/anna lab/bert", "lab other"])
def test_a_bci_start_folder_is_one_person_and_only_its_real_eeg_counts(tmp_path, arguments):
    for name in ("lab/anna", "lab/bert", "other/cleo"):
        shutil.copytree(SITTINGS, tmp_path / name)
    summary = tmp_path / "lab/bert/2026-12-21_0534/summary.json"
    summary.write_text(summary.read_text().replace('"simulated": false', '"simulated": true'))
    people = grouped(tmp_path, "lab/anna/2026-12-21_0534/trials.csv lab/anna/notes.txt", arguments)
    assert people == {"anna": 2, "bert": 1} | ({"cleo": 2} if arguments in (".", "lab other") else {})


def test_the_grouping_is_printed(tmp_path, capsys):
    grouped(tmp_path, SESSIONS, ".")
    find_people([tmp_path], dict.fromkeys(("moabb", "subject", "session", "run")), several=True)
    assert f"2 people:\n  alice: {Path('alice/s1.fif')}, {Path('alice/s2.fif')}\n  bob: " in capsys.readouterr().err
