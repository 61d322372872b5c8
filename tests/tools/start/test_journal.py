import csv
import json
import os
import sys
from datetime import UTC, datetime

import numpy as np
import psutil
import pytest

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.base.tasks import HANDS
from bci_online.recordings.recording import RESTART
from bci_online.storage.writer import FileWriter
from bci_online.tools.start.folder import Folder
from bci_online.tools.start.journal import SittingFiles
from bci_online.tools.start.summary import STARTER, Summary
from bci_online.web.scoreboard import Scoreboard
from tests.support.processes import run

LAYOUT = StreamLayout("amp", ["C3", "C4"], 100.0)


@pytest.fixture
def writer(own):
    return own(FileWriter())


@pytest.fixture
def board():
    return Scoreboard()


@pytest.fixture
def journal(writer, board, tmp_path):
    """With ten seconds of signal, from the time 100 on."""
    began = datetime(2030, 1, 1, tzinfo=UTC)
    summary = Summary(began=began, tasks=["left"], amplifier="", simulated=True, channels=[], started_from=STARTER)
    path = Folder(tmp_path / "me", writer).new_sitting(began)
    journal = SittingFiles(writer, path, summary, None, board)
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


def trial(onset, task, p_left=None, reason=""):
    p = p_left and {"left": p_left, "right": 1 - p_left}
    known = {"p": p, "decoded": p and max(p, key=p.get), "auc": None, "usable": False, "reason": reason}
    return {"type": "trial", "time": onset + 7, "onset": onset, "task": task, "learnt": not reason, **known}


def rows_after(journal, board, messages):
    """As on the page, a trial of a free flight is answered by its command, and one without a score is void."""
    for message in messages:
        if message["type"] == "cue":
            board.begin_trial(message["task"], message["time"], 4.0, HANDS, free=journal.run_cells["kind"] == "free")
        board.take(message)
        if message["type"] == "trial" and not message["p"]:
            board.void(board.trials(message["onset"])[0])
        journal.publish(message)
    journal.close()
    with (journal.path / "trials.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_each_trial_has_a_row_in_which_text_stays_text(journal, board):
    journal.run_cells = {"block": 2, "kind": "train"}
    sent = [
        cue(102.0, "left"),
        {"type": "command", "time": 103.5, "label": "right"},
        cue(106.5, "pięść", '=HYPERLINK("x"),\n1'),
        trial(102.0, "left", 0.75),
        trial(106.5, "pięść", reason="The signal was bad."),
        cue(114.0, "left"),
    ]
    rows = rows_after(journal, board, sent)
    columns = ("trial", "onset_s", "task", "answer", "p", "command", "command_s", "counted", "block", "source")
    assert [[row[name] for name in columns] for row in rows] == [
        ["1", "2.0", "left", "left", "0.75", "right", "1.5", "True", "2", "page"],
        ["2", "6.5", "pięść", "", "", "", "", "False", "", '\'=HYPERLINK("x"),\n1'],
        ["3", "14.0", "left", "", "", "", "", "False", "2", "page"],
    ]
    assert list(map(json.loads, (journal.path / "recording_raw.jsonl").read_text().splitlines())) == sent


@pytest.mark.parametrize(("kind", "answer"), [("game", "left"), ("free", "right")])
def test_a_trial_has_one_outcome_which_is_the_pages(journal, board, kind, answer):
    journal.run_cells = {"kind": kind}
    sent = [cue(102.0, "left"), {"type": "command", "time": 103.5, "label": "right"}, trial(102.0, "left", 0.75)]
    (row,) = rows_after(journal, board, sent)
    assert row["answer"] == row["decoded"] == board.trials()[0].answer == answer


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
