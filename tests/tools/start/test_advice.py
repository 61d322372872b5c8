import pytest

from bci_online.learning.verdict import SWAPPED
from bci_online.model.manifest import Expectation, Scores
from bci_online.tools.start.advice import Standing, judge_progress
from bci_online.web.scoreboard import Count
from bci_online.web.wishes import Wishes

HANDS = ("left", "right")
CONFUSED = {"a": {"a": 5, "b": 5, "c": 0}, "b": {"a": 4, "b": 3, "c": 3}, "c": {"a": 1, "b": 4, "c": 5}}
WORKS = {"auc": 0.9, "usable": True, "expect": Expectation(answered=0.6, correct=0.9, delay_s=2, false_per_minute=2)}


def judged(tasks, trials, scores, wishes=None, poor=(), today=10):
    scores = Scores(trials=dict.fromkeys(tasks, trials), **scores)
    return judge_progress(Standing(tasks, scores, Count(hits=8, trials=today), Wishes(**wishes or {}), poor, "Soon."))


def words(verdict):
    return " ".join([verdict.headline, *verdict.sentences, verdict.advice])


@pytest.mark.parametrize(
    ("tasks", "trials", "scores", "said", "first_offer"),
    [
        (HANDS, 3, {}, "Too early", None),
        (HANDS, 5, {"auc": 0.88}, "more than luck", None),
        (HANDS, 5, {"auc": 0.5}, "for real five times", None),
        (HANDS, 5, {"auc": 0.1, "warnings": [SWAPPED]}, "may be swapped", "check"),
        (HANDS, 10, WORKS, "8 hits in 10 trials. Soon.", "play"),
        (HANDS, 30, {"auc": 0.8, "doubt": "Its AUC fell."}, "less well than before", "check"),
        (HANDS, 10, {"auc": 0.55, "rest_auc": 0.8}, "effort from rest", ["left"]),
        (["right"], 20, {"auc": 0.5}, "both feet", ["hands", "feet"]),
        ("abc", 10, {"auc": 0.6, "confusion": CONFUSED}, "a and c", ["a", "c"]),
    ],
)
def test_the_verdict_gives_one_next_step_without_jargon(tasks, trials, scores, said, first_offer):
    verdict = judged(tasks, trials, scores)
    assert said in words(verdict)
    assert verdict.offers[0].value == first_offer
    assert "AUC" not in words(verdict)
    assert "one block" not in words(verdict)


def test_no_hand_is_suggested_to_someone_who_has_not_named_one():
    assert [offer.value for offer in judged(HANDS, 10, {"auc": 0.5}).offers] == [["left"], ["right"], None]


def test_whoever_trains_a_hand_keeps_it_and_hears_something_new_after_each_block():
    wishes = {"goal": "hand", "hand": "left", "effort": "attempt"}
    verdicts = [judged(["left"], 5 * block, {"auc": 0.5}, wishes) for block in range(1, 8)]
    assert all(offer.action == "train" for verdict in verdicts for offer in verdict.offers)
    assert len({verdict.advice for verdict in verdicts[:3]}) == 3
    assert not any("magin" in verdict.advice for verdict in verdicts)
    assert judged(HANDS, 10, {"auc": 0.5}, wishes).offers[0].value == ["left"]


def test_a_poor_electrode_and_then_tiredness_come_before_other_advice():
    assert "C3" in judged(HANDS, 10, {"auc": 0.5}, poor=["C3"], today=80).advice
    assert "Stop for today" in judged(HANDS, 10, {"auc": 0.5}, today=80).advice


def test_success_leads_to_what_the_person_came_for():
    assert judged(HANDS, 10, WORKS, {"goal": "answer"}).offers[0].value == "answer"


def test_only_hits_that_were_shown_are_called_promising_and_middling_ones_get_a_tip():
    good, middling, poor = (judged(HANDS, 5, {"auc": 0.8}, today=trials) for trials in (10, 11, 14))  # with 8 hits
    assert (good.headline, middling.headline, poor.headline) == ("Promising", "Promising", "It cannot read you yet")
    assert "same way" in good.advice
    assert "for real" in middling.advice
