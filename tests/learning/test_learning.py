"""Learning during play, on the simulated person."""

import json
from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, InputError, load_model, save_model, starter_model
from bci_online.base.tasks import TaskSet, usual_task
from bci_online.decoding.playback import Playback, cue_notes
from bci_online.learning.blend import _earn_shares, fit_slope
from bci_online.learning.chance import auc
from bci_online.learning.scores import SWAPPED
from bci_online.model.parts import HOLD, START
from bci_online.recordings.options import ReadOptions
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from tests.model.test_bundle import FIXTURES, FORMAT_1
from tests.support.processes import invoke
from tests.support.signals import decode, of, p_right

CAP, RATE = ("FC3", "FC4", "C3", "C4", "CP3", "CP4", "Cz", "Pz"), 125


def sitting(day, trials, skill=CLEAR, **options):
    return SimulatedPerson(day, RATE, CAP, skill=skill).session(trials, **options)


def learnt(model, session, channels=CAP):
    """The messages, and the model afterwards."""
    cues = cue_notes(session, ReadOptions(TaskSet.chosen(model.tasks)), 4.0)
    playback = Playback(session, model, list(channels), cues, learn=True)
    return list(playback.messages()), playback.engine.model


def share_right(trials):
    return np.mean([trial["decoded"] == trial["task"] for trial in trials])


@pytest.fixture(scope="module")
def first_day():
    return learnt(starter_model(CAP, RATE), sitting(1, 24))


def test_the_starter_becomes_usable_and_says_what_to_expect(first_day):
    messages, model = first_day
    trials = of(messages, "trial")
    assert [trial["learnt"] for trial in trials] == [True] * 24
    assert not any(trial["usable"] for trial in trials[:9])
    assert model.usable
    assert of(messages, "status")[-1]["usable"]
    expect = model.manifest.scores.expect
    assert expect.correct_range[0] < expect.correct < expect.correct_range[1]
    assert model.manifest.scores.trials == {"left": 12, "right": 12}


def test_a_trial_is_scored_before_it_is_learnt_from():
    session, model = sitting(1, 6), starter_model(CAP, RATE)
    last = session.events[-1]
    other = "left_hand" if last.label == "right_hand" else "right_hand"
    wrongly = replace(session, events=[*session.events[:-1], last._replace(label=other)])
    ours, theirs = (of(learnt(model, each)[0], "score") for each in (session, wrongly))
    over = sum(score["time"] < last.onset + 6.99 for score in ours)
    assert ours[:over] == theirs[:over]
    assert ours[over + 2 :] != theirs[over + 2 :]


def test_with_shuffled_cues_it_stays_at_chance():
    session = sitting(2, 40)
    labels = np.random.default_rng(0).permutation([event.label for event in session.events])
    events = [event._replace(label=label) for event, label in zip(session.events, labels, strict=True)]
    _, model = learnt(starter_model(CAP, RATE), replace(session, events=events))
    assert not model.usable
    assert model.auc < 0.7


def test_it_lets_go_of_a_population_that_is_the_wrong_way_round_and_says_so():
    mirrored = ("FC4", "FC3", "C4", "C3", "CP4", "CP3", "Cz", "Pz")
    messages, model = learnt(starter_model(CAP, RATE), sitting(1, 30), mirrored)
    trials = of(messages, "trial")
    for_right, labels = model.record.by_phase[:, HOLD, HOLD, START, 1], model.record.labels
    assert auc(for_right[labels == 0], for_right[labels == 1]) < 0.3
    assert share_right(trials[-14:]) > 0.8
    assert SWAPPED in of(messages, "status")[-1]["warnings"]


@pytest.mark.parametrize("tasks", [("right",), ("feet",), ("hands", "feet"), ("left", "right", "feet", "tongue")])
def test_any_tasks_are_learnt_from_nothing(tasks):
    session = sitting(1, 14 * (len(tasks) + 1), tasks=tasks, cued_rest=True)
    messages, model = learnt(starter_model(CAP, RATE, tasks), session)
    later = of(messages, "trial")[-4 * (len(tasks) + 1) :]
    assert share_right(later) > 0.75
    assert model.usable
    assert {command["label"] for command in of(messages, "command")} == set(tasks)
    assert {score["p_right"] for score in of(messages, "score")} == {None}


