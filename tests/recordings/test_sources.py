"""Finding the one place that holds the cues, and checking that they make trials. The signal is simulated."""

import struct

import mne
import numpy as np
import pandas as pd
import pytest

from bci_online import InputError
from bci_online.calibration import calibrate
from bci_online.recordings.cues import find_cues, find_rest, missing_cues, other_cues_note
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import NOT_REST
from tests.support.recording_files import (
    CUES,
    N_SAMPLES,
    NUMBERS,
    ORDER,
    RATE,
    SITES,
    TASK,
    WORDS,
    codes,
    frame,
    inspected,
    marked,
    microvolts,
    notes,
    opened,
    options,
    raw_with,
    trials_of,
    write_streams,
    write_table,
)

STAMPS = 1000 + np.arange(N_SAMPLES) / RATE
EEG = {"name": "amp", "type": "EEG", "rate": RATE, "labels": SITES, "stamps": STAMPS}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.csv"


def marker_stream(name, events, **more):
    stamps, rows = [1000 + onset for onset, *_ in events], [[label] for *_, label in events]
    return {"name": name, "type": "Markers", "rate": 0, "stamps": stamps, "rows": rows} | more


def xdf(tmp_path, *streams, **eeg):
    return write_streams(tmp_path / "a.xdf", EEG | {"rows": microvolts()} | eeg, *streams)


def not_rest(recording):
    return [(round(e.onset * RATE), round(e.duration * RATE)) for e in recording.events if e.label == NOT_REST]


def test_a_trigger_channel_is_not_pooled_with_its_bit_lines():
    raw = raw_with(triggers={"STI001": codes((1, 0)), "STI101": codes(), "STI002": codes((0, 1))})
    recording, cues = opened(raw, **NUMBERS)
    assert cues == CUES
    assert "come from the channel 'STI101', and not from the channel 'STI001'" in notes(recording)


def test_a_column_for_each_hand(path):
    write_table(path, frame(stim_left=codes((1, 0)), stim_right=codes((0, 1))))
    assert opened(path)[1] == CUES
    with pytest.raises(InputError, match=r"--markers NAME.*'stim_left' \('1' × 12\).*'stim_right'"):
        opened(path, **NUMBERS)


def test_sources_that_differ_are_asked_about_only_when_cues_are(tmp_path):
    path = xdf(tmp_path, marker_stream("screen", marked()), marker_stream("game", marked(2.5)))
    recording = read_recording(path)
    assert recording.events == []
    with pytest.raises(InputError, match=r"--markers NAME.*'screen' \('left' × 12, 'right' × 12\).*'game'"):
        find_cues(recording, options())
    assert len(find_cues(recording, options(markers="game"))) == len(CUES)
    assert opened(path, markers="Screen")[1] == CUES
    with pytest.raises(InputError, match=r"no markers in 'paper'.*'screen'.*'game'"):
        opened(path, markers="paper")


def test_of_two_copies_the_one_with_durations_is_used():
    recording, cues = opened(raw_with(marked(0, 4, ("769", "770")), {"STI": codes((769, 770))}))
    assert (cues, recording.cue_source) == (CUES, "the annotations")


def test_two_tasks_at_one_instant_are_refused():
    with pytest.raises(InputError, match=r"left and right are both cued at 4\.01 s"):
        opened(raw_with([*marked(), (4.01, 0, "right")]))


@pytest.mark.parametrize("stream", [{"name": "bci-commands"}, {"name": "renamed", "source_id": "bci-online-output-1"}])
def test_the_daemons_own_commands_are_no_cues(tmp_path, stream):
    commands = marker_stream("", marked(2)) | stream
    assert opened(xdf(tmp_path, marker_stream("cues", marked()), commands))[1] == CUES
    assert opened(xdf(tmp_path, commands))[1] == []


def test_the_daemons_annotations_are_kept_and_are_no_source():
    own = [(0, 0, 'EDGE restart {"adapt": true}'), (30, 0, "bci/hold"), (31, 0, "EDGE gap")]
    recording, cues = opened(raw_with(own, {"STI": codes()}), **NUMBERS)
    assert (cues, [source.name for source in recording.sources]) == (CUES, ["STI"])
    assert set(own) <= set(recording.events)


