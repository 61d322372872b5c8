"""A trial's onset, hold and rebound."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder, starter_model
from bci_online.calibration import calibrate
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.cues.events import Event
from bci_online.engine.trial_buffer import TrialBuffer
from bci_online.learning.trial_features import make_trial_features
from bci_online.learning.update import learn, score_trial
from bci_online.model.parts import HOLD, ONSET, PAUSE, REBOUND
from bci_online.recordings.options import ReadOptions
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from tests.support.signals import of

CAP, RATE = ("C3", "Cz", "C4"), 125
STARTER = starter_model(CAP, RATE)
LEFT, RIGHT, REST = range(3)


def kept(events, until=30):
    """The trials, and when each came. Every feature is its window's time, and `events` are calls by their time."""
    keeper, came = TrialBuffer(STARTER), []
    for hop in range(1, 20 * until + 1):
        keeper.take(now := hop / 20, np.full(len(STARTER.readout.resting), now))
        if now in events:
            events[now](keeper, now)
        came += [now] * (len(keeper.finished) - len(came))
    return list(keeper.finished), came


def cue(label, seconds=None, preview_s=0.0):
    return lambda keeper, now: keeper.begin(label, now, seconds, np.inf, "", preview_s)


def gap(keeper, now):
    keeper.interrupt(now, "gap")


@pytest.mark.parametrize(
    ("events", "comes", "rebound_time", "rebound_seen"),
    [
        ({10: cue(LEFT)}, 17, 16.25, 1),
        ({10: cue(LEFT, 6)}, 19, 18.25, 1),
        ({10: cue(LEFT, 20), 15: TrialBuffer.finish}, 18, 17.25, 1),
        ({10: cue(LEFT), 14: cue(REST)}, 17, 16.25, 1),
        ({10: cue(LEFT), 16: cue(RIGHT)}, 16, 15.75, 11 / 31),
        ({10: cue(LEFT), 16.5: cue(RIGHT, preview_s=2)}, 16.5, 0, 0),
        ({10: cue(LEFT), 14: cue(RIGHT)}, 14, 0, 0),
        ({10: cue(LEFT), 14.5: gap}, 14.5, 0, 0),
        ({10: cue(LEFT), 14.5: TrialBuffer.flush}, 14.5, 0, 0),
    ],
)
def test_a_trial_waits_for_as_much_of_its_rebound_as_there_is(events, comes, rebound_time, rebound_seen):
    (trial, *_), came = kept(events)
    assert (trial.problem, trial.onset, came[0]) == ("", 10, comes)
    assert trial.phases[:, 0] == pytest.approx([11.25, 12.625, rebound_time])
    assert trial.seen == pytest.approx([1, 1, rebound_seen])


def test_a_gap_voids_a_long_trial_until_its_true_end():
    assert kept({10: cue(LEFT, 6), 15: gap})[0][0].problem == "gap"


def test_the_rest_of_an_announced_trial_lies_before_its_preview():
    (trial,), _ = kept({10: cue(LEFT, preview_s=2)})
    assert trial.times[trial.roles == PAUSE][[0, -1]] == pytest.approx([-4.5, -2])


def taught(effects, n_trials=60, pause_s=(3, 3), tasks=("hands", "feet"), seed=0):
    """The outcomes of learning from noise in which the two classes differ by `effects` in the three phases."""
    model, random, outcomes = starter_model(CAP, RATE, tasks), np.random.default_rng(seed), []
    for label in random.permutation(np.arange(n_trials) % 2):
        times = np.arange(1, 20 * (4 + pause_s[label]) + 1) / 20
        phase = np.digitize(times, [1.2, 4.01])
        features = random.normal(0, 0.3, (3, len(model.readout.resting)))
        features[:, -3:] += (label - 0.5) * np.array(effects)[:, None]
        windows = random.normal(features[phase], 0.3)
        outcomes.append(learn(model, make_trial_features(model.manifest, label, times, windows, 4, 0)))
        model = outcomes[-1].model
    return outcomes


@pytest.mark.parametrize("telling", [HOLD, REBOUND])
def test_the_phase_that_tells_the_tasks_apart_earns_the_weight(telling):
    model = taught(np.eye(3)[telling])[-1].model
    scores, readout = model.manifest.scores, model.readout
    sizes = readout.phase_shares[:, 0] * np.linalg.norm(readout.phase_weights[:, 0], axis=1)
    assert sizes[telling] > 3 * sizes[HOLD + REBOUND - telling]
    assert list(scores.phase_auc.values())[telling] > 0.9
    assert scores.auc > 0.85
    assert model.usable


def test_a_protocol_without_pauses_has_no_rebound_and_loses_nothing():
    with_room, without = (taught([0, 1, 0], pause_s=(room, room))[-1].model for room in (3, 0))
    assert list(without.manifest.scores.phase_auc) == ["onset", "hold"]
    assert without.auc > with_room.auc - 0.02


def test_room_for_a_rebound_does_not_give_the_class_away():
    """Only the task is followed by a pause here, and there is no signal."""
    model = taught([0, 0, 0], pause_s=(3, 0), tasks=["right"])[-1].model
    assert not model.readout.phase_shares[REBOUND, -1]
    assert not model.usable


def test_scoring_a_trial_gives_what_learning_from_it_would_and_changes_nothing():
    (trial,), _ = kept({10: cue(RIGHT)})
    trial = replace(trial, phases=np.random.default_rng(0).normal(0, 0.2, trial.phases.shape))
    scored, learnt = score_trial(STARTER, trial), learn(STARTER, trial)
    assert scored.model is STARTER
    assert replace(learnt, model=STARTER, learnt=False) == scored
    assert scored.decoded == max(scored.p, key=scored.p.get)


@pytest.fixture(scope="module")
def session():
    return SimulatedPerson(1, RATE, CAP, skill=CLEAR).session(24)


def test_the_simulated_person_shows_each_phase_and_calibration_finds_it(session):
    assert min(calibrate(session).manifest.scores.phase_auc.values()) > 0.7


def test_calibration_finds_each_trials_true_end_and_the_pause_until_the_next_task(session):
    spans = [(10, 6, "left_hand"), (16, 4, "rest"), (21, 4, "right_hand"), (25, 4, "left_hand"), (40, 4, "right_hand")]
    trials = cut_trials(
        [replace(session, events=[Event(*span) for span in spans], sources=[])], ReadOptions(), load_recipe()
    )
    assert [trials.extent(*trials.period(n)) for n in range(4)] == [(6, 5), (4, 0), (4, 11), (4, np.inf)]


def test_the_paper_recipe_reads_only_the_hold(models):
    assert not models["paper"].readout.phase_shares[[ONSET, REBOUND]].any()


def test_a_model_calibrated_without_any_rest_is_quieter_at_rest_than_in_play():
    cap = (*CAP, "FC3", "FC4", "CP3", "CP4", "Pz")
    model = calibrate(SimulatedPerson(1, RATE, cap, skill=CLEAR).session(30, rest_s=0.01))
    person = SimulatedPerson(2, RATE, cap, skill=CLEAR)
    idle, playing = (
        len(of(Decoder(model).push(signal), "command"))
        for signal in (person.generate(120 * RATE, None), person.session(15).signal.T)
    )
    assert model.manifest.scores.rest_auc is None
    assert idle <= 6
    assert playing >= 5
