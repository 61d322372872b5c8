"""What the first release promised. The files under fixtures/ are never regenerated."""

import json
import subprocess
import sys
import tomllib
from importlib.metadata import entry_points
from pathlib import Path

import click
import jsonschema
import pytest

from bci_online import Decoder, load_model
from bci_online.base.settings import load_settings, packaged
from bci_online.calibration.recipe import RECIPES, load_recipe
from bci_online.recordings.reader import read_recording
from bci_online.tools.evaluate.plan import Settings
from bci_online.tools.record.protocol import Protocol
from tests.support.processes import run
from tests.support.signals import of

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASE = FIXTURES / "release1"
FLAGS = json.loads((RELEASE / "flags.json").read_text("utf-8"))


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag_and_choice_is_still_taken(name):
    (script,) = entry_points(group="console_scripts", name=name)
    today = {}
    for parameter in script.load().params:
        spellings = parameter.opts if isinstance(parameter, click.Option) else [parameter.name.upper()]
        today |= dict.fromkeys(spellings, parameter)
    for flag, released in FLAGS[name].items():
        assert getattr(today[flag], "is_flag", False) != released["takes_value"], flag
        assert set(released["choices"]) <= set(getattr(today[flag].type, "choices", [])), flag


def test_a_program_that_uses_every_python_name_runs(runs, serve, tmp_path):
    daemon = serve("--control", "tcp://127.0.0.1:*")
    requests = daemon.says(r"Taking requests on (\S+)")[1]
    line = [sys.executable, RELEASE / "program.py", runs[0], daemon.endpoint, requests]
    done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.endswith("done\n"), done.stderr


def test_messages_of_the_released_topics_fit_the_released_schema(model, held_out):
    validator = jsonschema.Draft202012Validator(json.loads((RELEASE / "messages.schema.json").read_text("utf-8")))
    messages = Decoder(model, held_out.channels, held_out.rate).push(held_out.signal[:, :8000].T)
    for topic in ("score", "command", "status"):
        assert of(messages, topic)
        for message in of(messages, topic)[:50]:
            validator.validate(message)


def holds(settings, stated):
    return all(
        holds(settings[name], value) if isinstance(value, dict) else settings[name] == value
        for name, value in stated.items()
    )


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("config", ["default.toml", "paper.toml"])
def test_both_recipes_files_serve_as_config(recipe, config):
    stated = tomllib.loads((RELEASE / config).read_text("utf-8"))
    assert holds(load_recipe(recipe, RELEASE / config).model_dump(mode="json"), stated)


@pytest.mark.parametrize("config", ["default.toml", "paper.toml"])
def test_a_released_config_calibrates(config, runs, tmp_path):
    options = ["--left", "T1", "--right", "T2", "--no-report", "--json", "-o", tmp_path / "model.bci"]
    done = run("bci-calibrate", runs[0], "--config", RELEASE / config, *options)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)
    assert set(outcome) >= {
        *("model", "report", "trials", "kept", "dropped", "bursts", "auc", "p_value", "usable", "rest_auc"),
        *("expect", "channels", "rate", "warnings", "notes"),
    }
    assert set(outcome["expect"]) >= {"answered", "correct", "delay_s", "false_per_minute"}
    assert (outcome["rest_auc"] is None) == (config == "paper.toml")


@pytest.mark.parametrize(("schema", "name"), [(Settings, "evaluation"), (Protocol, "protocol")])
def test_the_tools_settings_files_open(schema, name):
    stated = tomllib.loads((RELEASE / f"{name}.toml").read_text("utf-8"))
    assert holds(load_settings(schema, packaged(name), RELEASE / f"{name}.toml").model_dump(mode="json"), stated)


def test_a_record_file_opens_whole_and_gives_the_live_commands():
    """Of simulated EEG, with a cue, a gap and a change of sensitivity."""
    path, bundle = FIXTURES / "format1-record_raw.fif", FIXTURES / "format1-default.bci"
    live = json.loads((FIXTURES / "format1-record.json").read_text("utf-8"))
    recording = read_recording(path)
    assert recording.channels == load_model(bundle).channels
    assert "left_hand" in [event.label for event in recording.events]
    assert recording.signal.shape[1] == live["samples"]
    messages = map(json.loads, run("bci-decode", path, "--model", bundle).stdout.splitlines())
    assert [[command["sample"], command["label"]] for command in of(messages, "command")] == live["commands"]
