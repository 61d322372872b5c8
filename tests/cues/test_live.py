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


def test_plain_markers_begin_at_once_and_are_learnt():
    heard = hear(plain("game", CUES))
    assert heard.begun == heard.learnt == CUES
    assert heard.ended == repeated(CUES, 4)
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


def test_previews_far_ahead_stop_the_learning_once_the_markers_have_come_only_in_pairs():
    cues = repeated([(at * 2.5, hand) for at, hand in CUES], 0, 7)
    heard = hear(plain("game", cues))
    assert heard.learnt == cues[:9]  # which could as well be trials
    assert "in pairs" in heard.warnings


@pytest.mark.parametrize("which", ["first", "second"])
@pytest.mark.parametrize("later", [(0, 2), (0, 1, 2), (0, 1, 2, 3), (0, 4), (0, 5)])
@pytest.mark.parametrize("order", ["rlrrlllrllrr", "rrrrlllrlrll", "llrrrlllrrrl"])
def test_the_flag_answers_the_question_from_the_first_trial_on(order, later, which):
    cues, lead = in_order(4.0 + 9 * np.arange(len(order)), order), later[which == "second"]
    heard = hear(plain("game", repeated(cues, *later)), cue=which)
    assert heard.begun == heard.learnt == repeated(cues, lead)
    assert {trial.preview_s for trial in heard.trials} == {lead}
    assert not heard.warnings
    assert len(later) > 2 or heard.trials[-1].rest_s >= 9 - lead, "the time before a preview is rest"


def test_a_flag_that_does_not_fit_is_told():
    heard = hear(plain("game", CUES), cue="second")
    assert not heard.learnt
    assert "Drop --cue" in heard.warnings


def test_trials_that_lie_end_to_end_need_the_flag():
    cues = [(4.0 * trial, hand) for trial, hand in enumerate(["left", *ORDER], 1)]
    assert not hear(plain("game", cues)).learnt
    heard = hear(plain("game", cues), cue="all")
    assert (heard.learnt, heard.warnings) == (cues, "")


@pytest.mark.parametrize("seconds", [2.5, 4, 9])
def test_an_end_marker_ends_the_trial_and_its_cue(seconds):
    cues = in_order(4 + (seconds + 2) * np.arange(4), "llrl")
    heard = hear(plain("game", cues + [(at + seconds, "Stop") for at, _ in cues]), end="stop")
    assert (heard.learnt, heard.ended) == (cues, repeated(cues, seconds))
    assert [trial.seconds for trial in heard.trials] == pytest.approx([seconds] * 4)


def test_a_trial_that_ends_too_soon_or_never_is_not_learnt():
    heard = hear(plain("game", [*CUES[:3], (5, "stop"), (23, "stop")]), end="stop")
    assert (heard.learnt, heard.ended) == (CUES[2:3], [(5, "left"), (20, "right"), (23, "right")])
    assert [trial.problem for trial in heard.trials[:2]] == [
        "it lasted under 2 s",
        "its end marker, 'stop', did not come",
    ]


@pytest.mark.parametrize("end", [None, "rest"])
def test_a_rest_marker_ends_the_cue_and_follows_its_trial(end):
    marks = sorted(CUES[:2] + [(at + 3, "rest") for at, _ in CUES[:2]])
    heard = hear(plain("game", marks), end=end)
    assert heard.begun == heard.learnt == marks
    assert heard.ended[0] == (7, "left")


def test_two_tasks_at_one_instant_stop_the_learning():
    heard = hear(plain("game", [*CUES[:4], (28.01, "right")]))
    assert heard.learnt == CUES[:3]
    assert "left and right are both cued" in heard.warnings


@pytest.mark.parametrize("name", ["Keyboard", "keys", "KeyLogger_2", "MouseButtons"])
def test_a_logger_of_keys_cues_only_if_it_is_named(name):
    keys, cues = [(1.0, "left"), (9.0, "right")], [(at + 20, hand) for at, hand in CUES]
    heard = hear(plain(name, keys), plain("game", cues))
    assert (heard.begun, heard.learnt, heard.warnings) == (cues, cues, "")
    assert hear(plain(name, keys), markers=name).learnt == keys
    assert hear(plain("Monkey Island", keys)).learnt == keys


def test_two_streams_that_differ_teach_nothing_and_raise_the_question():
    heard = hear(plain("game", CUES), plain("pad", [(9.5, "left")]))
    assert (heard.learnt, heard.begun) == ([], CUES[:1])
    assert all(words in heard.warnings for words in ("--markers NAME", "'game'", "'pad'"))


@pytest.mark.parametrize("delay", [-0.15, 0.15])
def test_two_streams_that_agree_count_once(delay):
    heard = hear(plain("game", CUES), plain("copy", repeated(CUES, delay)))
    assert ([task for _, task in heard.learnt], heard.warnings) == (ORDER, "")


@pytest.mark.parametrize(
    ("ours", "theirs", "named"), [("amp-markers", "game", None), ("game", "amp2-markers", None), ("b", "a", "b")]
)
def test_another_players_cues_are_not_ours_even_if_they_come_first(ours, theirs, named):
    others = [(at - 1.5, hand) for (at, _), hand in zip(CUES, reversed(ORDER), strict=True)]
    heard = hear(plain(theirs, others), plain(ours, CUES), markers=named)
    assert heard.learnt == CUES


