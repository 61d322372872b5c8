"""The rules of a choice, on simulated scores. Rates on real EEG are in benchmarks/choices.py."""

from dataclasses import dataclass

import numpy as np
import pytest

from bci_online import InputError
from bci_online.model.parts import ACTIVE, REBOUND
from bci_online.selection.belief import Belief
from bci_online.selection.choice import NOBODY, REVERSED, Answer, Choice
from bci_online.selection.choice_request import read_choice, read_write
from bci_online.selection.choice_rounds import Rounds
from bci_online.selection.skill import Skill

TASKS = ("left", "right", "feet", "tongue")
HOP_S = 0.5
YES_NO = ["yes", "no"]


def skill_of(during, after=0.0, n_tasks=2, swing=1.5):
    n_sides, spans = max(n_tasks, 2), np.array([[1.0, 1.5], [1.5, 2.0], [3.5, 5.0]])
    shares = np.outer([0, 1, 1], np.ones(n_tasks + 1))
    spread = np.full(2, 1.0 if n_tasks > 1 else 0.5**0.5)
    separation = np.array([during, after])
    return Skill(np.zeros((2, n_sides)), spread, separation, 20, swing * (n_tasks > 1), 1.0, 2.0, spans, shares)


@dataclass
class Person:
    """Their scores in the task and in its rebound lie so far apart between the sides."""

    during: float
    after: float = 0.0
    lean: float = 0.0
    n_tasks: int = 2

    def __post_init__(self):
        self.rng = np.random.default_rng(0)

    def heads(self, side, separation, in_task):
        """For a side, or for None while they idle."""
        heads = self.rng.normal(size=self.n_tasks + 1)
        if self.n_tasks == 1:
            return heads + separation * (0.5 if side == 0 else -0.5)
        heads[0] += self.lean
        if side is not None:
            heads[side] += separation / np.sqrt(2)
        heads[ACTIVE] = heads[ACTIVE] / np.sqrt(2) + 1.5 * (in_task and side is not None)
        return heads

    def answer(self, choice, wanted):
        """Return the answer, the rounds, and the tasks that were offered for learning."""
        rounds, shown, labelled = Rounds(choice, TASKS[: self.n_tasks], HOP_S), [], []
        side, coming = None, [None]
        while len(shown) < 200:
            result = rounds.step(coming.pop(0))
            labelled += [rounds.labelled] * bool(rounds.labelled)
            if isinstance(result, Answer):
                return result, shown, labelled
            if result:
                shown.append(result)
                reading = np.tile(self.heads(None, 0, False), (3, 1))
                reading[REBOUND] = self.heads(side, self.after, False)
                side = next((n for n, dealt in enumerate(result["sides"].values()) if wanted in dealt), None)
                task = np.tile(self.heads(side, self.during, True), (3, 1))
                coming = [reading] * round(result["reading_s"] / HOP_S) + [task] * 4
        return None, shown, labelled


def begin(skill, options=YES_NO, earlier=None, check=False, seed=0, **request):
    return Choice(
        read_choice({"options": options, **request}), skill, np.random.default_rng(seed), earlier, None, check
    )


def after_an_answer(skill, person):
    choice = begin(skill)
    assert person.answer(choice, "yes")[0].option == "yes"
    return choice.belief.shown


def all_on_one_side(dealt):
    return dealt["options"] in dealt["sides"].values()


@pytest.mark.parametrize("n_tasks", [1, 2, 3, 4])
@pytest.mark.parametrize("n_options", [1, 2, 5, 64])
def test_every_round_deals_each_option_once_and_the_wanted_one_wins(n_tasks, n_options):
    options = [f"option {n}" for n in range(n_options)]
    answer, rounds, _ = Person(4, n_tasks=n_tasks).answer(begin(skill_of(4, n_tasks=n_tasks), options), options[-1])
    assert (answer.option, answer.reason) == (options[-1], "")
    assert answer.confidence >= 0.95
    for dealt in rounds:
        assert list(dealt["sides"]) == (["left", "rest"] if n_tasks == 1 else list(TASKS[:n_tasks]))
        assert sorted(option for side in dealt["sides"].values() for option in side) == sorted(options)


@pytest.mark.parametrize("n_sides", [2, 3, 4])
def test_whatever_the_scores_the_bet_on_random_sides_wins_nothing_on_average(n_sides):
    rng, belief = np.random.default_rng(0), Belief(skill_of(2, 1, n_sides), [0.5, 0.3, 0.2])
    for _ in range(10):
        before, piles, scores = belief.wealth, rng.integers(n_sides, size=3), 5 * rng.normal(size=(2, n_sides))
        wealths = []
        for shift in range(n_sides):
            belief.look((piles + shift) % n_sides, scores, rest_share=0)
            wealths.append(belief.wealth)
        belief.keep()
        assert np.mean(wealths) == pytest.approx(before)


