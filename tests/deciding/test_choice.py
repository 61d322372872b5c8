"""The logic of a choice, on simulated scores."""

import numpy as np
import pytest

from bci_online import InputError, starter_model
from bci_online.base.messages import State
from bci_online.deciding.belief import Belief
from bci_online.deciding.choice import AT_CHANCE, NO_SIGNAL, NOBODY, Choice
from bci_online.deciding.choice_request import read_choice
from bci_online.deciding.forecast import forecast_s
from bci_online.deciding.skill import Skill
from bci_online.learning.record import probabilities

TASKS = ("left", "right", "feet", "tongue")
HOP_S = 0.5
YES_NO = ["yes", "no"]


def manifest_of(n_tasks):
    """With long hops, which make it quick."""
    manifest = starter_model(["C3", "Cz", "C4"], 160, TASKS[:n_tasks]).manifest
    return manifest.model_copy(update={"timing": manifest.timing.model_copy(update={"hop_s": HOP_S})})


MANIFESTS = {n: manifest_of(n) for n in (1, 2, 3, 4)}


def skill_of(separation, n_tasks=2, from_rest=1.5, trials=20):
    means = np.zeros((n_tasks + 1, n_tasks + 1))
    means[:-1, :-1] = separation * (np.eye(n_tasks) - 1 / n_tasks) / np.sqrt(2)
    means[:-1, -1], means[-1, -1] = from_rest / 2, -from_rest / 2
    return Skill(means, np.ones(n_tasks + 1), np.full(n_tasks + 1, float(trials)), 1.0, 2.0 if n_tasks > 1 else 3.0)


def begin(skill, options=YES_NO, form=None, **request):
    choice = Choice(read_choice({"options": options, **request}), MANIFESTS[skill.n_tasks], skill, form)
    choice.follow(State.DECODING)
    return choice


def answer(choice, truth, wanted, rng, lean=0.0, noise=1.0, size=1.0):
    """The `choice`, and its rounds. `truth` is the person's real skill; with nothing `wanted` they rest."""
    rounds, coming = [], [truth.means[-1]]
    while True:
        topic, fields = choice.step(probabilities(coming.pop(0)).tolist()) or ("", None)
        if topic == "choice":
            return fields, rounds
        if topic == "round":
            rounds.append(fields)
            side = next((n for n, dealt in enumerate(fields["sides"].values()) if wanted in dealt), -1)
            heads = rng.normal(truth.means[side], noise)
            heads[0] += lean
            heads[:-1] *= size
            coming = [rng.normal(truth.means[-1])] * round(fields["reading_s"] / HOP_S) + [heads] * 10


def answers(skill, wanted, n, truth=None, lean=0.0, **request):
    rng = np.random.default_rng(0)
    return [answer(begin(skill, **request), truth or skill, wanted, rng, lean)[0]["option"] for _ in range(n)]


@pytest.mark.parametrize("n_tasks", [1, 2, 3, 4])
@pytest.mark.parametrize("n_options", [2, 5, 64])
def test_every_round_deals_each_option_once_and_the_wanted_one_wins(n_tasks, n_options):
    skill, options = skill_of(4, n_tasks, from_rest=4), [f"option {n}" for n in range(n_options)]
    choice, rounds = answer(begin(skill, options), skill, options[1], np.random.default_rng(1))
    assert (choice["option"], choice["reason"], choice["rounds"]) == (options[1], "", len(rounds))
    assert choice["confidence"] >= 0.95
    for dealt in rounds:
        assert list(dealt["sides"]) == (["left", "rest"] if n_tasks == 1 else list(TASKS[:n_tasks]))
        assert sorted(option for side in dealt["sides"].values() for option in side) == sorted(options)
        assert (dealt["reading_s"] > 2) == (n_options > 2)


@pytest.mark.parametrize(("asked", "first", "later"), [(None, 5.0, 3.5), (2, 2.0, 2.0), (9, 9.0, 9.0)])
def test_the_first_reading_of_many_options_is_the_longest_unless_one_is_asked_for(asked, first, later):
    skill, options = skill_of(6, from_rest=6), [str(n) for n in range(32)]
    choice, rounds = answer(begin(skill, options, reading_s=asked), skill, "7", np.random.default_rng(0))
    assert choice["option"] == "7"
    assert [each["reading_s"] for each in rounds] == [first] + [later] * (len(rounds) - 1)
    assert choice["seconds"] == pytest.approx(first + later * (len(rounds) - 1) + len(rounds), abs=2)


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
def test_it_is_right_as_often_as_it_says(confidence):
    given = [option for option in answers(skill_of(1.4), "no", 60, confidence=confidence) if option]
    assert len(given) > 50
    assert given.count("no") / len(given) >= confidence - 0.02


