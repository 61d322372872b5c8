from dataclasses import replace

import numpy as np
import pytest

from bci_online import InputError, starter_model
from bci_online.base.messages import State
from bci_online.base.requests import read_decide
from bci_online.calibration import calibrate
from bci_online.decoding.decision import Decision
from bci_online.engine.engine import Engine, Hop, Options
from bci_online.model.parts import ONSET
from bci_online.recordings.reader import read_recording
from bci_online.selection.rule import NONE

HANDS = starter_model(["C3", "Cz", "C4"], 128)


def hop(right, active=4.0, caution=0.0):
    """A window with these log-odds under every phase's weights."""
    by_phase = np.tile([-right / 2, right / 2, active], (3, 1))
    return Hop(1, State.DECODING, "", True, None, [], NONE, 0.0, NONE, 0.0, (), by_phase, caution)


def decided(hops, model=HANDS, request=None):
    decision = Decision(read_decide(request), model)
    assert any(decision.take(each, each.state is State.DECODING) for each in hops)
    return decision.answer()


def test_it_answers_early_when_sure_and_at_the_limit_when_not():
    sure, unsure = decided([hop(2.0)] * 100), decided([hop(-0.3)] * 100)
    assert (sure["label"], unsure["label"]) == ("right", "left")
    assert sure["confidence"] >= 0.9 > unsure["confidence"] > 0.5
    assert 1.25 <= sure["seconds"] < 3
    assert unsure["seconds"] == 4


def test_what_the_person_did_before_the_request_does_not_count():
    assert decided([hop(9.0)] * 18 + [hop(-0.5)] * 80)["label"] == "left"


def test_the_onset_counts_with_its_own_weights():
    only_at_onset = hop(0.0)
    only_at_onset.by_phase[ONSET, :2] = 1, -1
    assert decided([only_at_onset] * 100)["p"]["left"] > 0.7


def test_nothing_is_decided_from_bad_signal_or_from_before_it():
    fault = replace(hop(0.0), state=State.BAD_SIGNAL, by_phase=None)
    assert decided([hop(0.5)] * 30 + [fault] * 60)["label"] is None


@pytest.mark.parametrize("resting", [hop(2.0, -2.0), hop(2.0, 0.5, caution=3.0)])
def test_no_task_is_named_while_the_person_rests_or_idles(resting):
    answer = decided([resting] * 100)
    assert (answer["label"], answer["confidence"]) == (None, None)
    assert answer["p"]["rest"] > 0.5


def test_one_task_is_decided_against_rest():
    resting = replace(hop(0.0), by_phase=np.tile([0.0, -1.0], (3, 1)))
    assert decided([resting] * 100, starter_model(["C3", "Cz", "C4"], 128, ["right"]))["label"] == "rest"


def test_true_rest_gets_no_confident_answer(data):
    model = calibrate([data / "physionet" / f"S015R{run:02}.edf" for run in (4, 8)], left="T1", right="T2")
    rest = read_recording(data / "physionet-extra" / "S015R01.edf")
    hops = Engine(model, rest.channels, rest.rate, Options()).push(rest.signal.T)
    answers = [decided(hops[start:], model) for start in range(200, 1100, 90)]
    assert all(answer["p"] for answer in answers)
    assert sum((answer["confidence"] or 0) >= 0.8 for answer in answers) <= 1


@pytest.mark.parametrize("value", [0, -1, 1e9, "4", True, {"second": 3}, {"confidence": 2}, [3], float("nan")])
def test_a_bad_request_is_refused(value):
    with pytest.raises(InputError, match="seconds"):
        read_decide(value)
