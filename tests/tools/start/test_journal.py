import csv
import json
import os
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest

from bci_online.amplifiers.amplifier import Layout
from bci_online.amplifiers.link import Chunk
from bci_online.keeping.keeper import Keeper
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import RESTART
from bci_online.tools.start.folder import STARTER, Folder, Summary
from bci_online.tools.start.journal import Journal
from bci_online.web.scoreboard import Count
from tests.support.keeping import vanish
from tests.support.processes import run, until

LAYOUT = Layout("amp", ["C3", "C4"], 100.0)
SHOWN = SimpleNamespace(outcome="hit", answer="left", confidence=0.93, decided_s=2.5)


@pytest.fixture
def keeper(own):
    return own(Keeper())


@pytest.fixture
def journal(keeper, tmp_path):
    """With ten seconds of signal, from the time 100 on."""
    began = datetime(2030, 1, 1, tzinfo=UTC)
    summary = Summary(began=began, tasks=["left"], amplifier="", simulated=True, channels=[], started_from=STARTER)
    path = Folder(tmp_path / "me", keeper).new_sitting(began)
    journal = Journal(keeper, path, summary, None, {102.0: SHOWN}.get)
    samples = np.random.default_rng(0).normal(0, 10, (1000, 2))
    for item in (
        Chunk(samples, np.arange(1000) / 100, False),
        RESTART,
        Chunk(samples, 100 + np.arange(1000) / 100, False),
    ):
        journal.take(item, LAYOUT, 1000)
    return journal


def cue(time, task, source="page"):
    return {"type": "cue", "time": time, "task": task, "seconds": 4.0, "source": source}


def trial(task, reason=""):
    known = {"decoded": None if reason else task, "auc": None, "usable": False}
    return {"type": "trial", "task": task, "learnt": not reason, "reason": reason, **known}


def test_each_trial_has_a_row_in_which_text_stays_text(journal):
    sent = [
        cue(102.0, "left"),
        {"type": "command", "time": 103.5, "label": "right"},
        cue(106.5, "pięść", '=HYPERLINK("x"),\n1'),
        trial("left"),
        trial("pięść", "The signal was bad."),
        cue(109.0, "left"),
    ]
    for message in sent:
        journal.publish(message)
    journal.close()
    with (journal.path / "trials.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    columns = ("trial", "onset_s", "task", "answer", "answer_s", "command", "command_s", "learnt", "source")
    assert [[row[name] for name in columns] for row in rows] == [
        ["1", "2.0", "left", "left", "2.5", "right", "1.5", "True", "page"],
        ["2", "6.5", "pięść", "", "", "", "", "False", '\'=HYPERLINK("x"),\n1'],
        ["3", "9.0", "left", "", "", "", "", "False", "page"],
    ]
    assert list(map(json.loads, (journal.path / "recording_raw.jsonl").read_text().splitlines())) == sent


@pytest.mark.skipif(os.name == "nt", reason="Windows deletes no folder with an open file")
def test_a_sitting_whose_folder_vanishes_says_so_and_is_saved_when_that_is_back(journal, keeper):
    keeper.flush()
    vanish(journal.path.parent)
    journal.add_trial(trial("left"))
    journal.save(Count(), ["C3", "C4"])
    journal.restore_folder()
    keeper.flush()
    assert [warning.partition(" is not being saved")[0] for warning in sorted(keeper.warnings)] == [
        "The recording",
        "This sitting's summary",
    ]
    journal.path.parent.mkdir()
    journal.restore_folder()
    until(lambda: not keeper.warnings)
    assert Folder(journal.path.parent).sittings()[0][journal.path.name].learnt == 1
    assert read_recording(journal.path / "recording_raw.fif").seconds == 10


def test_a_second_start_on_one_folder_is_refused_until_the_first_is_gone(start, tmp_path):
    options = [tmp_path, "--no-browser", "--port", 0, "--bind", "tcp://127.0.0.1:*"]
    first = start("bci-start", *options)
    first.says("Open http")
    second = run("bci-start", *options)
    assert (second.returncode, "Another bci-start is using" in second.stderr) == (2, True)
    first.close()
    start("bci-start", *options).says("Open http")
