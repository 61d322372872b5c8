"""What other people's programs send, marker by marker."""

import json

import numpy as np
import pytest

from bci_online.base.tasks import TaskSet
from bci_online.cues.arrivals import Marker
from tests.support.live_cues import RATE, START, UNIX, Stream, hear, plain

ORDER = ["left", "right", "right", "left", "right", "left", "left", "left", "right", "left", "right", "right"]
CUES = [(4.0 + 8 * trial, hand) for trial, hand in enumerate(ORDER)]
CODE, ONE_TWO = {"left": 1, "right": 2}, TaskSet.chosen(left="1", right="2")


def in_order(onsets, order):
    return [(at, {"l": "left", "r": "right"}[hand]) for at, hand in zip(onsets, order, strict=True)]


def repeated(cues, *later):
    return [(at + step, hand) for at, hand in cues for step in later]


def direct(cues, source="page"):
    return [(at, Marker(START + at, task, source, seconds=4.0)) for at, task in cues]


def test_plain_markers_begin_at_once_and_are_learnt_and_recorded():
    heard = hear(plain("game", CUES))
    assert heard.begun == heard.learnt == heard.recorded == CUES
    assert not heard.warnings


@pytest.mark.parametrize("rate", [5, 30, 144])
@pytest.mark.parametrize("seconds", [0.6, 2.4, 6])
def test_a_cue_at_every_frame_is_one_trial_of_that_length(rate, seconds):
    heard = hear(plain("game", repeated(CUES[:3], *np.linspace(0, seconds, round(seconds * rate) + 1))))
    assert heard.begun == heard.learnt == CUES[:3]
    assert [trial.seconds for trial in heard.trials] == [pytest.approx(seconds) if seconds > 2 else None] * 3


def test_a_game_that_stalls_in_mid_trial():
    frames = [step for step in np.arange(0, 4, 1 / 60) if not 2 < step < 2.7]
    assert hear(plain("game", repeated(CUES, *frames))).learnt == CUES


@pytest.mark.parametrize("trials", [1, 3, 12])
@pytest.mark.parametrize("later", [(0, 1), (0, 2), (0, 4), (0, 5.5), (0, 1, 2, 3), (0, 2, 4)])
def test_several_markers_a_trial_teach_nothing_and_raise_the_question(later, trials):
    heard = hear(plain("game", repeated(CUES[:trials], *later)))
    assert not heard.learnt
    assert "--cue first or --cue second" in heard.warnings


def test_a_preview_far_ahead_teaches_nothing_once_its_beat_shows():
    cues = repeated([(at * 2.5, hand) for at, hand in CUES], 0, 7)
    heard = hear(plain("game", cues))
    assert heard.learnt == cues[:2]  # which could as well be two trials
    assert "--cue first or --cue second" in heard.warnings


@pytest.mark.parametrize("later", [[], [(31.0, "left")], [(31.0, "right"), (38.0, "left")]])
def test_trials_that_fall_into_that_beat_by_chance_are_only_held_up(later):
    cues = [(4.0, "left"), (11.0, "left"), (24.0, "right"), *later]
    assert hear(plain("game", cues), seconds=50).learnt == cues


@pytest.mark.parametrize(("which", "trials"), [("first", 3), ("second", 3), ("second", 12)])
def test_the_flag_answers_it(which, trials):
    heard = hear(plain("game", repeated(CUES[:trials], 0, 2)), cue=which)
    assert heard.begun == heard.learnt == repeated(CUES[:trials], 2 * (which == "second"))
    assert not heard.warnings
    assert which == "first" or {trial.rest_s for trial in heard.trials} == {0}, "a preview is no rest"


@pytest.mark.parametrize("which", ["first", "second"])
@pytest.mark.parametrize("later", [(0, 1, 2), (0, 1, 2, 3), (0, 4), (0, 5)])
@pytest.mark.parametrize("order", ["rlrrlllrllrr", "rrrrlllrlrll", "llrrrlllrrrl"])
def test_the_first_markers_are_not_grouped_before_their_pattern_shows(order, later, which):
    cues = in_order([at for at, _ in CUES], order)
    heard = hear(plain("game", repeated(cues, *later)), cue=which)
    assert heard.learnt == repeated(cues, later[which == "second"])


@pytest.mark.parametrize(
    ("onsets", "order", "later"),
    [
        ([5.7, 14.7, 23.1, 32.8, 41.1, 50.5, 59.8, 68.1, 77.8, 86.8, 95.2, 104.5], "llllrrrlrrrl", (0, 5.5)),
        ([25.8, 34.0, 43.3, 52.8, 61.6, 70.9, 79.1, 88.6], "llrrlllr", (0, 1, 4)),
    ],
)
def test_two_early_trials_of_one_task_are_not_taken_for_one(onsets, order, later):
    cues = in_order(onsets, order)
    assert hear(plain("game", repeated(cues, *later)), cue="first").learnt == cues


