import json
from contextlib import contextmanager
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from bci_online import Decoder, starter_model
from bci_online.cues.events import Event
from bci_online.decoding.playback import Playback, cue_notes
from bci_online.engine.engine import Engine, Options
from bci_online.engine.idling import Idling
from bci_online.engine.scorer import Scorer
from bci_online.learning.update import expectations, fit_readout
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import CUE
from bci_online.tools.demo.simulation import SimulatedPerson
from benchmarks.cases import OPTIONS, Case
from benchmarks.rests import around_rests
from tests.support.signals import of

CHANNELS, RATE = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz"], 125


def person(seed):
    return SimulatedPerson(seed, RATE, CHANNELS, skill=1.5)


@pytest.fixture(scope="module")
def hands():
    session = person(0).session(30)
    decoder, done = Decoder(starter_model(CHANNELS, RATE), learn=True), 0
    for event in session.events:
        decoder.push(session.signal.T[done : (done := session.sample_at(event.onset))])
        decoder.cue(event.label.removesuffix("_hand"))
    decoder.push(session.signal.T[done:])
    return decoder.model


@pytest.fixture(scope="module")
def rest():
    return person(2).generate(180 * RATE, None)


@contextmanager
def never_cautious():
    with patch.object(Scorer, "caution", 0.0):
        yield


def for_rate(model, rate):
    learning = model.manifest.learning.model_copy(update={"false_per_minute": rate})
    return fit_readout(model.with_manifest(learning=learning), model.record)


def progress(messages):
    return np.array([list(message["progress"].values()) for message in of(messages, "score")])


def test_long_rests_are_quiet(hands):
    rests = [person(day).generate(180 * RATE, None) for day in (1, 2, 3)]

    def commands():
        return sum(len(of(Decoder(hands).push(rest), "command")) for rest in rests)

    with never_cautious():
        careless = commands()
    assert commands() <= min(1.7 * 9, careless / 2)


def test_play_after_a_long_rest_is_answered_about_as_often_as_without_it(hands, rest):
    session = person(2).session(20)

    def answered_after(before):
        decoder = Decoder(hands)
        decoder.push(before)
        commands = [(m["time"] - len(before) / RATE, m["label"]) for m in of(decoder.push(session.signal.T), "command")]
        return sum(
            any(0.5 < time - cue.onset < 4 and cue.label.startswith(label) for time, label in commands)
            for cue in session.events
        )

    assert answered_after(rest) >= 0.8 * answered_after(rest[:0]) >= 7


def test_a_minutes_hold_is_not_taken_for_idling(hands):
    somebody = person(2)
    signal = np.concatenate([somebody.session(8).signal.T, somebody.generate(60 * RATE, "left")])

    def held():
        return np.mean([score["held"] == "left" for score in of(Decoder(hands).push(signal), "score")[-1200:]])

    with never_cautious():
        careless = held()
    assert held() >= 0.8 * careless > 0.3


def test_a_tasks_cue_ends_idling_and_a_long_rests_begins_it_without_learning(hands, rest):
    def caution_after(seconds, *cue):
        engine = Engine(hands, None, None, Options())
        engine.push(rest[: seconds * RATE])
        if cue:
            engine.begin_trial(*cue)
        engine.push(rest[seconds * RATE : (seconds + 2) * RATE])
        return engine.scorer.caution

    idle = caution_after(60)
    assert 0.5 < idle == caution_after(60, "rest", 4)
    assert caution_after(60, "left") < idle / 2
    assert caution_after(5) < idle / 2 < caution_after(5, "rest", 30)


def test_a_level_that_drifts_up_in_play_raises_the_caution(hands):
    def caution_after(drift):
        idling = Idling(hands)
        idling.cue(True, 0, 30)
        for second in range(30):
            idling.update(second, np.array([0, 0, drift * second / 30]), 0.0, holding=False)
        return idling.caution

    assert caution_after(2.0) > caution_after(0.0) + 0.5
    assert caution_after(-5.0) == 0


