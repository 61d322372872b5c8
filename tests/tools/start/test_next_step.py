from types import SimpleNamespace

import pytest

from bci_online.learning.scores import SWAPPED
from bci_online.model.manifest import Expectation, Scores
from bci_online.model.standing import verdict
from bci_online.tools.start.next_step import describe_result
from bci_online.web.catalogue import Catalogue
from bci_online.web.preferences import Preferences
from bci_online.web.scoreboard import Count

HANDS = ("left", "right")
CONFUSED = {"a": {"a": 5, "b": 5, "c": 0}, "b": {"a": 4, "b": 3, "c": 3}, "c": {"a": 1, "b": 4, "c": 5}}
WORKS = {"auc": 0.9, "usable": True, "expect": Expectation(answered=0.6, correct=0.9, delay_s=2, false_per_minute=2)}


def judged(tasks, trials, scores, preferences=None, poor=(), today=(8, 10)):
    manifest = SimpleNamespace(
        tasks=tasks, recipe="starter", scores=Scores(trials=dict.fromkeys(tasks, trials), **scores)
    )
    page = SimpleNamespace(preferences=Preferences(**preferences or {}), catalogue=Catalogue())
    return describe_result(page, manifest, verdict(manifest, *today), Count(hits=today[0], trials=today[1]), poor)


def words(result):
    return " ".join([result["headline"], result["sentence"], result["advice"]])


def offered(result):
    return [offer["value"] for offer in result["offers"]]


@pytest.mark.parametrize(
    ("tasks", "trials", "scores", "said", "first_offer"),
    [
        (HANDS, 3, {}, "not tested yet", None),
        (HANDS, 5, {"auc": 0.88}, "same way", None),
        (HANDS, 5, {"auc": 0.5}, "for real five times", None),
        (HANDS, 5, {"auc": 0.1, "warnings": [SWAPPED]}, "may be swapped", "check"),
        (HANDS, 10, WORKS, "It works It has shown", "play"),
        (HANDS, 30, {"auc": 0.8, "doubt": "Its AUC fell."}, "stopped working", "check"),
        (HANDS, 10, {"auc": 0.55}, "one hand alone", ["left"]),
        (["right"], 20, {"auc": 0.5}, "both feet", ["hands", "feet"]),
        ("abc", 10, {"auc": 0.55, "confusion": CONFUSED}, "mixed up least", ["a", "c"]),
    ],
)
def test_the_verdict_gives_one_next_step_without_jargon(tasks, trials, scores, said, first_offer):
    result = judged(tasks, trials, scores)
    assert said in words(result)
    assert offered(result)[0] == first_offer
    assert "AUC" not in words(result)


def test_a_model_that_worked_before_is_not_green_after_12_hits_in_20_today():
    result = judged(HANDS, 30, WORKS, {"goal": "answer"}, today=(12, 20))
    assert (result["headline"], result["works"]) == ("It works poorly today", False)
    assert "12 of today's 20" in result["figures"][0]
    assert result["offers"][0]["action"] == "train"


def test_no_hand_is_suggested_to_someone_who_has_not_named_one():
    assert offered(judged(HANDS, 10, {"auc": 0.5})) == [["left"], ["right"], None]


def test_whoever_trains_a_hand_keeps_it_and_hears_something_new_after_each_block():
    preferences = {"goal": "hand", "hand": "left", "effort": "attempt"}
    results = [judged(["left"], 5 * block, {"auc": 0.5}, preferences) for block in range(1, 8)]
    assert all(offer["action"] == "train" for result in results for offer in result["offers"])
    assert len({result["advice"] for result in results[:3]}) == 3
    assert not any("magin" in result["advice"] for result in results)
    assert offered(judged(HANDS, 10, {"auc": 0.5}, preferences))[0] == ["left"]


def test_a_poor_electrode_and_then_tiredness_come_before_other_advice():
    assert "C3" in judged(HANDS, 10, {"auc": 0.5}, poor=["C3"], today=(45, 80))["advice"]
    assert "Stop for today" in judged(HANDS, 10, {"auc": 0.5}, today=(45, 80))["advice"]


def test_success_leads_to_what_the_person_came_for():
    assert offered(judged(HANDS, 10, WORKS, {"goal": "answer"}))[0] == "answer"