def test_words_are_found_in_a_column_of_any_name(path):
    recording, cues = opened(write_table(path, frame(Direction=codes(("Left", "Right"), "Rest", TASK))))
    assert (cues, len(find_rest(recording, options()))) == (CUES, len(CUES) + 1)
    assert "the column 'Direction'" in notes(recording)


def test_numbers_in_a_column_of_any_name_need_the_option_which_the_message_names(path):
    recording, cues = opened(write_table(path, frame(y=codes(hold=TASK))), **NUMBERS)
    assert cues == []
    assert "--markers NAME: the column 'y' ('1' × 12, '2' × 12)" in str(missing_cues([recording], "cues"))
    assert "the column 'y'" in inspected(path)
    recording, cues = opened(path, markers="y", **NUMBERS)
    assert (cues, recording.channels) == (CUES, SITES)


def test_a_trigger_channel_in_an_xdf_stream(tmp_path):
    path = xdf(tmp_path, labels=[*SITES, "TRIGGER"], rows=np.c_[microvolts(), codes()])
    recording, cues = opened(path, **NUMBERS)
    assert (cues, list(recording.left_out)) == (CUES, ["TRIGGER"])


@pytest.mark.parametrize("labels", [(1, 2), WORDS])
def test_a_marker_stream_with_a_regular_rate(tmp_path, labels):
    rows = codes(labels, type(labels[0])(), TASK)[::8, None].tolist()
    stream = {"name": "cues", "type": "Markers", "rate": RATE / 8, "stamps": STAMPS[::8], "rows": rows}
    assert opened(xdf(tmp_path, stream), left=str(labels[0]), right=str(labels[1]))[1] == CUES


def test_a_marker_stream_that_only_declares_a_rate(tmp_path):
    assert opened(xdf(tmp_path, marker_stream("cues", marked(), rate=100)))[1] == CUES


def test_markers_on_another_clock_are_named_as_such(tmp_path):
    path = xdf(tmp_path, marker_stream("cues", marked()), stamps=STAMPS + 1.7e9)
    assert read_recording(path).rate == RATE
    with pytest.raises(InputError, match=r"stream 'cues'.*another clock"):
        opened(path)


@pytest.mark.parametrize(("labels", "idle"), [((0, 1), 2), ((0, 1), ""), ((-1, 1), 0)])
def test_zero_and_negative_codes(path, labels, idle):
    write_table(path, frame(label=codes(labels, idle, TASK)))
    assert opened(path, left=str(labels[0]), right=str(labels[1]))[1] == CUES


def back_to_back():
    trials = [frame()[start : start + TASK].assign(marker=WORDS[hand]) for start, hand in CUES]
    return pd.concat(trials).assign(time=np.arange(TASK * len(CUES)) / RATE)


@pytest.mark.parametrize("shown_by", ["a trial column", "jumps in time", "their lengths"])
def test_neighbouring_trials_of_one_hand(path, shown_by):
    table = back_to_back()
    if shown_by == "a trial column":
        table["trial"] = np.arange(len(table)) // TASK
    if shown_by == "jumps in time":
        table["time"] = table.index / RATE
    assert opened(write_table(path, table))[1] == [(TASK * trial, hand) for trial, hand in enumerate(ORDER)]


@pytest.mark.parametrize(("lead", "lost"), [(3, None), (3, 10), (4, None), (4, 10), (1, 0), (2, 10)])
def test_a_preview_before_each_cue(lead, lost):
    previews = [event for trial, event in enumerate(marked(-lead)) if trial != lost and event[0] >= 0]
    raw = raw_with(previews + marked())
    with pytest.raises(InputError, match=r"twice, \d\.0 s apart.*--cue second"):
        opened(raw)
    recording, cues = opened(raw, cue="second")
    assert set(cues) <= set(CUES)
    assert len(cues) >= len(CUES) - 3
    assert {(start - lead * RATE, lead * RATE) for start, _ in cues} <= set(not_rest(recording))
    assert len(opened(raw, cue="all")[1]) == len(previews) + len(CUES)


def test_a_short_pause_between_two_trials_of_one_task_loses_neither():
    recording, hands = read_recording(raw_with(marked())), [0, 1, 1, 0, 1, 0, 0, 1]
    starts = np.cumsum([5, 9, 7.5, 9, 9, 9, 9, 9]).tolist()
    marks = [(start + step, WORDS[hand]) for start, hand in zip(starts, hands, strict=True) for step in (-3, 0)]
    recording.events = [recording.events[0]._replace(onset=at, duration=0.0, label=label) for at, label in marks]
    assert [cue.onset for cue in find_cues(recording, options(cue="second"))] == starts


