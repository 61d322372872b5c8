"""What each release stored, from simulated EEG. The files under fixtures/ are never regenerated."""

import json
import shutil
from pathlib import Path

import jsonschema
import pytest

from bci_online import Decoder, load_model, save_model
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from bci_online.tools.start.folder import STARTER, Folder
from bci_online.tools.start.history import describe_history
from tests.support.processes import invoke
from tests.support.signals import of

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASE = FIXTURES / "release2"
LIVE = json.loads((RELEASE / "live.json").read_text("utf-8"))
FIRST, SECOND = LIVE["sittings"]


def decoded(*arguments):
    done = invoke("bci-decode", *arguments)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def commands(messages):
    return [[command["sample"], command["label"]] for command in of(messages, "command")]


def test_a_first_record_file_opens_whole_and_gives_the_live_commands():
    """With a cue, a gap and a change of sensitivity."""
    path, bundle = FIXTURES / "format1-record_raw.fif", FIXTURES / "format1-default.bci"
    live = json.loads((FIXTURES / "format1-record.json").read_text("utf-8"))
    recording = read_recording(path)
    assert recording.channels == load_model(bundle).channels
    assert "left_hand" in [event.label for event in recording.events]
    assert recording.signal.shape[1] == live["samples"]
    assert commands(decoded(path, "--model", bundle)) == live["commands"]


@pytest.mark.parametrize("began_with", [["--model", RELEASE / "starter.bci"], ["--starter"]], ids=["model", "starter"])
def test_a_file_recorded_while_learning_gives_the_live_commands_and_trials(began_with):
    """Of `--starter --learn`, with a change of sensitivity, a pause, and an amplifier that was lost in a trial."""
    assert read_recording(RELEASE / "record_raw.fif").signal.shape == (8, LIVE["samples"])
    messages = decoded(RELEASE / "record_raw.fif", *began_with)
    assert [[trial["task"], trial["learnt"]] for trial in of(messages, "trial")] == LIVE["trials"]
    assert commands(messages) == LIVE["commands"]
    validator = jsonschema.Draft202012Validator(json.loads((RELEASE / "messages.schema.json").read_text("utf-8")))
    for message in of(messages, "trial") + of(messages, "release"):
        validator.validate(message)


def test_a_persons_folder_opens_with_its_choices_progress_and_recordings(tmp_path):
    path = shutil.copytree(RELEASE / "sittings", tmp_path / "me")
    folder = Folder(path)
    assert folder.choices.source.pick == "amp"
    assert folder.origins(folder.choices.source, ["left", "right"]) == [SECOND, FIRST]
    summaries, damaged = folder.sittings()
    assert ([summary.started_from for summary in summaries.values()], damaged) == ([STARTER, FIRST], [])
    rows = describe_history(folder, ["left", "right"])["sittings"]
    assert [(row["trials"], row["best_game"]) for row in rows] == [(3, (0, 3)), (4, None)]  # trials of the tasks
    assert summaries[FIRST].hits["rest"].trials == 1
    for name, began_with in [(FIRST, RELEASE / "starter.bci"), (SECOND, path / FIRST / "model.bci")]:
        live, recording = LIVE["sittings"][name], path / name / "recording_raw.fif"
        assert read_recording(recording).signal.shape == (8, live["samples"])
        assert [label for _, label in commands(decoded(recording, "--model", began_with))] == live["commands"]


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
