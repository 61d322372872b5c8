import pytest

from bci_online import InputError
from bci_online.base.requests import read_decide
from bci_online.deciding.decision import EFFORT, Decision


def score(p_right):
    return {"type": "score", "p": None if p_right is None else {"left": 1 - p_right, "right": p_right}, "p_active": 0.5}


def decided(messages, seconds=4.0, confidence=0.9, decoding=True, **more):
    return next(filter(None, map(Decision(seconds, confidence, 1.0, 0.05, decoding, **more).take, messages)))


def test_it_answers_early_when_sure_and_at_the_limit_when_not():
    sure, unsure = decided([score(0.88)] * 100), decided([score(0.4)] * 100)
    assert (sure["label"], unsure["label"]) == ("right", "left")
    assert sure["confidence"] >= 0.9 > unsure["confidence"] > 0.6
    assert 1.25 <= sure["seconds"] < 3
    assert unsure["seconds"] == 4


def test_what_the_person_did_before_the_request_does_not_count():
    assert decided([score(0.999)] * 20 + [score(0.3)] * 80)["label"] == "left"


def test_nothing_is_decided_from_bad_signal_or_from_before_it():
    fault = {"type": "status", "state": "bad_signal"}
    assert decided([score(0.8)] * 30 + [fault] + [score(None)] * 60)["label"] is None
    assert decided([score(0.99)] * 100, decoding=False)["label"] is None


def test_one_task_is_decided_against_rest():
    assert decided([{"type": "score", "p": {"right": 1.0}, "p_active": 0.2}] * 100)["label"] == "rest"


def test_it_can_be_made_to_wait_however_sure_it_is():
    assert decided([score(0.999)] * 100, earliest_s=2.5)["seconds"] == 2.5


@pytest.mark.parametrize(("p_active", "label"), [(0.2, "rest"), (0.7, EFFORT), (None, None)])
def test_several_tasks_can_be_decided_against_rest(p_active, label):
    assert decided([score(0.99) | {"p_active": p_active}] * 100, against_rest=True)["label"] == label


@pytest.mark.parametrize("value", [0, -1, 1e9, "4", True, {"second": 3}, {"confidence": 2}, [3], float("nan")])
def test_a_bad_request_is_refused(value):
    with pytest.raises(InputError, match="seconds"):
        read_decide(value)
