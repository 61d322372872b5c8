"""Sham feedback, on an engine that is fed as fast as it goes."""

import numpy as np
import pytest

from bci_online import starter_model
from bci_online.base.tasks import TaskSet
from bci_online.decoding.decoder import Narrator
from bci_online.eeg.channels import canonical
from bci_online.engine.engine import Engine, Options
from bci_online.engine.monitor import Monitor
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from bci_online.tools.person.recorded import RecordedPerson
from bci_online.tools.start.study.design import Design
from bci_online.tools.start.study.rhythm import RhythmScoreboard, against_baseline
from bci_online.tools.start.study.sham import Surrogate
from bci_online.web.scoreboard import Scoreboard
from tests.support.signals import of

CAP, RATE = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"], 160.0
OTHER = {"left": "right", "right": "left"}


class Sitting:
    """Half a minute of rest, and then cued trials, in which `person` does what `does` makes of each cue."""

    def __init__(self, person, trials, sham, does=lambda task: task, seed=1, **settings):
        design = Design(name="Test", seed=1, sittings=1, blocks=[{"trials_per_hand": 1}], **settings)
        self.person, self.surrogate, self.messages = person, Surrogate(design, seed, 1, 1), []
        self.surrogate.is_shown = sham
        model = starter_model([name for name in person.channels if canonical(name) in CAP], person.rate)
        options = Options(learn=not design.feeds_back_rhythm, allow_unusable=True, bursts=True)
        self.engine, self.narrator = Engine(model, person.channels, person.rate, options), Narrator(model, options)
        self.surrogate.attach(self.engine)
        self.board = RhythmScoreboard(design) if design.feeds_back_rhythm else Scoreboard()
        self.go_on(31, None, None)
        for task in np.random.default_rng(seed).permutation(["left", "right"] * (trials // 2)).tolist():
            self.engine.begin_trial(task, 4.0)
            trial = self.board.begin_trial(task, self.messages[-1]["time"], 4.0, model.tasks)
            self.go_on(4, task, does(task))
            self.go_on(4.5, None, None)
            self.surrogate.follow(trial.outcome == "hit")
        self.hits = np.array([trial.outcome == "hit" for trial in self.board.trials()])

    def go_on(self, seconds, cued, done, spoil=lambda samples: samples):
        self.surrogate.task = cued
        samples = spoil(self.person.generate(round(seconds * self.person.rate), done))
        for message in self.narrator.messages(self.engine.push(samples), self.person.rate):
            self.board.take(message)
            self.messages.append(message)


def clear_person():
    return SimulatedPerson(1, RATE, CAP, skill=CLEAR)


@pytest.mark.slow
def test_every_sham_message_is_the_same_whatever_the_person_does(monkeypatch):
    """A doubt about the real signal's quality holds back both groups alike, so there is to be none here."""
    monkeypatch.setattr(Monitor, "suspect", property(lambda _: False, lambda *_: None), raising=False)
    obedient, contrary = Sitting(clear_person(), 8, True), Sitting(clear_person(), 8, True, OTHER.get)
    real = Sitting(clear_person(), 8, False)
    assert obedient.messages == contrary.messages
    assert real.hits.sum() >= 7
    assert of(real.messages, "rhythms")[-1] != of(obedient.messages, "rhythms")[-1]
    kinds = [{(message["type"], *message) for message in each.messages} for each in (real, obedient)]
    assert kinds[0] == kinds[1]
    assert {"score", "command", "trial", "burst_onset", "burst", "rhythms"} <= {kind[0] for kind in kinds[1]}


def test_a_bad_signal_looks_the_same_in_both_groups():
    endings = []
    for sham in (False, True):
        sitting = Sitting(clear_person(), 0, sham)
        sitting.go_on(5, None, None, np.zeros_like)
        status, score, rhythms = (of(sitting.messages, topic)[-1] for topic in ("status", "score", "rhythms"))
        endings.append((status["state"], status["reason"], status["warnings"], score["p"], rhythms["mu"]))
    assert endings[0] == endings[1]
    assert (endings[1][0], endings[1][3]) == ("bad_signal", None)


@pytest.mark.slow
def test_sham_scores_are_unrelated_to_the_true_ones_of_real_eeg(real_runs):
    """The cue is common to both, so each trial's probability of its own cue is compared."""
    options = ReadOptions(tasks=TaskSet.chosen({"left": "T1", "right": "T2"}))
    recordings = [read_recording(run) for run in real_runs]
    true, sham = (Sitting(RecordedPerson(recordings, options), 60, is_sham) for is_sham in (False, True))
    pairs = zip(of(true.messages, "trial"), of(sham.messages, "trial"), strict=True)
    chances = [[trial["p"][trial["task"]] for trial in pair] for pair in pairs if pair[0]["p"] and pair[1]["p"]]
    assert len(chances) >= 55
    assert abs(np.corrcoef(np.transpose(chances))[0, 1]) < 3 / np.sqrt(len(chances))
    assert true.hits.mean() > 0.8
    assert sham.hits.mean() == pytest.approx(sham.surrogate.target, abs=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(("feedback", "direction"), [("mu", "raise"), ("bursts", "lower")])
def test_a_rhythm_is_fed_back_and_its_sham_succeeds_at_its_own_rate(feedback, direction):
    """Imagery lowers every rhythm, so a person who imagines fails to raise one."""
    settings = {"feedback": feedback, "direction": direction}
    assert (Sitting(clear_person(), 20, False, **settings).hits.mean() > 0.5) == (direction == "lower")
    sham = Sitting(clear_person(), 40, True, **settings)
    assert sham.hits.mean() == pytest.approx(sham.surrogate.target, abs=0.15)


def test_a_rhythm_is_read_over_the_hand_area_opposite_the_cued_hand():
    rhythms = {"mu": {"C3": 0.5, "C4": 1.5}, "beta": {"C3": None, "C4": 1.0}}
    rhythms |= {"burst_rate": {"C3": 1.0, "C4": 3.0}, "baseline_rate": {"C3": 2.0, "C4": 2.0}}
    assert [against_baseline(rhythms, "mu", task) for task in ("right", "left", "feet")] == [0.5, 1.5, 1.0]
    assert [against_baseline(rhythms, measure, "right") for measure in ("beta", "bursts")] == [None, 0.5]
