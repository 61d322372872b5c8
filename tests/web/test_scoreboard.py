import pytest

from bci_online.web.scoreboard import Count, Scoreboard, count

HOP_S = 0.05
HANDS = ("left", "right")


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


def result(onset, p, decoded=None):
    return {"type": "trial", "time": onset + 7, "onset": onset, "p": p, "decoded": decoded}


def paced(task, p_right, tasks=HANDS, **more):
    board = decoding()
    trial = board.begin_trial(task, 10, 4.0, tasks)
    scores(board, 10, 7, p_right, **more)
    return board, trial


def test_a_paced_trial_shows_its_lead_but_takes_its_outcome_from_the_trial_message():
    board, trial = paced("left", 0.99)
    assert (trial.lead, trial.outcome) == ("right", None)
    board.take(result(10, {"left": 0.7, "right": 0.3}))
    assert (trial.outcome, trial.answer, trial.confidence, trial.clear) == ("hit", "left", 0.7, False)
    assert count(board.trials()).paced == {"left": (1, 1)}


def test_a_result_that_comes_after_the_next_cue_finds_its_own_trial():
    board, first = paced("right", 0.6)
    second = board.begin_trial("right", 15, 4.0, HANDS)
    board.take(result(10.01, {"left": 0.95, "right": 0.05}))
    assert (first.outcome, first.clear, second.outcome) == ("miss", True, None)


@pytest.mark.parametrize("p", [None, {"left": 0.5, "right": 0.5}])
def test_a_trial_without_a_score_or_with_level_tasks_has_no_answer(p):
    board, trial = paced("left", 0.5)
    board.take(result(10, p))
    assert (trial.lead, trial.outcome) == (None, "unanswered")


def test_rest_among_several_tasks_is_counted_aside():
    board, trial = paced("rest", 0.99, p_active=0.01)
    board.take(result(10, {"left": 0.01, "right": 0.99}, decoded="rest"))
    total = count(board.trials())
    assert (trial.lead, total.marks, total.trials, total.calm, total.rests) == ("rest", ["rest-hit"], 0, 1, 1)


def test_a_cue_that_is_heard_of_late_is_scored_from_its_own_time():
    board = decoding()
    scores(board, 8, 2, 0.001)
    scores(board, 10, 2, 0.7)
    board.take({"type": "command", "time": 11.5, "label": "right"})
    trial = board.begin_trial("right", 10, 4.0, HANDS)
    assert (trial.lead, trial.commands.first, trial.commands.delay_s) == ("right", "right", 1.5)


def played_freely(cues, commands, until=99):
    board = decoding()
    for time, is_cue, name in sorted([*((t, True, n) for t, n in cues), *((t, False, n) for t, n in commands)]):
        if is_cue:
            board.begin_trial(name, time, 4.0, ("feet", "sing"), free=True)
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


def test_rest_counts_only_while_a_command_could_be_sent():
    board = decoding()
    for onset, could_command in ((10, False), (20, True)):
        board.begin_trial("left", onset, 4, HANDS, could_command=could_command)
        board.take(result(onset, {"left": 0.9, "right": 0.1}))
    total = count(board.trials())
    assert (total.hits, total.rest_s) == (2, pytest.approx(2.7))


def test_an_open_or_void_trial_counts_for_nothing():
    board = played_freely([(10, "rest")], [], until=13)
    assert count(board.trials()) == Count()
    board.take(status(15))
    assert count(board.trials()).hits == 1
    board.void(board.trials()[0])
    assert count(board.trials()) == Count()
