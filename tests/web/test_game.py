from collections import Counter
from types import SimpleNamespace

import pytest

from bci_online.model.manifest import Expectation, Scores
from bci_online.web.game import LEVELS, SHORTEST_S, USUAL, Flight, Game, game_cues, points, steers_freely
from tests.support.page_states import scored

HANDS = ("left", "right")


def flown(*flights):
    return Game(HANDS, flights=[Flight(level=level, hits=hits, gates=12, points=100) for level, hits in flights])


def test_a_game_cannot_be_won_by_always_doing_the_same():
    assert Counter(game_cues(["right"], with_rest=False)) == {"right": 6, "rest": 6}
    assert Counter(game_cues(HANDS, with_rest=True)) == {"left": 5, "right": 5, "rest": 2}
    assert Counter(game_cues("abcd", with_rest=False)) == dict.fromkeys("abcd", 3)


@pytest.mark.parametrize(
    ("flights", "level"),
    [
        ([], 1),
        ([(1, 8)], 2),
        ([(1, 12)], 3),
        ([(2, 8)], 2),
        ([(3, 6)], 2),
        ([(1, 2)], 1),
        ([(6, 12)], 6),
        ([(3, 9), (7, 0)], 4),  # free flight leaves the paced level alone
    ],
)
def test_the_level_follows_the_skill(flights, level):
    assert flown(*flights).next_level().number == level


def test_higher_levels_are_quicker_but_leave_enough_to_learn_from():
    first, last = flown().take_off(False, True), flown((6, 12)).take_off(False, True)
    assert USUAL.task_s == first.task_s > last.task_s == SHORTEST_S
    assert "rest" not in first.cues
    assert last.rest_s == USUAL.rest_s  # which holds the rebound
    free = flown().take_off(True, True)
    assert (free.free, free.rest_s, free.cues.count("rest")) == (True, USUAL.rest_s, 2)


def test_streaks_and_clear_answers_score_more():
    trials = [SimpleNamespace(outcome=outcome, clear=False) for outcome in ["hit"] * 6 + ["miss", "hit", None]]
    trials[0].clear = True
    assert points(trials, LEVELS[1]) == ([300, 200, 400, 400, 400, 600, 0, 200], 1)


def test_only_a_whole_flight_is_kept_and_can_be_the_best():
    game, trials = flown((1, 7)), scored(hits=9, misses=3)
    game.take_off(False, True)
    assert game.finish(trials[:5], whole=False) is None
    assert (game.describe()["best"], game.describe()["last"]["landed"]) == (100, False)
    game.take_off(False, True)
    flight, shown = game.finish(trials, whole=True), game.describe()
    assert (flight.hits, shown["best"], shown["next"]["level"], shown["flying"]) == (9, flight.points, 2, None)
    assert (shown["last"]["landed"], shown["last"]["is_best"]) == (True, True)


def test_a_free_flight_sets_no_best_score_for_the_paced_levels():
    game = flown((1, 7))
    game.take_off(free=True, knows_rest=True)
    assert game.finish(scored(hits=9, misses=3), whole=True).points > game.describe()["best"] == 100


@pytest.mark.parametrize(
    ("usable", "changes", "offered"),
    [(True, {}, True), (False, {}, False)]
    + [(True, poor, False) for poor in ({"answered": 0.3}, {"correct": 0.7}, {"false_per_minute": 6})],
)
def test_free_flight_is_offered_once_commands_work(usable, changes, offered):
    expect = Expectation(**{"answered": 0.6, "correct": 0.9, "delay_s": 2, "false_per_minute": 1.7} | changes)
    assert steers_freely(Scores(usable=usable, expect=expect)) is offered