def test_another_player_does_not_take_over_when_our_game_ends():
    gone = [(30, Marker(START + 30, "", "game", "stream"))]
    assert hear(plain("game", CUES[:3]), plain("other", repeated(CUES, 2)), more=gone).learnt == []


@pytest.mark.parametrize("name", ["game", "game 2"])
def test_a_stream_that_restarts_goes_on(name):
    gone = [(30, Marker(START + 30, "", "game", "stream"))]
    assert hear(plain("game", CUES[:4]), plain(name, CUES[4:]), more=gone).learnt == CUES


def test_a_script_that_has_ended_is_not_said_to_have_sent_nothing():
    gone = [(30, Marker(START + 30, "", "game", "stream"))]
    assert hear(plain("game", CUES[:4]), more=gone).warnings == ""
    codes = plain("other", [(at, CODE[hand]) for at, hand in CUES[4:]])
    assert "the stream 'other' ('1', '2')" in hear(plain("game", CUES[:4]), codes, more=gone).warnings


def test_the_page_takes_the_place_of_a_stream_while_it_cues():
    heard = hear(plain("demo", CUES[:3] + CUES[8:]), more=direct(CUES[3:6]))
    assert (heard.learnt, heard.warnings) == (CUES[:6] + CUES[8:], "")
    assert [trial.source for trial in heard.trials] == ["demo"] * 3 + ["page"] * 3 + ["demo"] * 4


@pytest.mark.parametrize("delay", [-0.15, 0.15])
def test_a_cue_that_is_sent_in_two_ways_counts_once(delay):
    heard = hear(plain("game", repeated(CUES, delay)), more=direct(CUES, "requests"))
    assert (len(heard.begun), [task for _, task in heard.learnt], heard.warnings) == (len(CUES), ORDER, "")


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
def test_the_channel_or_field_with_the_tasks_is_used(channels, row):
    rows = [(at, row(n, hand)) for n, (at, hand) in enumerate(CUES, 1)]
    learnt = hear(Stream("cues", rows, channels), tasks=ONE_TWO).learnt
    # A counter without a name looks like the tasks' codes until it has gone past them.
    assert learnt == (CUES if len(channels) < 3 or channels[0] == "MarkerTime" else CUES[:2] + CUES[4:])


@pytest.mark.parametrize("name", ["MkIdx", "Marker Index"])
def test_numbered_markers_are_read_and_their_counter_is_no_source(name):
    counter, cues = np.full(104 * RATE, -1.0), CUES[1:]
    counter[[round(at * RATE) for at, _ in cues]] = np.arange(1, len(cues) + 1)
    markers = plain("RDA", [(at, f"mk{n}=S  {CODE[hand]}") for n, (at, hand) in enumerate(cues, 1)])
    assert hear(markers, trigger=counter, trigger_name=name, tasks=ONE_TWO).learnt == cues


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


def trigger_with(shapes, idle=0):
    trigger = np.full(104 * RATE, float(idle))
    for at, hand in CUES:
        trigger[round(at * RATE) :][: len(shapes[hand])] = shapes[hand]
    return trigger


@pytest.mark.parametrize("chunk", [1, 7, 40])
@pytest.mark.parametrize(
    ("left", "right", "idle"),
    [
        ([1], [2], 0),
        ([1] * 4 * RATE, [2] * 4 * RATE, 0),
        ([0] * 4 * RATE, [1] * 4 * RATE, 9),
        ([1] * 8, [1, 3, 3, 2], 0),
    ],
    ids=["pulses", "held", "zero is left", "bits that rise and fall apart"],
)
def test_a_trigger_channel_in_any_chunks(left, right, idle, chunk):
    tasks = TaskSet.chosen(left=str(left[0]), right=str(max(right)))
    heard = hear(trigger=trigger_with({"left": left, "right": right}, idle), tasks=tasks, chunk=chunk)
    assert (heard.begun, heard.learnt, heard.warnings) == (CUES, CUES, "")


def test_the_zeros_between_pulses_are_no_cues_even_if_zero_is_named():
    heard = hear(trigger=trigger_with({"left": [0], "right": [1]}), tasks=TaskSet.chosen(left="0", right="1"))
    assert heard.begun == [cue for cue in CUES if cue[1] == "right"]


def test_unknown_codes_are_listed():
    heard = hear(plain("game", [(at, CODE[hand]) for at, hand in CUES]))
    assert "the stream 'game' ('1', '2'). Name the labels with --left" in heard.warnings
    assert not heard.learnt
    assert "no markers at all" in hear().warnings


@pytest.mark.parametrize("clock", [UNIX, UNIX + 7200, -900])
def test_markers_on_another_clock_are_shifted(clock):
    heard = hear(plain("game", CUES, clock=clock, delay=0.02))
    assert heard.learnt == CUES


@pytest.mark.parametrize(("delay", "learnt"), [(1.5, CUES), (2.5, [])])
@pytest.mark.parametrize("clock", [0, UNIX])
def test_a_late_cue_is_placed_where_it_belongs_unless_it_is_too_late(clock, delay, learnt):
    heard = hear(plain("game", CUES, clock=clock, delay=delay))
    assert heard.learnt == learnt
    assert sum("too late" in trial.problem for trial in heard.trials) == len(CUES) - len(learnt)
