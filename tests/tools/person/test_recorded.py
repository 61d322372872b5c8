import numpy as np
import pytest

from bci_online import Decoder, InputError
from bci_online.base.tasks import TaskSet
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Event, Recording
from bci_online.tools.person.recorded import RecordedPerson

RATE = 200
HZ = {"rest": 10, "left": 20, "right": 30, "other": 40}
T1_T2 = ReadOptions(tasks=TaskSet.chosen(left="T1", right="T2"))


def tones(plan):
    """A recording in which each label has a tone of its own, on an offset. Rest is not cued."""
    time = np.arange(4 * RATE) / RATE
    pieces = [8e4 + 10 * np.sin(2 * np.pi * HZ.get(label, HZ["other"]) * time) for label in plan]
    pieces = [0 * piece if label == "zeros" else piece for label, piece in zip(plan, pieces, strict=True)]
    events = [Event(4.0 * n, 4.0, label) for n, label in enumerate(plan) if label not in ("rest", "zeros")]
    return Recording("tones", np.tile(np.concatenate(pieces), (2, 1)), RATE, ["C3", "C4"], events)


def tones_in(samples):
    """The strongest tone of each half second."""
    return set((np.abs(np.fft.rfft(samples[:, 0].reshape(-1, RATE // 2))).argmax(axis=1) * 2).tolist())


def test_only_what_is_asked_for_is_played_however_long_and_with_no_step():
    plan = ["rest", "left", "rest", "right", "BAD_blink", "rest", "right", "rest", "left", "rest", "zeros"]
    person = RecordedPerson([tones(plan)], ReadOptions())
    for task, played in [(None, "rest"), ("right", "right"), ("left", "left"), ("feet", "rest")]:
        samples = np.concatenate([person.generate(n, task) for n in (0, 7, 20 * RATE - 7)])
        assert tones_in(samples) == {HZ[played]}
        assert np.abs(samples).max() < 16


def test_a_trial_is_followed_by_its_own_pause():
    recording = tones(["rest", "left", "rest", "right", "rest"])
    recording.signal[:, 16 * RATE : 17 * RATE] += 30 * np.sin(2 * np.pi * 50 * np.arange(RATE) / RATE)
    person = RecordedPerson([recording], ReadOptions())
    for task, after in [("left", {HZ["rest"]}), ("right", {50})]:
        person.generate(RATE, task)
        assert tones_in(person.generate(RATE, None)) == after


def test_trials_laid_end_to_end_are_played_with_a_note_and_missing_ones_refused():
    person = RecordedPerson([tones(["left", "right", "right", "left"])], ReadOptions())
    assert "no rest" in person.notes[0]
    assert tones_in(person.generate(10 * RATE, None)) == {HZ["left"], HZ["right"]}
    with pytest.raises(InputError, match=r"no whole trials of right.*--right LABEL"):
        RecordedPerson([tones(["rest", "left", "rest"])], ReadOptions())


def test_joining_real_trials_upsets_no_monitor_and_they_decode(real_runs, real_models):
    person = RecordedPerson([read_recording(real_runs[2], T1_T2)], T1_T2)
    decoder, answers = Decoder(real_models["default"], person.channels, person.rate), []
    states = [m["state"] for m in decoder.push(person.generate(1600, None)) if m["type"] == "status"]
    for task in ["left", "left", "right", "left", "right", "right"] * 2:
        during, after = decoder.push(person.generate(640, task)), decoder.push(person.generate(640, None))
        answers += [m["label"] == task for m in during if m["type"] == "command"][:1]
        states += [m["state"] for m in during + after if m["type"] == "status"]
    assert "bad_signal" not in states
    assert sum(answers) >= 8
