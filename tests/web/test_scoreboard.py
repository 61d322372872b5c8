from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.deciding.tally import tally
from bci_online.web.scoreboard import EARLIEST_S, Count, Scoreboard, count

HOP_S = 0.05


def manifest(*tasks):
    return SimpleNamespace(tasks=tasks, timing=SimpleNamespace(window_s=1.0, hop_s=HOP_S))


def status(time, state="decoding"):
    return {"type": "status", "time": time, "state": state}


def decoding():
    board = Scoreboard()
    board.take(status(0))
    return board


def scores(board, start, seconds, p_right, p_active=0.1):
    """By default the person looks as if at rest, so that no command would ever come."""
    for hop in range(1, round(seconds / HOP_S) + 1):
        chances = {"left": 1 - p_right, "right": p_right}
        board.take({"type": "score", "time": start + hop * HOP_S, "p": chances, "p_active": p_active})


def paced(task, p_right, seconds=4.0, **more):
    board = decoding()
    trial = board.begin_trial(task, 10, 4.0, manifest("left", "right"))
    scores(board, 10, seconds, p_right, **more)
    return board, trial


def test_a_paced_trial_shows_its_lead_and_ends_with_it():
    board, trial = paced("right", 0.6, seconds=2)
    assert (trial.lead, trial.outcome) == ("right", None)
    assert 0 < trial.level < 1
    scores(board, 12, 2, 0.6)
    assert (trial.outcome, trial.decided_s, trial.clear) == ("hit", 4, False)
    assert count(board.trials()).paced == {"right": (1, 1)}


@pytest.mark.parametrize(("task", "outcome"), [("right", "hit"), ("left", "miss")])
def test_a_clear_trial_ends_early_whether_it_is_a_hit_or_not(task, outcome):
    board, trial = paced(task, 0.99, seconds=EARLIEST_S)
    assert (trial.outcome, trial.decided_s, trial.clear) == (outcome, EARLIEST_S, True)
    scores(board, 10 + EARLIEST_S, 2, 0.001)
    assert trial.outcome == outcome


def test_tasks_that_the_model_cannot_know_give_no_answer():
    assert paced("left", 0.5)[1].outcome == "unanswered"


def test_a_trial_whose_signal_ends_still_gets_its_outcome():
    board, trial = paced("right", 0.7, seconds=2)
    board.take(status(13, "lost"))
    board.take(status(15, "lost"))
    assert trial.outcome == "unanswered"


def test_rest_among_several_tasks_is_counted_aside_and_runs_its_length():
    board, trial = paced("rest", 0.99, p_active=0.01)
    total = count(board.trials())
    assert (trial.decided_s, total.marks, total.trials, total.calm, total.rests) == (4, ["rest-hit"], 0, 1, 1)


def test_a_cue_that_is_heard_of_late_is_scored_from_its_own_time():
    board = decoding()
    scores(board, 9, 1, 0.001)
    scores(board, 10, 3, 0.99)
    trial = board.begin_trial("right", 10, 4.0, manifest("left", "right"))
    assert (trial.outcome, trial.decided_s) == ("hit", EARLIEST_S)


def played_freely(cues, commands, until=99):
    board = decoding()
    for time, is_cue, name in sorted([*((t, True, n) for t, n in cues), *((t, False, n) for t, n in commands)]):
        if is_cue:
            board.begin_trial(name, time, 4.0, manifest("feet", "sing"), free=True)
        else:
            board.take({"type": "command", "time": time, "label": name})
    board.take(status(until))
    return board


def test_a_free_trial_is_answered_by_its_first_command():
    cues = [(10, "feet"), (20, "feet"), (30, "feet"), (40, "rest"), (50, "rest"), (60, "sing")]
    commands = [(9, "sing"), (12, "feet"), (13, "sing"), (22, "sing"), (30.2, "feet"), (42, "feet"), (61, "sing")]
    total = count(played_freely(cues, commands, until=62).trials())
    assert total.marks == ["hit", "miss", "unanswered", "miss", "hit", "hit"]
    assert (total.cues, total.answered, total.correct, total.false, total.paced) == (4, 3, 2, 2, {})
    assert total.rest_s == pytest.approx(6 * 2.7 + 2 * 3.6)


def test_an_open_or_void_trial_counts_for_nothing():
    board = played_freely([(10, "rest")], [], until=13)
    assert count(board.trials()) == Count()
    board.take(status(15))
    assert count(board.trials()).hits == 1
    board.void(board.trials()[0])
    assert count(board.trials()) == Count()


HAND = st.sampled_from(["left", "right"])


@given(st.lists(HAND, max_size=6), st.lists(st.tuples(st.integers(0, 200), HAND), unique_by=lambda pair: pair[0]))
def test_it_agrees_with_the_tally_of_the_benchmarks(hands, ticks):
    cues = [(5.0 + 6 * number, hand) for number, hand in enumerate(hands)]
    commands = sorted((0.01 + tick / 5, hand) for tick, hand in ticks)
    ours, theirs = count(played_freely(cues, commands).trials()), tally(cues, commands)
    assert (ours.cues, ours.answered, ours.correct) == (theirs.trials, theirs.answered, theirs.correct)
    assert (ours.false, ours.rest_s) == (theirs.at_rest, pytest.approx(theirs.rest_s))