def test_bad_and_broken_trials_are_not_learnt_from():
    model, session = starter_model(CAP, RATE), sitting(1, 4)
    decoder, signal, messages = Decoder(model, CAP, learn=True), session.signal.T.copy(), []
    signal[int(13.5 * RATE) : 15 * RATE] = np.nan
    for number, event in enumerate(session.events):
        start = 8 * number * RATE
        messages += decoder.push(signal[start : start + 4 * RATE])
        decoder.cue(usual_task(event.label))
        messages += decoder.push(signal[start + 4 * RATE : start + 6 * RATE])
        if number == 2:
            decoder.reset()
        messages += decoder.push(signal[start + 6 * RATE : start + 8 * RATE])
    messages += decoder.push(signal[32 * RATE :])
    reasons = [trial["reason"] for trial in of(messages, "trial")]
    assert [reason.rpartition(": ")[2] for reason in reasons] == ["", "the signal was bad.", "samples were lost.", ""]
    assert sum(decoder.model.manifest.scores.trials.values()) == 2
    with pytest.raises(InputError, match="left, right, rest"):
        decoder.cue("feet")


def test_saving_loses_nothing_so_learning_goes_on_next_day(first_day, tmp_path):
    save_model(first_day[1], tmp_path / "monday.bci")
    session = sitting(2, 4)
    (straight, _), (reloaded, model) = (learnt(m, session) for m in (first_day[1], load_model(tmp_path / "monday.bci")))
    assert straight == reloaded
    assert model.manifest.scores.trials == {"left": 14, "right": 14}


def test_the_model_stops_growing(first_day, monkeypatch):
    monkeypatch.setattr("bci_online.learning.held_out.MOST_TRIALS", 10)
    model = first_day[1]
    model = model.with_manifest(learning=model.manifest.learning.model_copy(update={"memory_trials": 10}))
    for _ in range(2):
        _, model = learnt(model, sitting(2, 4))
        assert len(model.record.labels) == 10
        assert model.statistics.trials[HOLD, :2].sum() == pytest.approx(10)


def test_a_format_1_model_learns_from_where_it_stands():
    model = load_model(FORMAT_1)
    with np.load(FIXTURES / "format1-simulated.npz") as stored:
        signal = np.tile(stored["signal"], (2, 1))
    decoder, plain = Decoder(model, learn=True), p_right(decode(model, signal, None, None))
    messages = decoder.push(signal[: len(signal) // 2])
    decoder.cue("left")
    scores = p_right(messages + decoder.push(signal[len(signal) // 2 :]))
    assert decoder.model is not model
    assert decoder.model.usable
    np.testing.assert_allclose(scores, plain, atol=1e-6)  # one trial of one hand changes nothing yet


def test_bci_decode_learns_from_the_files_cues_and_saves_on_request(runs, bundles, tmp_path):
    flags = ["--model", bundles["default"], "--left", "T1", "--right", "T2"]
    before = bundles["default"].read_bytes()
    done = invoke("bci-decode", runs[2], *flags, "--learn", "--save", tmp_path / "more.bci")
    assert len(of(map(json.loads, done.stdout.splitlines()), "trial")) == 15
    assert sum(load_model(tmp_path / "more.bci").manifest.scores.trials.values()) >= 44
    assert "is kept" in invoke("bci-decode", runs[2], *flags, "--learn", "--save", bundles["default"]).stderr
    assert "Add --learn" in invoke("bci-decode", runs[2], *flags, "--save", tmp_path / "x.bci").stderr
    assert "no cues" in invoke("bci-decode", runs[2], "--starter", "--learn").stderr
    assert bundles["default"].read_bytes() == before


@pytest.mark.parametrize(("effects", "expected"), [([1, 1], 1), ([3, -3], -1)])
def test_few_trials_overrule_the_given_shares_only_if_they_clearly_disagree(effects, expected):
    ratios = []
    for random in map(np.random.default_rng, range(50)):
        low, high = random.standard_normal((2, 10, 2))
        own, start = _earn_shares([(low, high + effects)], np.ones(2))
        ratios.append(start / own)
    assert np.percentile(ratios, [25, 75]) == pytest.approx([expected] * 2, abs=0.5)


def test_probabilities_are_calibrated():
    random, labels = np.random.default_rng(0), np.arange(40_000) % 2

    def slope(sign, n_trials):
        scores = random.normal(sign * (2 * labels - 1))
        return fit_slope(np.c_[-scores, scores] / 2, labels, n_trials)

    assert slope(1, 20_000) == pytest.approx(2, rel=0.05)  # two unit Gaussians at -1 and 1 have log-odds of 2x
    assert 0 < slope(-1, 30) < 0.2


def test_auc_counts_ties_as_half():
    assert auc(np.array([0, 1, 2.0]), np.array([1, 3.0])) == pytest.approx(4.5 / 6)