@pytest.mark.parametrize("which", [None, "first", "second"])
@pytest.mark.parametrize("later", [(0, 2, 6), (0, 4, 5.5), (0, 1, 5, 7)])
@pytest.mark.parametrize("order", ["rrlllrlrlrrl", "lllllrrrrlrl", "lrlrlrlrlrlr"])
def test_markers_as_far_apart_as_trials_are_grouped_by_their_rhythm(order, later, which):
    cues = in_order(4 + (later[-1] + 4) * np.arange(len(order)), order)
    heard = hear(plain("game", repeated(cues, *later)), cue=which)
    assert heard.learnt == (repeated(cues, later[which == "second"]) if which else [])
    assert ("--cue first or --cue second" in heard.warnings) == (not which)


@pytest.mark.parametrize("block", [2, 3, 4, 6])
def test_blocks_of_trials_with_room_between_them_are_all_learnt(block):
    cues = in_order(4 + 8 * np.arange(59), np.repeat(["l", "r"] * 15, block)[:59])
    heard = hear(plain("game", cues))
    assert (heard.learnt, heard.warnings) == (cues, "")


def test_evenly_spaced_trials_of_one_task_are_learnt_before_the_first_has_waited_too_long():
    cues = [(4.0 + 6 * trial, "left") for trial in range(50)]
    assert hear(plain("game", cues), tasks=TaskSet.chosen(["left"])).learnt == cues


def test_a_flag_that_does_not_fit_is_told():
    heard = hear(plain("game", CUES), cue="second")
    assert not heard.learnt
    assert "Drop --cue" in heard.warnings


def test_trials_that_lie_end_to_end_are_learnt_once_that_is_clear():
    cues = [(4.0 * trial, hand) for trial, hand in enumerate(["left", *ORDER], 1)]
    heard = hear(plain("game", cues))
    assert (heard.learnt, heard.warnings) == (cues, "")


def test_two_tasks_at_one_instant_spoil_that_trial():
    heard = hear(plain("game", [*CUES[:4], (28.01, "right")]))
    assert heard.learnt == CUES[:3]
    assert "left and right are both cued" in heard.warnings


@pytest.mark.parametrize("keys", [[9.5], [1.0], [1.0, 1.5], [9.5, 10, 30, 60]])
def test_a_keyboard_logger_is_named_and_neither_learnt_nor_recorded(keys):
    heard = hear(plain("game", CUES), plain("Keyboard", [(at, "left") for at in keys]))
    assert heard.learnt == heard.recorded == CUES
    assert "from the stream 'game', and not from the stream 'Keyboard'. --markers" in heard.warnings


@pytest.mark.parametrize("name", ["Keyboard", "keys", "KeyLogger_2", "MouseButtons"])
@pytest.mark.parametrize("keys", [["left"], ["left", "right"], ["right"] * 4])
def test_keys_long_before_the_first_cue_are_no_trials(name, keys):
    cues = [(at + 40, hand) for at, hand in CUES]
    heard = hear(plain(name, [(1 + 8 * n, key) for n, key in enumerate(keys)]), plain("game", cues))
    assert heard.begun == heard.learnt == heard.recorded == cues
    assert f"not from the stream {name!r}. --markers" in heard.warnings


@pytest.mark.parametrize("seed", range(5))
def test_arrow_keys_before_and_beside_the_game_are_no_trials(seed):
    random, cues = np.random.default_rng(seed), [(at + 30, hand) for at, hand in CUES]
    keys = zip(np.cumsum(random.uniform(0.4, 4, 60)), random.choice(["left", "right"], 60), strict=True)
    heard = hear(plain("Keyboard", keys), plain("game", cues))
    assert heard.begun == heard.learnt == heard.recorded == cues


def test_a_few_quick_moves_on_a_pad_do_not_keep_the_game_out():
    moves, cues = list(enumerate(["left", "right"] * 2, 1)), [(at + 30, hand) for at, hand in CUES]
    assert hear(plain("pad", moves), plain("game", cues)).learnt[-len(cues) :] == cues


def test_a_game_takes_the_place_of_keys_at_once():
    keys = [(at + 3, "left" if hand == "right" else "right") for at, hand in CUES]
    assert hear(plain("Keyboard", keys), plain("game", CUES[9:])).learnt == keys[:9] + CUES[9:]


def test_keys_cue_if_they_are_named_or_go_on_as_trials_do():
    assert hear(plain("Keyboard", CUES[:1]), markers="Keyboard").learnt == CUES[:1]
    heard = hear(plain("Keyboard", CUES))
    assert (heard.learnt, heard.recorded, heard.warnings) == (CUES, CUES, "")
    assert hear(plain("Monkey Island", CUES[:1])).learnt == CUES[:1]


