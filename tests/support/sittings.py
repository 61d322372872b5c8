"""Sittings of the simulated person, stored as `bci-start` stores them."""

import json
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from bci_online.base.tasks import usual_task
from bci_online.tools.demo.simulation import SimulatedPerson
from bci_online.tools.start.study.record import TRUE_TRIALS, Key, StudyRecord, current_versions
from bci_online.tools.start.summary import Summary
from tests.support.signals import as_raw

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
FIRST_DAY = datetime(2031, 5, 17, 9, 30, tzinfo=UTC)
PROTOCOL = tomllib.loads((Path(__file__).parents[2] / "configs" / "study.toml").read_text("utf-8"))


def write_sitting(folder, day=0, trials=8, head=0, skill=3.0, hit_rate=0.75, change=lambda raw: raw):
    """`change` may alter the Raw object before it is saved. The outcomes are drawn at random."""
    began = FIRST_DAY + timedelta(days=day)
    path = folder / f"{began:%Y-%m-%d_%H%M}"
    path.mkdir(parents=True)
    recording = SimulatedPerson(int(100 * day), 128.0, CHANNELS, skill=skill, head=head).session(trials)
    raw = as_raw(recording, labels={event.label: event.label for event in recording.events})
    change(raw).save(path / "recording_raw.fif", verbose="ERROR")
    tasks = np.array([usual_task(event.label) for event in recording.events])
    hit = np.random.default_rng([int(100 * day), head]).random(trials) < hit_rate
    columns = {
        "onset_s": [event.onset for event in recording.events],
        "task": tasks,
        "seconds": 4.0,
        "source": "Dr Secret's stream",
        "answer": np.where(hit == (tasks == "left"), "left", "right"),
        "block": 1 + 3 * np.arange(trials) // trials,
        "kind": "train",
        "counted": True,
        "p": np.where(hit, 0.8, 0.3),
    }
    pd.DataFrame(columns).to_csv(path / "trials.csv", index=False)
    hits = {task: {"decoded": hit[tasks == task].sum(), "trials": (tasks == task).sum()} for task in ("left", "right")}
    facts = {"amplifier": "Secret's cap", "simulated": False, "channels": CHANNELS, "started_from": "starter"}
    summary = Summary(began=began, tasks=("left", "right"), hits=hits, **facts)
    (path / "summary.json").write_text(summary.model_dump_json())
    return path


def enrol(path, key, participant, sitting, **fields):
    """Make a sitting one of a study. By the person's own EEG, every trial was a miss."""
    if not key.exists():
        key.write_text("0123456789abcdef" * 4)
    facts = {"key_id": Key(key).id, "protocol": PROTOCOL, "versions": current_versions(), "options": {}}
    record = StudyRecord(participant=participant, sitting=sitting, **{"finished": True} | facts | fields)
    (path / "study.json").write_text(record.model_dump_json())
    table = pd.read_csv(path / "trials.csv")
    (path / TRUE_TRIALS).parent.mkdir()
    table.assign(answer=table.task.map({"left": "right", "right": "left"}), p=0.123456).to_csv(path / TRUE_TRIALS)


def rewrite(path, **fields):
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))