@pytest.mark.parametrize("n_tasks", [1, 2])
@pytest.mark.parametrize("options", [["yes"], YES_NO, [*YES_NO, "perhaps", "later"]])
def test_reversed_scores_give_the_reason_and_no_answer_however_often_it_is_asked(n_tasks, options):
    skill, person, earlier = skill_of(3, n_tasks=n_tasks), Person(-3, n_tasks=n_tasks), None
    for seed in range(3):
        choice = begin(skill, options, earlier, seed=seed)
        assert person.answer(choice, "yes")[0] == Answer(None, None, REVERSED)
        earlier = choice.belief.shown


def test_the_direction_is_checked_in_the_first_choice_and_when_that_is_due():
    skill, person = skill_of(4), Person(4)
    earlier = after_an_answer(skill, person)
    first, later, due = (person.answer(begin(skill, YES_NO, *how), "no") for how in [(), (earlier,), (earlier, True)])
    assert [any(map(all_on_one_side, rounds)) for _, rounds, _ in (first, later, due)] == [True, False, True]
    (known,) = filter(all_on_one_side, due[1])
    assert due[2] == [(next(task for task, dealt in known["sides"].items() if dealt), 2.0)]


def test_idling_gives_no_answer_and_nothing_to_learn_and_does_not_wake():
    skill, person = skill_of(3), Person(3)
    answer, _, labelled = person.answer(begin(skill, earlier=after_an_answer(skill, person), check=True), None)
    assert (answer.reason, labelled) == (NOBODY, [])
    answer, _, labelled = person.answer(begin(skill, ["wake"]), None)
    assert (answer, labelled) == (None, [])


def test_the_rebound_alone_can_answer_during_the_next_reading():
    assert Person(0, 4).answer(begin(skill_of(0, 4)), "no")[0].option == "no"


@pytest.mark.parametrize("lean", [3.0, -6.0, 20.0])
def test_a_lean_to_one_hand_that_sets_in_between_choices_is_no_answer(lean):
    skill = skill_of(3)
    earlier = after_an_answer(skill, Person(3))
    person = Person(3, lean=lean)
    given = [person.answer(begin(skill, YES_NO, earlier, seed=seed), "yes")[0].option for seed in range(20)]
    assert given.count("no") <= 1  # of the 5 % that the confidence allows


def test_a_likely_option_is_reached_sooner():
    skill, options = skill_of(4), list("abcdefghijklmnop")
    earlier = after_an_answer(skill, Person(4))
    even, weighted = (
        len(Person(4).answer(begin(skill, options, earlier, priors=priors), "a")[1])
        for priors in (None, [15] + [1] * 15)
    )
    assert weighted < even


@pytest.mark.parametrize(("asked", "first", "later"), [(None, 5.0, 3.5), (2, 2.0, 2.0), (9, 9.0, 9.0)])
def test_the_first_reading_of_many_options_is_the_longest_unless_one_is_asked_for(asked, first, later):
    _, rounds, _ = Person(6).answer(begin(skill_of(6), [str(n) for n in range(32)], reading_s=asked), "7")
    assert [each["reading_s"] for each in rounds] == [first] + [later] * (len(rounds) - 1)


@pytest.mark.parametrize(
    ("read", "value", "said"),
    [
        (read_choice, "yes", "options"),
        (read_choice, [], "1 to 64"),
        (read_choice, [str(n) for n in range(65)], "1 to 64"),
        (read_choice, ["yes", "yes"], "twice"),
        (read_choice, ["yes", 2], "options.1"),
        (read_choice, ["yes", " "], "blank"),
        (read_choice, {"options": YES_NO, "confidence": 1}, "confidence"),
        (read_choice, {"options": YES_NO, "confidence": float("nan")}, "confidence"),
        (read_choice, {"options": YES_NO, "priors": [1]}, "priors"),
        (read_choice, {"options": YES_NO, "priors": [1, 0]}, "priors"),
        (read_choice, {"options": YES_NO, "reading_s": 1}, "reading_s"),
        (read_choice, {"options": YES_NO, "seconds": 1}, "seconds"),
        (read_write, "klingon", "one of en, de"),
        (read_write, {"text": "x" * 1001}, "text"),
        (read_write, {"sentences": "not a list"}, "sentences"),
    ],
)
def test_a_bad_request_is_explained(read, value, said):
    with pytest.raises(InputError, match=said):
        read(value)
