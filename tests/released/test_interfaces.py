"""What each release promised to programs. The files under fixtures/ are never regenerated."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest

from bci_online import Decoder
from bci_online.base.settings import load_settings, packaged
from bci_online.calibration.recipe import RECIPES, load_recipe
from bci_online.tools.evaluate.plan import Settings
from bci_online.tools.record.protocol import CueProtocol
from bci_online.tools.start.routine import load_routine
from tests.support.processes import invoke
from tests.support.signals import of

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASES = [FIXTURES / f"release{number}" for number in (1, 2, 3)]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
earlier_releases = pytest.mark.parametrize("release", RELEASES[:2], ids=lambda release: release.name)


@earlier_releases
def test_a_program_that_uses_every_python_name_runs(release, runs, serve, tmp_path):
    daemon = serve("--control", "tcp://127.0.0.1:*")
    requests = daemon.says(r"Taking requests on (\S+)")[1]
    line = [sys.executable, release / "program.py", runs[0], daemon.endpoint, requests]
    done = subprocess.run(line, capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout.endswith("done\n"), done.stderr


@earlier_releases
def test_messages_of_the_released_topics_fit_the_released_schema(release, model, held_out):
    validator = jsonschema.Draft202012Validator(json.loads((release / "messages.schema.json").read_text("utf-8")))
    messages = Decoder(model, held_out.channels, held_out.rate, allow_unusable=True).push(held_out.signal[:, :8000].T)
    for topic in ("score", "command", "status"):
        assert of(messages, topic)
        for message in of(messages, topic)[:50]:
            validator.validate(message)


def holds(settings, stated):
    return all(
        holds(settings[name], value) if isinstance(value, dict) else settings[name] == value
        for name, value in stated.items()
        if name != "idling"  # every model follows idling now, so the setting is taken and ignored
    )


@each_release
@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("config", ["default.toml", "paper.toml"])
def test_both_recipes_files_serve_as_config(release, recipe, config):
    stated = tomllib.loads((release / config).read_text("utf-8"))
    assert holds(load_recipe(recipe, release / config).model_dump(mode="json"), stated)


@pytest.mark.slow
@each_release
@pytest.mark.parametrize("config", ["default.toml", "paper.toml"])
def test_a_released_config_calibrates(release, config, runs, tmp_path):
    options = ["--left", "T1", "--right", "T2", "--no-report", "--json", "-o", tmp_path / "model.bci"]
    done = invoke("bci-calibrate", runs[0], "--config", release / config, *options)
    assert done.returncode == 0, done.stderr
    outcome = json.loads(done.stdout)
    assert set(outcome) >= {
        *("model", "report", "trials", "kept", "dropped", "bursts", "auc", "p_value", "usable", "rest_auc"),
        *("expect", "channels", "rate", "warnings", "notes"),
    }
    assert set(outcome["expect"]) >= {"answered", "correct", "delay_s", "false_per_minute"}
    assert (outcome["rest_auc"] is None) == (config == "paper.toml")


@each_release
@pytest.mark.parametrize(("schema", "name"), [(Settings, "evaluation"), (CueProtocol, "protocol")])
def test_the_tools_settings_files_open(release, schema, name):
    stated = tomllib.loads((release / f"{name}.toml").read_text("utf-8"))
    assert holds(load_settings(schema, packaged(name), release / f"{name}.toml").model_dump(mode="json"), stated)


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda release: release.name)
def test_a_sittings_settings_file_opens(release):
    path = release / "sitting.toml"
    assert holds(load_routine(path).model_dump(mode="json"), tomllib.loads(path.read_text("utf-8")))


def test_each_released_topic_keeps_its_fields():
    released = json.loads((FIXTURES / "release2" / "messages.schema.json").read_text("utf-8"))["$defs"]
    today = json.loads(invoke("bci-listen", "--schema").stdout)["$defs"]
    for name, topic in released.items():
        assert set(topic.get("required", [])) <= set(today[name].get("required", [])), name
        assert set(topic.get("properties", [])) <= set(today[name].get("properties", [])), name
        assert topic.get("enum") == today[name].get("enum"), name
