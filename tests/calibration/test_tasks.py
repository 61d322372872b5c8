"""Calibrating on other tasks than left and right."""

import json
import shutil

import numpy as np
import pytest

from bci_online import Decoder, InputError, load_model
from bci_online.base.tasks import TaskSet, usual_task
from bci_online.calibration import BurstClassifier, calibrate
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from tests.support.processes import invoke
from tests.support.signals import as_raw, of

CAP, RATE = ("FC3", "FCz", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CPz", "CP4"), 125
FOUR = ("left", "right", "feet", "tongue")


def sitting(day, tasks, each, cued_rest=True):
    return SimulatedPerson(day, RATE, CAP, skill=CLEAR).session(
        each * (len(tasks) + cued_rest), tasks=tasks, cued_rest=cued_rest
    )


def first_answers(model, session):
    """Each cue's task, with the first command that follows it."""
    commands = of(Decoder(model, CAP).push(session.signal.T), "command")
    return [
        (usual_task(cue.label), next((c["label"] for c in commands if 0.5 < c["time"] - cue.onset < 4.2), "rest"))
        for cue in session.events
    ]


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize("tasks", [("right",), ("hands", "feet"), FOUR])
def test_one_to_four_tasks_calibrate_and_steer(recipe, tasks):
    model = calibrate(sitting(1, tasks, 12), tasks=tasks, recipe=recipe)
    assert (model.tasks, model.usable) == (list(tasks), True)
    answers = first_answers(model, sitting(1, tasks, 5, cued_rest=model.manifest.knows_rest))
    assert np.mean([cued == answer for cued, answer in answers]) > (0.7 if recipe == "default" else 0.45)


def test_a_switch_without_cued_rest_takes_the_pauses():
    model = calibrate(sitting(1, ("feet",), 12, cued_rest=False), tasks=["feet"])
    assert model.usable


def test_the_command_line_reports_the_confusion_and_mentions_unused_cues(tmp_path):
    session = sitting(1, FOUR, 7)
    as_raw(session, labels={event.label: event.label for event in session.events}).save(
        path := tmp_path / "four_raw.fif"
    )
    common = ["--no-report", "--json", "-o", tmp_path / "m.bci"]
    done = invoke("bci-calibrate", path, *common, "--left", "left_hand", "--task", "feet", "--task", "lick=tongue")
    outcome = json.loads(done.stdout)
    assert outcome["trials"] == {"left": 7, "feet": 7, "lick": 7}
    assert set(outcome["confusion"]) == set(outcome["confusion"]["feet"]) == {"left", "feet", "lick"}
    assert "would steer best" in done.stderr
    assert load_model(tmp_path / "m.bci").tasks == ["left", "feet", "lick"]
    assert "feet" in " ".join(json.loads(invoke("bci-calibrate", path, *common).stdout)["notes"])


def test_the_classifier_takes_three_classes():
    session = sitting(1, ("left", "right", "feet"), 10, cued_rest=False)
    epochs = np.array([session.signal[:, session.sample_at(e.onset - 1) :][:, : 5 * RATE] for e in session.events])
    labels = np.array([event.label for event in session.events])
    classifier = BurstClassifier(RATE, CAP, tmin=-1).fit(epochs[:22], labels[:22])
    assert classifier.predict_proba(epochs[22:]).shape == (8, 3)
    assert np.mean(classifier.predict(epochs[22:]) == labels[22:]) > 0.7


@pytest.mark.parametrize(
    ("tasks", "rest", "message"),
    [
        (["a", "b", "c", "d", "e"], None, "one to 4"),
        (["rest=1"], None, "not a task"),
        (["feet=1", "feet=2"], None, "twice"),
        (["feet=1", "hands=1.0"], None, "both"),
        (["feet=1"], "1", "both"),
        (["<b>=1"], None, "cannot name a task"),
    ],
)
def test_bad_choices_of_tasks_are_refused(tasks, rest, message):
    with pytest.raises(InputError, match=message):
        TaskSet.chosen(tasks, rest=rest)


@pytest.mark.parametrize("subject", [1, 4])
def test_four_tasks_through_moabb(data, subject, tmp_path, monkeypatch):
    folder = tmp_path / f"MNE-eegbci-data/files/eegmmidb/1.0.0/S{subject:03}"
    folder.mkdir(parents=True)
    for run in data.glob(f"physionet*/S{subject:03}R*.edf"):
        shutil.copyfile(run, folder / run.name)
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    tasks = [part for task in ("left", "right", "hands", "feet") for part in ("--task", task)]
    model = tmp_path / "four.bci"
    done = invoke(
        "bci-calibrate", "--moabb", "PhysionetMI", "--subject", subject, *tasks, "--json", "--no-report", "-o", model
    )
    outcome = json.loads(done.stdout)
    assert sum(outcome["trials"].values()) == 90
    assert outcome["auc"] > 0.6
    decoded = invoke("bci-decode", folder / f"S{subject:03}R06.edf", "--model", model)
    assert {c["label"] for c in of(map(json.loads, decoded.stdout.splitlines()), "command")} >= {"hands", "feet"}
