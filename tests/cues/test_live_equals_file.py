"""Any mix of marker forms, repeats, decoys and clocks gives the same trials or question, live and in an XDF file."""

import json

import numpy as np
import pytest

from bci_online import InputError
from bci_online.base.tasks import HANDS
from bci_online.recordings.cues import find_cues
from bci_online.recordings.reader import read_recording
from tests.support.live_cues import RATE, START, UNIX, Stream, hear, plain
from tests.support.recording_files import options, write_streams

TRIALS, SPACING = 16, 9
N_SAMPLES = (TRIALS + 4) * SPACING * RATE
NUMBERS = {"left": "1", "right": "2"}
FORMS = {  # the channels, a trial's row, and the labels that must be named
    "words": (("marker",), lambda n, task: [f"{HANDS[task]}_hand"], {}),
    "codes": (("marker",), lambda n, task: [task + 1], NUMBERS),
    "timed": (("MarkerTime", "MarkerValue"), lambda n, task: [UNIX + n, task + 1], NUMBERS),
    "switches": (("left", "right"), lambda n, task: [1 - task, task], {}),
    "json": (("marker",), lambda n, task: [json.dumps({"trial": n, "label": HANDS[task]})], {}),
    "trigger": ((), None, NUMBERS),
}
ONCE = [[0], [0], [0, 0.01], np.arange(0, 1, 1 / 30), np.arange(0, 4, 1 / 10)]
STAGED = [[0, 1.5], [0, 3], [0, 4.5], [0, 5.5], [0, 1, 2], [0, 1, 4], [0, 2, 6], [0, 4, 5.5], [0, 1, 2, 3]]


def session(random):
    form, kinds = random.choice(list(FORMS)), (ONCE, STAGED)[random.integers(2)]
    repeats = kinds[random.integers(len(kinds))]
    channels, row, given = FORMS[form]
    onsets = np.round(random.choice([5, 25]) + SPACING * np.arange(TRIALS) + random.uniform(0, 1, TRIALS), 1)
    cues = list(zip(onsets.tolist(), random.permutation([0, 1] * (TRIALS // 2)).tolist(), strict=True))
    marked = [(at + step, n, task) for n, (at, task) in enumerate(cues, 1) for step in repeats]
    given = given | {"cue": random.choice([None, None, "first", "second"]) if kinds is STAGED else None}
    streams, trigger = [], None
    if form == "trigger":
        trigger = np.zeros(N_SAMPLES)
        for at, _, task in marked:
            trigger[round(at * RATE)] = task + 1
    else:
        name = random.choice(["game", "amp-markers"])
        streams.append(Stream(name, [(at, row(n, task)) for at, n, task in marked], channels))
    labels = [given.get(hand, hand) for hand in HANDS]
    decoys = {
        "Keyboard": [(random.uniform(0.5, random.choice([15, 140])), key) for key in ("a", labels[0], "space")],
        "amp2-markers": [(at - 2, random.choice(labels)) for at, _ in cues],
        "log": [(at - 1, f"trial {n}") for n, (at, _) in enumerate(cues)],
    }
    streams += [plain(name, sorted(rows)) for name, rows in decoys.items() if random.random() < 0.5]
    clock = random.choice([0, UNIX])
    for stream in streams:
        stream.clock, stream.delay = clock, random.uniform(0, 0.1)
    return streams, trigger, clock, given


def in_a_file(path, streams, trigger, clock, chosen):
    signal = np.random.default_rng(0).normal(0, 10, (N_SAMPLES, 2))
    eeg = {"type": "EEG", "rate": RATE, "stamps": START + clock + np.arange(N_SAMPLES) / RATE, "labels": ["C3", "C4"]}
    other = eeg | {"name": "amp2", "stamps": eeg["stamps"][:5], "rows": signal[:5]}
    if trigger is not None:
        eeg, signal = eeg | {"labels": ["C3", "C4", "Trigger"]}, np.c_[signal, trigger]
    markers = [
        {"name": each.name, "type": "Events", "rate": 0, "labels": each.channels}
        | {"stamps": [START + clock + at for at, _ in each.rows], "rows": [row for _, row in each.rows]}
        for each in streams
    ]
    recording = read_recording(write_streams(path, eeg | {"name": "amp", "rows": signal}, other, *markers), chosen)
    cues = find_cues(recording, chosen)
    if any(note.startswith("Every marker is taken as a trial, though") for note in recording.notes):
        raise InputError("--cue first or --cue second")  # a doubt that a file only notes stops the daemon's learning
    return cues


@pytest.mark.parametrize("seed", range(120))
def test_live_and_file_agree(seed, tmp_path):
    streams, trigger, clock, given = session(np.random.default_rng(seed))
    chosen = options(stream="amp", **given)
    live = hear(*streams, cue=chosen.cue, tasks=chosen.tasks, trigger=trigger)
    try:
        cues, question = in_a_file(tmp_path / "a.xdf", streams, trigger, clock, chosen), ""
    except InputError as error:
        cues, question = [], str(error).removeprefix("a.xdf: ")
    assert len(cues) == (0 if question else TRIALS)
    assert live.learnt == [(round(cue.onset, 1), HANDS[cue.task]) for cue in cues]
    lengths = [trial.seconds or 0 for trial in live.trials if not trial.problem]
    assert lengths == pytest.approx([cue.stated_s or 0 for cue in cues], abs=0.02)
    assert question in live.warnings
    assert bool(question) == ("--cue" in live.warnings)