@pytest.mark.parametrize("lean", [2.0, -5.0, 12.0, 16.0, 20.0])
def test_a_lean_to_one_hand_cancels(lean):
    for wanted, other in (YES_NO, YES_NO[::-1]):
        given = answers(skill_of(2), wanted, 10, lean=lean)
        assert given.count(other) <= 1
        assert abs(lean) > 5 or given.count(wanted) >= 8


@pytest.mark.parametrize("n_tasks", [1, 2, 4])
def test_idling_gives_no_answer(n_tasks):
    skill, rng = skill_of(2, n_tasks, from_rest=2), np.random.default_rng(0)
    assert [answer(begin(skill), skill, None, rng)[0]["reason"] for _ in range(40)].count(NOBODY) >= 38


@pytest.mark.parametrize("noise", [0.7, 1.2])
def test_a_long_rest_seldom_gives_an_answer_though_it_looks_half_active(noise):
    skill, drifted, rng = skill_of(2, from_rest=2), skill_of(2, from_rest=0.4), np.random.default_rng(0)
    given = [answer(begin(skill), drifted, None, rng, noise=noise)[0]["option"] for _ in range(100)]
    assert given.count(None) >= 90


def test_a_rest_that_swells_and_ebbs_is_less_like_an_answer_for_showing_in_the_reading_too(monkeypatch):
    skill = skill_of(2, from_rest=2)

    def presence():
        belief = Belief(skill, [0.5, 0.5])
        for swell in [3, -1] * 4:
            belief.deal()
            belief.see_rest(skill.means[-1] + [0, 0, swell])
            belief.look(skill.means[-1] + [0, 0, swell], 1.0)
            belief.keep_round()
        return belief.presence

    allowed_for = presence()
    monkeypatch.setattr("bci_online.deciding.belief.LINGERING", 0.0)
    assert allowed_for < 0.8 * presence()


def test_a_model_at_chance_gives_no_answer():
    assert answers(skill_of(0.05), "yes", 8, truth=skill_of(0)) == [None] * 8
    choice, rounds = answer(begin(skill_of(-0.2)), skill_of(3), "yes", np.random.default_rng(0))
    assert (choice["option"], choice["reason"], rounds) == (None, AT_CHANCE, [])


@pytest.mark.parametrize("n_tasks", [1, 2])
def test_a_record_at_chance_is_not_made_sure_by_scores_that_are_the_wrong_way_round(n_tasks):
    record = skill_of(0.05, n_tasks, from_rest=1.5 if n_tasks > 1 else 0.05, trials=15)
    today = skill_of(-0.6, n_tasks, from_rest=1.5 if n_tasks > 1 else -0.6)
    assert answers(record, "yes", 8, truth=today) == [None] * 8


def test_a_likely_option_is_reached_sooner():
    skill, options, rng = skill_of(3), list("abcdefghijklmnop"), np.random.default_rng(0)
    even, weighted = (
        np.mean([answer(begin(skill, options, priors=priors), skill, "a", rng)[0]["rounds"] for _ in range(10)])
        for priors in (None, [15] + [1] * 15)
    )
    assert weighted < even - 1


def sitting(record, truth, wanted, form=None, remembering=True, **person):
    """A choice for each of `wanted`, in a row: whether each was right, its rounds, and the last answer's form."""
    rng, right, rounds = np.random.default_rng(0), [], []
    for option in wanted:
        choice = begin(record, form=form if remembering else None)
        fields, _ = answer(choice, truth, option, rng, **person)
        right.append(fields["option"] == option if fields["option"] else None)
        rounds.append(fields["rounds"])
        form = choice.form if fields["option"] else form
    return right, rounds, form


def test_a_good_day_makes_the_next_choices_quicker_and_a_change_of_form_costs_no_answer():
    record, today = skill_of(0.8, from_rest=0.8, trials=8), skill_of(3, from_rest=3)
    _, afresh, _ = sitting(record, today, ["yes"] * 20, remembering=False)
    _, remembered, form = sitting(record, today, ["yes"] * 20)
    assert sum(remembered) < 0.9 * sum(afresh)
    right, _, _ = sitting(record, skill_of(1.2), ["yes"] * 10, form)
    assert right.count(True) >= 9