def test_a_preview_is_not_rest_but_spoils_no_trial():
    trials = trials_of(raw_with(marked(-3) + marked()), cue="second")
    assert (len(trials), trials.lead.max()) == (len(CUES), 0)


def test_ten_cues_that_pair_up_by_chance():
    starts = [start for trial, (start, _) in enumerate(CUES) if trial % 3 != 2]
    hands = [0, 0, 1, 1, 1, 1, 0, 0, 1, 1]
    expected = list(zip(starts, hands, strict=False))
    recording, cues = opened(raw_with([(start / RATE, 4, WORDS[hand]) for start, hand in expected]))
    assert (cues, "twice" in notes(recording)) == (expected, False)


def test_random_and_blocked_orders_are_seldom_asked_about():
    random, recording, asked = np.random.default_rng(0), read_recording(raw_with(marked())), []
    orders = [random.permutation(ORDER)[: random.integers(10, 25)] for _ in range(300)]
    for order in [sorted(ORDER), [0] * 24, [0, 0, 1, 1] * 6, *orders]:
        onsets = np.cumsum(random.uniform(7, 9, len(order)))
        events = [recording.events[0]._replace(onset=t, label=WORDS[h]) for t, h in zip(onsets, order, strict=True)]
        recording.events = events
        try:
            asked.append(len(find_cues(recording, options())) != len(order))
        except InputError as error:
            asked.append("in pairs" in str(error))
    assert asked[:3] == [False, False, True]
    assert sum(asked) <= 6


def test_evenly_spaced_previews_are_asked_about():
    hands = np.repeat(["left", "right", "right", "left", "left", "left", "right", "right", "left", "right"], 2)
    raw = raw_with([(5 + 4 * number, 0, hand) for number, hand in enumerate(hands)])
    with pytest.raises(InputError, match="--cue first or --cue second"):
        opened(raw)
    assert [start / RATE for start, _ in opened(raw, cue="second")[1]] == list(range(9, 85, 8))


def test_an_end_marker_gives_each_trial_its_length():
    raw = raw_with(marked() + marked(3, 0, ("stop", "stop"))[1:])
    recording, cues = opened(raw, end="stop")
    assert cues == CUES[1:]
    assert "its end marker, 'stop', did not come: 1" in notes(recording)
    assert trials_of(raw, end="stop").task_s == 3
    with pytest.raises(InputError, match=r"no trial can be used.*'halt'"):
        opened(raw, end="halt")
    with pytest.raises(InputError, match="cue of the task left"):
        options(end="Left hand")


@pytest.mark.parametrize("labels", [("badminton", "edges"), ("BADGE", "Edgewise")])
def test_a_label_that_only_begins_like_a_bad_span_or_a_gap_is_a_cue(labels):
    spans = [(100, 1, label) for label in ("BAD_blink", "bad", "BadSegment", "badblink", "BAD1")]
    recording, cues = opened(raw_with(marked(0, 0, labels) + spans), left=labels[0], right=labels[1])
    assert (cues, len(recording.bad_spans()), recording.gaps()) == (CUES, len(spans), [])


@pytest.mark.parametrize("name", ["MkIdx", "Marker"])
def test_numbered_markers_are_read_and_their_counter_is_no_source(tmp_path, name):
    counter = np.full(N_SAMPLES, -1)
    counter[[start for start, _ in CUES]] = np.arange(1, len(CUES) + 1)
    numbered = [(start / RATE, f"mk{n}=S  {hand + 1}") for n, (start, hand) in enumerate(CUES, 1)]
    eeg = {"labels": [*SITES, name], "rows": np.c_[microvolts(), counter]}
    assert opened(xdf(tmp_path, marker_stream("RDA", numbered), **eeg), **NUMBERS)[1] == CUES
    assert opened(xdf(tmp_path, **eeg), **NUMBERS)[1] == []


def test_a_trigger_whose_bits_change_one_sample_apart(path):
    trigger = codes((1, 3), 0, 8)
    for start, hand in CUES:
        trigger[[start - 1, start + 8]] = hand
    assert opened(write_table(path, frame(Trigger=trigger)), left="1", right="3")[1] == CUES


