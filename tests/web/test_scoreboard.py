from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.deciding.tally import tally
from bci_online.web.plan import game_cues
from bci_online.web.scoreboard import Count, Scoreboard, count


def played(cues, commands):
    board = Scoreboard()
    for time, is_cue, name in sorted([*((t, True, n) for t, n in cues), *((t, False, n) for t, n in commands)]):
        board.cue(name, time, 4.0) if is_cue else board.command(name, time)
    return board


def test_each_round_has_one_outcome():
    cues = [(10, "feet"), (20, "feet"), (30, "feet"), (40, "rest"), (50, "rest"), (60, "sing")]
    commands = [(9, "sing"), (12, "feet"), (13, "sing"), (22, "sing"), (30.2, "feet"), (42, "feet"), (61, "sing")]
    total = count(played(cues, commands).rounds(), now=62)
    assert total == Count(3, 2, 1, streak=2, cues=4, answered=3, correct=2, false=2, rest_s=total.rest_s)
    assert total.rest_s == pytest.approx(6 * 2.7 + 2 * 3.6)


def test_an_open_or_void_round_counts_for_nothing():
    board = played([(10, "rest")], [])
    assert (count(board.rounds(), 13).right, count(board.rounds(), 15).right) == (0, 1)
    board.void()
    assert count(board.rounds(), 15) == Count()


HAND = st.sampled_from(["left", "right"])


@given(st.lists(HAND, max_size=6), st.lists(st.tuples(st.integers(0, 200), HAND), unique_by=lambda pair: pair[0]))
def test_it_agrees_with_the_tally_of_the_benchmarks(hands, ticks):
    cues = [(5.0 + 6 * number, hand) for number, hand in enumerate(hands)]
    commands = sorted((0.01 + tick / 5, hand) for tick, hand in ticks)
    ours, theirs = count(played(cues, commands).rounds(), 99), tally(cues, commands)
    assert (ours.cues, ours.answered, ours.correct) == (theirs.trials, theirs.answered, theirs.correct)
    assert (ours.false, ours.rest_s) == (theirs.at_rest, pytest.approx(theirs.rest_s))


def test_a_game_cannot_be_won_by_always_firing():
    assert Counter(game_cues(["right"], knows_rest=True)) == {"right": 6, "rest": 6}
    assert Counter(game_cues(["left", "right"], knows_rest=True)) == {"left": 5, "right": 5, "rest": 2}
    assert Counter(game_cues("abcd", knows_rest=False)) == dict.fromkeys("abcd", 3)
