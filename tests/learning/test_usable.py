"""How `usable` is earned and withdrawn, on simulated scores. `benchmarks.usable` measures it on many more."""

import numpy as np
import pytest

from bci_online.learning.cue_order import cue_chances
from bci_online.learning.usable import Guesses, _allowance, _winnings
from bci_online.model.standing import FIXED_ORDER
from benchmarks.usable import ORDERS, earned_and_lost, simulated_scores, verdicts


def sittings(order, true_auc, people, trials, rebound=0.0):
    rng = np.random.default_rng(0)
    labels = ORDERS[order](rng, trials)
    return [(labels, simulated_scores(rng, labels, true_auc, rebound)) for _ in range(people)]


@pytest.mark.parametrize("n_tasks", [2, 3, 4])
def test_each_bet_is_fair_and_the_money_is_bounded(n_tasks):
    rng = np.random.default_rng(n_tasks)
    odds, labels = rng.normal(1, 3, (20, n_tasks)), rng.integers(n_tasks, size=19)
    outcomes = [Guesses(odds, np.append(labels, truth)) for truth in range(n_tasks)]
    chances = outcomes[0].fair_chances[-1]
    assert all(np.allclose(each.fair_chances[-1], chances) for each in outcomes)  # they do not know the cue
    assert chances @ [_winnings(each, chances) for each in outcomes] == pytest.approx(np.ones(4))
    assert 0.99 < 4 * sum(map(_allowance, range(10_000))) < 1


@pytest.mark.parametrize("pattern", [[0, 1], [0, 0, 1, 1], [0] * 20 + [1] * 20, [0, 0, 0, 0, 0, 1]])
def test_an_order_of_cues_is_seen_through(pattern):
    labels = np.resize(pattern, 120)
    assert cue_chances(labels, 2)[np.arange(120), labels][60:].mean() > 0.7


def test_the_rebound_from_the_cue_before_earns_nothing():
    people = sittings("alternating 77 %", 0.5, 40, 150, rebound=2.0)
    assert np.mean([((odds > 0) == labels).mean() for labels, odds in people]) > 0.6
    assert sum(np.isfinite(earned_and_lost(*person)[0]) for person in people) <= 1


@pytest.mark.parametrize("order", ["random", "alternating 77 %"])
def test_a_good_person_earns_it_soon(order):
    assert np.median([earned_and_lost(*person)[0] for person in sittings(order, 0.9, 31, 100)]) <= 30


def test_a_weak_person_keeps_it():
    earned, lost = np.transpose([earned_and_lost(*person, 200) for person in sittings("random", 0.7, 10, 600)])
    assert np.isfinite(earned).all()
    assert lost.sum() <= 1


@pytest.mark.parametrize("true_auc", [0.8, 0.99])
def test_swapped_leads_withdraw_it_within_ten_trials_until_it_is_earned_again(true_auc):
    ((labels, odds),) = sittings("random", true_auc, 1, 300)
    odds[100:113] = np.abs(odds[100:113]) * (0.5 - labels[100:113])
    scores = list(verdicts(labels, odds))
    assert (scores[99].usable, scores[109].usable, scores[115].usable, scores[-1].usable) == (True, False, False, True)
    assert "swapped" in scores[109].doubt
    assert scores[-1].doubt == ""


def test_a_model_that_fades_to_chance_loses_it():
    ((labels, odds),) = sittings("random", 0.75, 1, 400)
    odds[150:] = np.random.default_rng(1).normal(size=250)
    scores = list(verdicts(labels, odds))
    assert scores[149].usable
    assert "stopped working" in scores[-1].doubt


def test_cues_in_a_fixed_order_prove_nothing_and_the_person_is_told():
    labels = np.arange(40) % 2
    *_, scores = verdicts(labels, simulated_scores(np.random.default_rng(0), labels, 0.99))
    assert (scores.usable, scores.doubt) == (False, FIXED_ORDER)