def test_scores_smaller_than_the_records_but_as_distinct_are_answered_about_as_soon():
    skill = skill_of(1.5, from_rest=0.5)
    (_, usual, _), (right, small, _) = (sitting(skill, skill, YES_NO * 15, size=size) for size in (1, 0.4))
    assert right.count(True) >= 28
    assert sum(small) < 1.5 * sum(usual)


def test_scores_larger_than_the_records_are_not_taken_for_surer():
    skill = skill_of(1.2)
    right, _, _ = sitting(skill, skill, YES_NO * 50, size=2.0)
    assert right.count(True) >= 90
    assert right.count(False) <= 5


def test_a_lean_that_turns_round_between_choices_misleads_none():
    skill = skill_of(2)
    *_, form = sitting(skill, skill, YES_NO * 3, lean=3.0)
    right, _, _ = sitting(skill, skill, YES_NO * 5, form, lean=-3.0)
    assert right.count(True) >= 9


def test_a_rest_that_drifts_after_good_answers_seldom_gives_one():
    skill, drifted, rng = skill_of(2, from_rest=3), skill_of(2, from_rest=-1), np.random.default_rng(0)
    *_, form = sitting(skill, skill, YES_NO * 3)
    given = [answer(begin(skill, form=form), drifted, None, rng)[0]["option"] for _ in range(100)]
    assert given.count(None) >= 90


def test_a_clear_round_ends_early():
    skill = skill_of(6, from_rest=6)
    choice, rounds = answer(begin(skill), skill, "yes", np.random.default_rng(0))
    assert choice["seconds"] <= HOP_S + sum(each["reading_s"] + each["seconds"] - 0.5 for each in rounds)


@pytest.mark.parametrize("state", [State.BAD_SIGNAL, State.PAUSED, State.LOST])
def test_an_interruption_voids_the_round_and_not_the_choice(state):
    skill = skill_of(3)
    choice = begin(skill)
    sides = choice.step([0.5, 0.5, 0.5])[1]["sides"]
    misleading = [0.6, 0.4, 0.6] if "no" in sides["left"] else [0.4, 0.6, 0.6]
    assert [choice.step(misleading) for _ in range(7)] == [None] * 7
    assert choice._belief.chances[1] > 0.55
    assert choice.follow(state) is None
    assert [choice.step(misleading) for _ in range(100)] == [None] * 100
    choice.follow(State.DECODING)
    assert choice._belief.chances == pytest.approx([0.5, 0.5])
    assert answer(choice, skill, "yes", np.random.default_rng(0))[0]["option"] == "yes"


def test_a_signal_that_stays_bad_ends_it_with_the_reason():
    choice = begin(skill_of(3))
    _, fields = next(filter(None, (choice.step(None) for _ in range(300))))
    assert (fields["option"], fields["reason"]) == (None, NO_SIGNAL)


def test_the_forecast_follows_the_skill():
    strong, weak, none = (forecast_s(MANIFESTS[2], skill_of(separation)) for separation in (3, 1, 0))
    skill, rng = skill_of(3), np.random.default_rng(0)
    taken = np.median([answer(begin(skill), skill, "yes", rng)[0]["seconds"] for _ in range(25)])
    assert strong == pytest.approx(taken, abs=4.5)  # a round
    assert weak > 1.5 * strong
    assert none is None


@pytest.mark.parametrize(
    ("request_", "said"),
    [
        ("yes", "2 to 64"),
        (["yes"], "2 to 64"),
        ([str(n) for n in range(65)], "2 to 64"),
        (["yes", "yes"], "twice"),
        (["yes", 2], "text"),
        (["yes", " "], "text"),
        ({"options": YES_NO, "confidence": 1}, "confidence"),
        ({"options": YES_NO, "confidence": float("nan")}, "confidence"),
        ({"options": YES_NO, "priors": [1]}, "priors"),
        ({"options": YES_NO, "priors": [1, 0]}, "priors"),
        ({"options": YES_NO, "reading_s": 1}, "reading_s"),
        ({"options": YES_NO, "seconds": 1}, "takes only"),
    ],
)
def test_a_bad_request_is_explained(request_, said):
    with pytest.raises(InputError, match=said):
        read_choice(request_)
