import csv
import json
import os
import sys
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from bci_online.amplifiers.amplifier import Layout
from bci_online.amplifiers.link import Chunk
from bci_online.keeping.keeper import Keeper
from bci_online.recordings.recording import RESTART
from bci_online.tools.start.folder import Folder
from bci_online.tools.start.journal import Journal
from bci_online.tools.start.summary import STARTER, Summary
from tests.support.processes import run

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


def test_what_the_person_said_is_not_logged(journal):
    for message in [cue(102.0, "left"), {"type": "choice", "option": "Secret"}, {"type": "text", "text": "Secret"}]:
        journal.publish(message)
    journal.close()
    assert "Secret" not in (journal.path / "recording_raw.jsonl").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux limits the files of another process")
def test_a_full_disk_ends_with_the_truth_and_a_failing_status(start, tmp_path):
    (tmp_path / "choices.json").write_text(json.dumps({"source": {"kind": "simulated", "channels": ["C3", "C4"]}}))
    free = "tcp://127.0.0.1:*"
    flags = ["--no-browser", "--port", 0, "--bind", free, "--control", free]
    program = start("bci-start", tmp_path, *flags, env=os.environ | {"TMPDIR": str(tmp_path)})
    program.says("Recording to")
    psutil.Process(program.process.pid).rlimit(psutil.RLIMIT_FSIZE, (1, 1))
    program.says("no room")
    assert program.stop() == 2
    assert "Not everything is kept" in program.output
    assert "Everything is kept" not in program.output


def test_a_second_start_on_one_folder_is_refused_until_the_first_is_gone(start, tmp_path):
    options = [tmp_path, "--no-browser", "--port", 0, "--bind", "tcp://127.0.0.1:*"]
    first = start("bci-start", *options)
    first.says("Open http")
    second = run("bci-start", *options)
    assert (second.returncode, "Another bci-start is using" in second.stderr) == (2, True)
    first.close()
    start("bci-start", *options).says("Open http")