def test_a_decoder_that_does_not_adapt_is_as_cautious_as_its_threshold_expects(hands, rest):
    usable = hands.with_manifest(centred=True)
    fixed = progress(Decoder(usable, adapt=False).push(rest[: 20 * RATE]))
    with never_cautious():
        careless = progress(Decoder(usable, adapt=False).push(rest[: 20 * RATE]))
    assert np.abs(fixed).mean() < 0.8 * np.abs(careless).mean()


def test_a_cue_gives_no_answer_away(hands, rest):
    def during_trial(task):
        decoder = Decoder(hands)
        decoder.push(rest[: 40 * RATE])
        decoder.cue(task)
        return decoder.push(rest[40 * RATE : 44 * RATE])

    assert during_trial("right") == during_trial("left")


def test_a_switch_is_never_cautious(rest):
    engine = Engine(starter_model(CHANNELS, RATE, ["right"]), None, None, Options())
    engine.begin_trial("rest", 30)
    engine.push(rest[: 10 * RATE])
    assert engine.scorer.caution == 0


def test_a_switch_takes_the_start_of_a_sitting_for_rest(rest):
    switch = starter_model(CHANNELS, RATE, ["right"])

    def p_active():
        return np.mean([m["p_active"] for m in of(Decoder(switch).push(rest[: 15 * RATE]), "score")[100:]])

    with patch("bci_online.engine.followers.FIRST_P_REST", 0.0):
        unguarded = p_active()
    assert p_active() < unguarded - 0.02


def test_playback_repeats_what_cues_did_without_learning_and_does_not_learn_them_twice(hands):
    session, live, hops, done = person(3).session(3, rest_s=20), Engine(hands, None, None, Options()), [], 0
    notes = []
    for event in session.events:
        hops += live.push(session.signal.T[done : (done := session.sample_at(event.onset))])
        live.prepare()  # as the daemon does whenever it has time
        live.begin_trial(task := event.label.removesuffix("_hand"))
        notes.append(Event(event.onset, 0.0, CUE + json.dumps({"task": task})))
    hops += live.push(session.signal.T[done:])
    recorded = replace(session, events=sorted(session.events + notes))
    repeated, uncued = (progress(Playback(each, hands).messages()) for each in (recorded, session))
    np.testing.assert_array_equal(repeated, [hop.progress for hop in hops if hop.scored])
    assert not np.array_equal(repeated, uncued)
    learning = Playback(recorded, hands, cues=cue_notes(recorded, ReadOptions(), 4.0), learn=True)
    assert [trial["learnt"] for trial in of(learning.messages(), "trial")] == [True] * 3


def test_a_lower_rate_raises_the_threshold_as_the_summary_foretells(hands):
    rates = (0.0, 0.2, 0.5, 1.7, 5.0)
    models = [for_rate(hands, rate) for rate in rates]
    thresholds = [model.manifest.commands.threshold for model in models]
    assert thresholds[0] > thresholds[1] > thresholds[2] > thresholds[3] >= thresholds[4]
    offers = expectations(hands, hands.record, rates)
    assert offers == [model.manifest.scores.expect for model in models]
    assert offers[0].answered < offers[-1].answered
    assert offers[0].false_counted == 0 < offers[0].rest_s


@pytest.mark.parametrize(("rate", "most", "answered"), [(1.7, 2.0, 1 / 3), (0.2, 0.4, 0.05)])
def test_a_real_persons_long_rests_keep_to_the_rate(real_models, real_held_out, rate, most, answered):
    """And not by going deaf. Fifteen trials cannot show the share that is answered; the benchmark does."""
    case = Case("S007", [], [], OPTIONS, None)
    (result,) = around_rests(for_rate(real_models["default"], rate), case, real_held_out)
    assert (result.first + result.later) / 2 <= most
    assert result.between.figures()["answered"] >= answered
