"""What each release stored, from simulated EEG. The files under fixtures/ are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_online import Decoder, load_model, save_model
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from bci_online.tools.start.folder import STARTER, Folder
from bci_online.tools.start.history import describe_history
from tests.support.processes import invoke
from tests.support.signals import of

FIXTURES = Path(__file__).parents[1] / "fixtures"


def decoded(*arguments):
    done = invoke("bci-decode", *arguments)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def share_repeated(live, messages):
    """Of the live commands, the share that today's code also gives within a second or so."""
    today = [(command["sample"], command["label"]) for command in of(messages, "command")]
    return np.mean([any(label == now and abs(sample - at) < 250 for at, now in today) for sample, label in live])


def test_a_first_record_file_opens_whole_and_decodes():
    """With a cue, a gap and a change of sensitivity."""
    path, bundle = FIXTURES / "format1-record_raw.fif", FIXTURES / "format1-default.bci"
    live = json.loads((FIXTURES / "format1-record.json").read_text("utf-8"))
    recording = read_recording(path)
    assert recording.channels == load_model(bundle).channels
    assert "left_hand" in [event.label for event in recording.events]
    assert recording.signal.shape[1] == live["samples"]
    assert any(score["p"] for score in of(decoded(path, "--model", bundle), "score"))


@pytest.mark.parametrize(
    ("release", "began_with"), [("release2", "starter.bci"), ("release2", None), ("release3", "learnt.bci")]
)
def test_a_file_recorded_while_learning_gives_the_live_trials_and_most_commands(release, began_with):
    """The second release's has a change of sensitivity, a pause, and an amplifier that was lost in a trial."""
    folder = FIXTURES / release
    live = json.loads((folder / "live.json").read_text("utf-8"))
    assert read_recording(folder / "record_raw.fif").signal.shape == (8, live["samples"])
    messages = decoded(folder / "record_raw.fif", *(["--model", folder / began_with] if began_with else ["--starter"]))
    assert [[trial["task"], trial["learnt"]] for trial in of(messages, "trial")] == live["trials"]
    assert share_repeated(live["commands"], messages) >= 0.5


@pytest.mark.parametrize(
    ("release", "trials", "games"), [("release2", [3, 4], [(0, 3), None]), ("release3", [3, 4], [(2, 3), None])]
)
def test_a_persons_folder_opens_with_its_choices_progress_and_recordings(release, trials, games, tmp_path):
    path = shutil.copytree(FIXTURES / release / "sittings", tmp_path / "me")
    live = json.loads((FIXTURES / release / "live.json").read_text("utf-8"))["sittings"]
    (first, second), folder = live, Folder(path)
    assert folder.choices.source.pick == "amp"
    assert folder.origins(folder.choices.source, ["left", "right"]) == [second, first]
    summaries, damaged = folder.sittings()
    assert ([summary.started_from for summary in summaries.values()], damaged) == ([STARTER, first], [])
    rows = describe_history(folder, ["left", "right"])["sittings"]
    assert ([row["trials"] for row in rows], [row["best_game"] for row in rows]) == (trials, games)
    for name, began_with in [(first, ["--starter"]), (second, ["--model", path / first / "model.bci"])]:
        recording = path / name / "recording_raw.fif"
        assert read_recording(recording).signal.shape == (8, live[name]["samples"])
        learnt = sum(trial["learnt"] for trial in of(decoded(recording, *began_with), "trial"))
        assert learnt == sum(hits.trials for hits in summaries[name].hits.values())


def test_a_persons_phrases_are_kept(tmp_path):
    folder = Folder(shutil.copytree(FIXTURES / "release3" / "sittings", tmp_path / "me"))
    assert all(phrase in folder.choices.model_dump_json() for phrase in ("Water, please", "=1+1 <b>"))


@pytest.mark.parametrize("name", ["format1-default", "release3/learnt-from-format1", "release3/learnt"])
def test_a_stored_model_tells_the_hands_apart_at_another_gain(name):
    model = load_model(FIXTURES / f"{name}.bci")
    person = SimulatedPerson(2, model.rate, model.channels, skill=CLEAR)
    decoder = Decoder(model, unit="uV", learn=True, trust_channels=True)
    messages = decoder.push(0.6 * person.generate(round(12 * model.rate), None))
    for task in ["left", "right", "right", "left"] * 2:
        decoder.cue(task)
        for doing in (task, None):
            messages += decoder.push(0.6 * person.generate(round(4 * model.rate), doing))
    assert sum(trial["decoded"] == trial["task"] for trial in of(messages, "trial")) >= 7
    assert len(of(messages, "command")) >= 4


@pytest.mark.parametrize("path", sorted(FIXTURES.rglob("*.bci")), ids=lambda path: str(path.relative_to(FIXTURES)))
def test_every_stored_model_goes_on_learning(path, tmp_path):
    model = load_model(path)
    person = SimulatedPerson(1, model.rate, model.channels, skill=CLEAR)
    decoder = Decoder(model, learn=True, trust_channels=True)
    messages = decoder.push(person.generate(round(12 * model.rate), None))
    for task in model.tasks:
        decoder.cue(task)
        for doing in (task, None):
            messages += decoder.push(person.generate(round(4.5 * model.rate), doing))
    assert [(trial["task"], trial["reason"]) for trial in of(messages, "trial")] == [(task, "") for task in model.tasks]
    save_model(decoder.model, tmp_path / "more.bci")
    before, after = (each.manifest.scores.trials for each in (model, load_model(tmp_path / "more.bci")))
    assert after == {task: before.get(task, 0) + 1 for task in model.tasks}