def test_an_xdf_file_whose_recorder_died_gives_what_is_there(tmp_path):
    path = xdf(tmp_path, marker_stream("cues", marked()))
    with path.open("ab") as file:
        file.write(struct.pack("<BIHI", 4, 200, 6, 1) + b"<?xml version='1.0'?><info><first_time")
    recording, cues = opened(path)
    assert (cues, recording.signal.shape[1]) == (CUES, N_SAMPLES)
    assert "truncated" in notes(recording)


@pytest.mark.parametrize("duration", [6, 0])
def test_trials_flagged_as_rejected_are_dropped(duration):
    events = marked(0, 1.25, ("769", "770")) + marked(-2, 6, ("768", "768")) + marked(-2, duration, ("1023",) * 2)[::3]
    trials = trials_of(raw_with(events))
    assert (len(trials), sum(trials.dropped.values())) == (16, 8)


def test_epochs_that_begin_after_the_cue(tmp_path):
    raw = raw_with(marked())
    events, labels = mne.events_from_annotations(raw, verbose="ERROR")
    epochs = mne.Epochs(raw, events, labels, 0.5, 3.5, baseline=None, verbose="ERROR")
    epochs.save(tmp_path / "late-epo.fif", verbose="ERROR")
    trials = trials_of(tmp_path / "late-epo.fif")
    assert (len(trials), trials.task_s) == (len(CUES), 3)
    assert "begin 0.5 s after their cues" in " ".join(trials.notes)


def four_tasks():
    names = ["left_hand", "feet", "Right", "both_hands", "rest", "feet", "Right", "left_hand"] * 3
    return [(start / RATE, 0, name) for (start, _), name in zip(CUES, names, strict=True)]


def test_any_tasks_and_rest(path):
    column = codes(("", ""), "")
    for onset, _, name in four_tasks():
        column[round(onset * RATE)] = name
    for source in (raw_with(four_tasks()), write_table(path, frame(marker=column))):
        assert "Cues: 6 left, 6 right, 3 hands, 6 feet, 3 rest" in inspected(source, task=[*WORDS, "hands", "feet"])
        assert "Cues: 6 kick, 3 rest" in inspected(source, task=["kick=feet"], rest="both_hands")


def test_tasks_that_are_not_in_use_are_mentioned_and_are_not_rest():
    recording, _ = opened(raw_with([*four_tasks(), (190, 0, "lefft"), (191, 0, "beep")]))
    assert "not used: 'feet' × 6, 'both_hands' × 3, 'lefft' × 1." in other_cues_note([recording], options())
    assert not_rest(recording)[:2] == [(CUES[1][0], TASK), (CUES[3][0], TASK)]
    assert other_cues_note([read_recording(raw_with(marked()))], options()) == ""


@pytest.mark.parametrize("spacing", [4, 8])
def test_one_task_among_cued_rest(spacing):
    events = [(spacing * trial, 0, ("OVTK_GDF_Tongue", "OVTK_GDF_Right")[hand]) for trial, hand in enumerate(ORDER)]
    given = {"task": ["right"], "rest": "OVTK_GDF_Tongue", "cue": "all" if spacing < 6 else None}
    recording, cues = opened(raw_with(events), **given)
    assert (len(cues), len(find_rest(recording, options(**given))), not_rest(recording)) == (12, 12, [])
    assert other_cues_note([recording], options(**given)) == ""


def test_a_long_preview_is_told_from_the_task_by_its_length():
    with pytest.raises(InputError, match="in pairs"):
        opened(raw_with(marked(-3.5, 3) + marked(0, 4)))


def test_a_column_of_handedness_is_no_cue(path):
    assert opened(write_table(path, frame(EventCode=codes(), hand="right")))[0].cue_source == "the column 'EventCode'"


@pytest.mark.slow
def test_calibrating_in_python_takes_the_name_of_one_of_two_eeg_streams(tmp_path):
    other = EEG | {"name": "other", "labels": SITES[::-1], "stamps": STAMPS[:500], "rows": microvolts()[:500]}
    path = xdf(tmp_path, other, marker_stream("cues", marked()))
    with pytest.raises(InputError, match="one EEG stream"):
        calibrate(path)
    assert sum(calibrate(path, stream="amp").manifest.scores.trials.values()) == len(CUES)
