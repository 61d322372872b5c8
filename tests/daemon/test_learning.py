"""Learning, cues and decisions in the running daemon."""

import json
import os
import re
import shutil
import threading

import numpy as np
import pytest

from bci_online import InputError, control, decide, load_model
from tests.daemon.test_control import controlled, more
from tests.selection.test_rule import assert_one_release_each
from tests.support.amplifier import Amplifier
from tests.support.processes import invoke, run, until
from tests.support.signals import of, p_right


def test_the_starter_learns_from_markers_survives_a_kill_and_replays_alike(serve, start, runs, tmp_path):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    daemon = serve("--starter", "--learn", "--left", "T1", "--right", "T2", cwd=tmp_path, env=environment)
    recording = serve("--starter", "--learn", "--save", tmp_path / "b.bci", "--record", tmp_path / "live_raw.fif")
    start("bci-replay", runs[2], "--left", "T1", "--right", "T2", "--speed", 5, "--loop")
    until(lambda: sum(t["learnt"] for t in daemon.of("trial")) >= 8, lambda: daemon.output[-2000:])
    daemon.close()
    saved = sum(load_model(tmp_path / "starter.learnt-1.bci").manifest.scores.trials.values())
    assert saved >= sum(trial["learnt"] for trial in daemon.of("trial")) - 2
    assert not set(re.findall(r"\| +([\w.]+)", daemon.output)) & {"mne", "sklearn", "scipy.signal", "pandas"}

    until(lambda: sum(t["learnt"] for t in recording.of("trial")) >= 8, lambda: recording.output)
    assert recording.stop() == 0
    recording.reaches("stopped", since=0)
    assert_one_release_each(recording.messages)
    offline = [
        json.loads(line) for line in invoke("bci-decode", tmp_path / "live_raw.fif", "--starter").stdout.splitlines()
    ]
    np.testing.assert_allclose(p_right(offline), p_right(recording.messages), atol=1e-4)
    ours, live = ([(m["sample"], m["label"]) for m in of(each, "command")] for each in (offline, recording.messages))
    assert ours == live
    assert len(live) >= 4
    kept = [json.loads(line) for line in (tmp_path / "live_raw.jsonl").read_text().splitlines()]
    heard = [{name: value for name, value in message.items() if name != "topic"} for message in recording.messages]
    assert kept[-len(heard) :] == heard


def test_cue_and_decide_requests(serve, own, signal, held_out, tmp_path):
    daemon, endpoint, ask = controlled(serve, "--learn", "--save", tmp_path / "more.bci")
    assert decide(0.3, endpoint=endpoint)["label"] is None
    own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    with pytest.raises(InputError, match="left, right, rest"):
        ask("cue", "feet")
    ask("cue", "rest")
    answers = []
    asking = threading.Thread(target=lambda: answers.append(decide(5, 1.0, endpoint=endpoint)))
    asking.start()
    more(daemon, "score", 5)
    assert control("status", endpoint=endpoint)["state"] == "decoding"
    assert not answers, "one client's decision must not hold up another's request"
    asking.join()
    assert answers[0]["label"] in ("left", "right")
    assert answers[0]["p"][answers[0]["label"]] == answers[0]["confidence"]
    until(lambda: daemon.of("trial"))
    assert (daemon.of("trial")[0]["task"], daemon.of("trial")[0]["learnt"]) == ("rest", True)
    until((tmp_path / "more.bci").exists)


@pytest.mark.skipif(os.name == "nt", reason="Windows deletes no folder with an open file")
def test_a_requested_model_is_saved_beside_its_origin_and_a_lost_folder_is_in_the_status(
    serve, own, bundles, signal, held_out, tmp_path
):
    for name in ("ann", "bob"):
        (tmp_path / name).mkdir()
        shutil.copy(bundles["default"], tmp_path / name / "model.bci")
    daemon = serve("--learn", "--control", "tcp://127.0.0.1:*", model=tmp_path / "ann" / "model.bci")
    endpoint = daemon.says(r"Taking requests on (\S+)")[1]
    control("model", tmp_path / "bob" / "model.bci", endpoint=endpoint, timeout=90)
    shutil.rmtree(tmp_path / "bob")
    own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    control("cue", "left", endpoint=endpoint, timeout=90)
    daemon.says("Warning: What is being learnt is not being saved. The folder .*bob is not there")
    (tmp_path / "bob").mkdir()
    daemon.says("being saved again")
    assert daemon.stop() == 0
    assert sorted(path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("*/*")) == [
        "ann/model.bci",
        "bob/model.learnt-1.bci",
    ]


@pytest.mark.parametrize(("options", "cure"), [([], "Add --learn"), (["--starter", "--learn"], "Add --save")])
def test_resuming_needs_something_to_go_on_from(options, cure):
    done = run("bci-serve", "--resume", *options)
    assert (done.returncode, cure in done.stderr) == (2, True)
