"""Other programs' markers, over real LSL to a real daemon. `tests/cues` tries the many other cases."""

import json
import sys
import time
from pathlib import Path

import mne
import numpy as np
import pylsl
import pytest

from bci_online.recordings.reader import read_recording
from tests.daemon.test_control import more
from tests.support.amplifier import Amplifier
from tests.support.processes import invoke, until
from tests.support.signals import of

ONE_TWO = ("--left", 1, "--right", 2)


def heard_outlet(name, kind, form, labels):
    info = pylsl.StreamInfo(name, kind, len(labels), 0, form, name)
    info.set_channel_labels(labels)
    outlet = pylsl.StreamOutlet(info)
    until(outlet.have_consumers)
    return outlet


def warned(daemon, words):
    until(lambda: any(words in text for text in daemon.of("status")[-1]["warnings"]), lambda: daemon.output)


def test_an_odd_stream_that_restarts_beside_a_keyboard_logger(serve, own, bundles, signal, held_out, tmp_path):
    path = tmp_path / "live_raw.fif"
    daemon = serve("--learn", "--save", tmp_path / "b.bci", "--record", path, *ONE_TWO)
    own(Amplifier(signal, held_out.channels))
    keys, sent = heard_outlet("Keyboard", "Markers", "string", ["key"]), []
    daemon.reaches("decoding")
    for code in (1, 2):
        game = heard_outlet("game", "events", "double64", ["MarkerTime", "MarkerValue"])
        sent.append(pylsl.local_clock())
        for stamp in time.time() + np.arange(0, 1, 1 / 60):  # at every frame, in Unix time
            game.push_sample([stamp, code], stamp)
            time.sleep(max(stamp - time.time(), 0))
        more(daemon, "trial")
        del game
    keys.push_sample(["left"])
    more(daemon, "status", 2)
    assert daemon.of("status")[-1]["cues_from"] == "game/MarkerValue"
    assert "The cues come from 'game/MarkerValue'." in daemon.output
    assert [(cue["task"], cue["seconds"]) for cue in daemon.of("cue")] == [("left", 4), ("right", 4)]
    assert [cue["time"] for cue in daemon.of("cue")] == pytest.approx(sent, abs=0.2)
    assert daemon.stop() == 0
    assert [end["onset"] for end in daemon.of("end")] == [cue["time"] for cue in daemon.of("cue")]
    recorded = {source.name: {event.label for event in source.events} for source in read_recording(path).sources}
    assert recorded == {"game/MarkerValue": {"1", "2"}, "Keyboard": {"left"}}
    assert set(mne.read_annotations(path).description) == {"1", "2", "Keyboard: left"}
    offline = map(json.loads, invoke("bci-decode", path, "--model", bundles["default"]).stdout.splitlines())
    for trials in (daemon.of("trial"), of(list(offline), "trial")):
        assert [(trial["task"], trial["learnt"]) for trial in trials] == [("left", True), ("right", True)]


def test_a_trigger_channel_with_two_pulses_a_trial_raises_the_question(serve, own, signal, held_out, tmp_path):
    trigger = np.zeros(len(signal))
    trigger[[800, 1040]] = 1
    daemon = serve("--learn", "--save", tmp_path / "b.bci", *ONE_TWO)
    amplifier = own(Amplifier(np.c_[signal, trigger], [*held_out.channels, "Trigger"]))
    warned(daemon, "--cue first or --cue second")
    until(lambda: daemon.of("trial"))
    amplifier.close()
    assert [cue["source"] for cue in daemon.of("cue")] == ["Trigger"]
    assert [trial["learnt"] for trial in daemon.of("trial")] == [False]


def test_without_learning_the_named_stream_gives_cue_messages(serve):
    daemon = serve("--markers", "b", "--cue", "all")
    outlets = [heard_outlet(name, "Markers", "string", ["marker"]) for name in "ab"]
    outlets[0].push_sample(["left"])
    outlets[1].push_sample(['{"trial": 1, "label": "right"}'])
    until(lambda: daemon.of("cue"))
    more(daemon, "status", 2)
    assert [(cue["task"], cue["source"]) for cue in daemon.of("cue")] == [("right", "b/label")]


def test_the_example_script_teaches_and_its_markers_end_the_trials(serve, start, own, signal, held_out, tmp_path):
    daemon = serve("--learn", "--end", "end", "--save", tmp_path / "me.bci")
    own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    script = start(Path(sys.executable).name, Path(__file__).parents[2] / "examples" / "cue_script.py", 2)
    until(lambda: len(daemon.of("trial")) == 2, lambda: daemon.output + script.output)
    cues, ends, trials = map(daemon.of, ("cue", "end", "trial"))
    assert sorted(cue["task"] for cue in cues) == ["left", "right"]
    for cue, end, trial in zip(cues, ends, trials, strict=True):
        assert (cue["source"], end["onset"], trial["onset"]) == ("my-cues", cue["time"], cue["time"])
        assert 3.9 < end["time"] - cue["time"] < 8 < cue["seconds"]
        assert (trial["task"], trial["learnt"]) == (cue["task"], True)
