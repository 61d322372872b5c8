"""Any mix of marker forms, previews, repeats, end markers, lost markers and decoys, live and in an XDF file.

Both must find the true trials, less those that lost a marker, or else ask the same question.
"""

import json

import numpy as np
import pytest

from bci_online import InputError
from bci_online.base.tasks import HANDS
from bci_online.recordings.cues import find_cues
from bci_online.recordings.reader import read_recording
from tests.support.live_cues import RATE, START, UNIX, Stream, hear, plain
from tests.support.recording_files import options, write_streams

TRIALS, SPACING = 12, 11
N_SAMPLES = (TRIALS + 4) * SPACING * RATE
NUMBERS = {"left": "1", "right": "2"}
WORDS, CODES = ("left_hand", "right_hand", "stop"), (1, 2, 8)  # the last is the end marker
FORMS = {  # the channels, a marker's row, and whether the labels are the codes
    "words": (("marker",), lambda n, kind: [WORDS[kind]], False),
    "codes": (("marker",), lambda n, kind: [CODES[kind]], True),
    "numbered": (("marker",), lambda n, kind: [f"mk{n}=S  {CODES[kind]}"], True),
    "timed": (("MarkerTime", "MarkerValue"), lambda n, kind: [UNIX + n, CODES[kind]], True),
    "switches": (("left", "right", "stop"), lambda n, kind: np.eye(3, dtype=int)[kind].tolist(), False),
    "json": (("marker",), lambda n, kind: [json.dumps({"trial": n, "label": WORDS[kind]})], False),
    "trigger": ((), None, True),
}
REPEATS = [[0], [0], [0, 0.01], np.arange(0, 0.7, 1 / 30)]


def session(random):
    """Return the streams, the trigger channel, the clock, the options, and the trials or the flag to be asked for."""
    form, repeats = random.choice(list(FORMS)), REPEATS[random.integers(len(REPEATS))]
    channels, row, in_codes = FORMS[form]
    twin_s, has_end = random.choice([0, 0, 0, 2, 2.5, 3]), random.random() < 0.4
    which = random.choice([None, "first", "second", "second"]) if twin_s else None
    onsets = np.round(random.choice([5, 25]) + SPACING * np.arange(TRIALS) + random.uniform(0, 1, TRIALS), 1)
    tasks = [0, 1, *random.integers(2, size=TRIALS - 2)]  # never only pairs, which would be asked about
    start_s = twin_s * (which == "second")
    unlucky, marked, trials = random.integers(2, 2 * TRIALS), [], []
    for trial, (onset, task) in enumerate(zip(onsets.tolist(), tasks, strict=True)):
        seconds = random.choice([3.5, 4, 5]) if has_end else 0
        markers = [(onset + step, task) for step in {0, twin_s}] + [(onset + start_s + seconds, 2)] * has_end
        if trial == unlucky:
            del markers[random.integers(len(markers))]
        else:
            trials.append((round(onset + start_s, 1), HANDS[task], seconds))
        marked += [(at + step, kind) for at, kind in markers for step in repeats]
    marked.sort()
    labels = list(map(str, CODES)) if in_codes else WORDS
    given = (NUMBERS if in_codes else {}) | {"cue": which, "end": labels[2] if has_end else None}
    streams, trigger, name = [], None, random.choice(["game", "amp-markers"])
    if form == "trigger":
        trigger = np.zeros(N_SAMPLES)
        for at, kind in marked:
            trigger[round(at * RATE)] = CODES[kind]
    else:
        streams.append(Stream(name, [(at, row(n, kind)) for n, (at, kind) in enumerate(marked, 1)], channels))
    decoys = {
        "Keyboard": [(random.uniform(0.5, random.choice([15, 140])), key) for key in ("a", labels[0], "space")],
        "amp2-markers": [(at - 2, random.choice(labels)) for at in onsets],
        "log": [(at - 1, f"trial {n}") for n, at in enumerate(onsets)],
    }
    streams += [plain(name, sorted(rows)) for name, rows in decoys.items() if random.random() < 0.5]
    question = "--cue first or --cue second" if twin_s and not which else ""
    if trigger is None and name == "game" and random.random() < 0.3:
        streams.append(plain("rival", [(at + 1, random.choice(labels[:2])) for at in onsets]))
        question = "Choose one with --markers NAME"
    clock = random.choice([0, UNIX])
    for stream in streams:
        stream.clock, stream.delay = clock, random.uniform(0, 0.1)
    return streams, trigger, clock, given, question or trials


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
    return find_cues(recording, chosen)


@pytest.mark.parametrize("seed", range(80))
def test_live_and_file_find_the_true_trials_or_ask(seed, tmp_path):
    streams, trigger, clock, given, expected = session(np.random.default_rng(seed))
    chosen = options(stream="amp", **given)
    live = hear(*streams, cue=chosen.cue, end=chosen.end, tasks=chosen.tasks, trigger=trigger, seconds=N_SAMPLES / RATE)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            in_a_file(tmp_path / "a.xdf", streams, trigger, clock, chosen)
        assert not live.learnt
        assert expected in live.warnings
        return
    cues = in_a_file(tmp_path / "a.xdf", streams, trigger, clock, chosen)
    assert [(round(cue.onset, 1), HANDS[cue.task], round(cue.stated_s or 0, 1)) for cue in cues] == expected
    seconds = [round(trial.seconds or 0, 1) for trial in live.trials if not trial.problem]
    assert [(*trial, length) for trial, length in zip(live.learnt, seconds, strict=True)] == expected
    assert not live.warnings