@pytest.mark.parametrize(
    ("ours", "theirs", "named"), [("amp-markers", "game", None), ("game", "amp2-markers", None), ("b", "a", "b")]
)
def test_another_players_cues_are_not_ours_even_if_they_come_first(ours, theirs, named):
    others = [(at - 1.5, hand) for (at, _), hand in zip(CUES, reversed(ORDER), strict=True)]
    heard = hear(plain(theirs, others), plain(ours, CUES), markers=named)
    assert heard.learnt == heard.recorded == CUES


def test_another_player_does_not_take_over_when_our_game_ends():
    gone = [(30, Marker(START + 30, "", "game", "stream"))]
    assert hear(plain("game", CUES[:3]), plain("other", repeated(CUES, 2)), more=gone).learnt == CUES[:3]


@pytest.mark.parametrize("name", ["game", "game 2"])
def test_a_stream_that_restarts_goes_on(name):
    gone = [(30, Marker(START + 30, "", "game", "stream"))]
    assert hear(plain("game", CUES[:4]), plain(name, CUES[4:]), more=gone).learnt == CUES


def test_the_page_takes_the_place_of_a_stream_while_it_cues():
    heard = hear(plain("demo", CUES[:3] + CUES[8:]), more=direct(CUES[3:6]))
    assert (heard.learnt, heard.warnings) == (CUES[:6] + CUES[8:], "")
    assert [trial.source for trial in heard.trials] == ["demo"] * 3 + ["page"] * 3 + ["demo"] * 4


@pytest.mark.parametrize("delay", [-0.15, 0.15])
def test_a_cue_that_is_sent_in_two_ways_counts_once(delay):
    heard = hear(plain("game", repeated(CUES, delay)), more=direct(CUES, "requests"))
    assert (len(heard.begun), heard.learnt, heard.warnings) == (len(CUES), CUES, "")


@pytest.mark.parametrize(
    ("channels", "row"),
    [
        (("MarkerTime", "MarkerValue", "CurrentTime"), lambda n, hand: [UNIX + n, CODE[hand], UNIX + n]),
        (("trial", "class"), lambda n, hand: [n, CODE[hand]]),
        (("Channel 1", "Channel 2", "Channel 3"), lambda n, hand: [n, 1, CODE[hand]]),
        (("Channel 1", "Channel 2"), lambda n, hand: [1, CODE[hand]]),
        (("marker",), lambda n, hand: [json.dumps({"trial": n, "cue": {"code": CODE[hand]}})]),
    ],
)
@pytest.mark.parametrize("skipped", [0, 1])
def test_the_channel_or_field_with_the_tasks_is_used(channels, row, skipped):
    rows = [(at, row(n, hand)) for n, (at, hand) in enumerate(CUES[skipped:], 1)]
    assert hear(Stream("cues", rows, channels), tasks=ONE_TWO).learnt == CUES[skipped:]


@pytest.mark.parametrize("fields", [("guess", "cue"), ("cue", "guess")])
def test_two_fields_that_both_hold_the_tasks_raise_the_files_question(fields):
    def row(n, hand):
        known = {"cue": hand, "guess": ORDER[n - 1]}
        return [json.dumps({name: known[name] for name in fields})]

    stream = Stream("game", [(at, row(n, hand)) for n, (at, hand) in enumerate(CUES)])
    heard = hear(stream)
    assert not heard.learnt
    assert "Choose one with --markers NAME" in heard.warnings
    assert all(f"'game/{name}'" in heard.warnings for name in fields)
    named = hear(stream, markers="game/cue")
    assert (named.learnt, named.warnings) == (CUES, "")


@pytest.mark.parametrize("held", [1, 4 * RATE])
def test_a_trigger_channel(held):
    trigger = np.zeros(104 * RATE)
    for at, hand in CUES:
        trigger[round(at * RATE) :][:held] = CODE[hand]
    heard = hear(plain("Keyboard", [(1, "left")]), trigger=trigger, tasks=ONE_TWO)
    assert (heard.learnt, heard.recorded) == (CUES, [])


def test_unknown_codes_are_listed_and_recorded():
    heard = hear(plain("game", [(at, CODE[hand]) for at, hand in CUES]))
    assert "the stream 'game' ('1', '2'). Name the labels with --left" in heard.warnings
    assert (heard.learnt, len(heard.recorded)) == ([], len(CUES))
    assert "no markers at all" in hear().warnings


@pytest.mark.parametrize("clock", [UNIX, UNIX + 7200, -900])
def test_markers_on_another_clock_are_shifted(clock):
    heard = hear(plain("game", CUES, clock=clock, delay=0.02))
    assert heard.learnt == heard.recorded == CUES


@pytest.mark.parametrize(("delay", "learnt"), [(1.5, CUES), (2.5, [])])
@pytest.mark.parametrize("clock", [0, UNIX])
def test_a_late_cue_is_placed_where_it_belongs_unless_it_is_too_late(clock, delay, learnt):
    heard = hear(plain("game", CUES, clock=clock, delay=delay))
    assert heard.learnt == learnt
    assert sum("too late" in trial.problem for trial in heard.trials) == len(CUES) - len(learnt)
