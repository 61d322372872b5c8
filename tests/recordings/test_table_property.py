"""Whatever befell a table, it gives the true rate and cues, or a message that names the cause."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

from bci_online import InputError
from tests.support.recording_files import opened, write_table

N_TABLES = 80
N_CUES = 6
CODES = {  # left, right, between the cues
    "words": ("left", "right", ""),
    "shouted": ("LEFT HAND", "Right_Hand", "rest"),
    "numbers": (1, 2, 0),
    "zero is left": (0, 1, ""),
    "zero and a code for rest": (0, 1, 2),
    "signed": (-1, 1, 0),
    "several": ("769:33282", "32775:770", ""),
}
UNITS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


@dataclass
class Case:
    table: pd.DataFrame
    rate: int
    cues: list
    title: str = ""
    given: dict = field(default_factory=dict)
    causes: list = field(default_factory=list)  # words of which a refusal must have one


def make_case(seed):
    random = np.random.default_rng(seed)

    def maybe(chance=0.4):
        return random.random() < chance

    def one_of(choices):
        return list(choices)[random.integers(len(choices))]

    rate = one_of([125, 128, 160, 200, 250, 256, 500, 1000])
    trial = 6 * rate
    rows = np.arange((N_CUES + 1) * trial)
    starts = trial * np.arange(1, N_CUES + 1) - 3 * rate + random.integers(0, rate // 2, N_CUES)
    hands = random.permutation(np.resize([0, 1], N_CUES))
    case = Case(pd.DataFrame(random.normal(0, 20, (len(rows), 3)).round(2), columns=["C3", "Cz", "C4"]), rate, [])

    left, right, idle = CODES[one_of(CODES)]
    labels, hold = np.full(len(rows), idle, object), one_of([1, 5, 3 * rate])
    for start, hand in zip(starts, hands, strict=True):
        labels[start : start + hold] = (left, right)[hand]
    if isinstance(left, int):
        case.given |= {"left": str(left), "right": str(right)}
    name = one_of(["marker", "Trigger", "label", "Direction"])
    case.table[name] = labels
    if name == "Direction" and not str(left).isalpha():
        case.given["markers"] = name
    _add_decoys(case, random, rows, starts)

    seconds = rows / rate
    if maybe():  # a second run, or a pause
        joint = starts[2] + 4 * rate
        seconds[joint:] += one_of([-seconds[joint], 7.3, 86_400])
    stamping = one_of(["exact", "exact", "milliseconds", "jitter", "batches"])
    if stamping == "jitter":
        seconds += random.normal(0, one_of([0.05, 0.3, 2]) / rate, len(rows))
    if stamping == "batches":
        batch = one_of([4, 12, 32])
        seconds = seconds[np.minimum(rows // batch * batch + batch - 1, rows[-1])]
    unit = one_of(UNITS)
    seconds = (seconds + one_of([0, 12.5, 1.7e9])).round(3 if stamping == "milliseconds" else 6)
    case.table.insert(0, one_of(["time", "Timestamp", f"time ({unit})"]), (seconds * UNITS[unit]).round(6))
    if rate == 1000 and unit == "ms":
        case.causes += ["counts samples", "sample numbers"]

    kept = np.ones(len(rows), bool)
    if maybe():
        packet = one_of([1, 4, 10])
        kept &= (random.random(len(rows)) > one_of([0.005, 0.03, 0.08, 0.2]))[rows // packet]
        if stamping in ("jitter", "batches"):
            case.causes.append("lost")
    if maybe(0.3):
        kept[starts[3] + rate : starts[3] + 2 * rate] = False
    kept[starts] = True
    order = rows[kept]
    if maybe(0.2):
        order = np.concatenate([order[max(at - 3, 0) : at + 20] for at in range(0, len(order), 20)])
    case.table = case.table.iloc[order]
    case.cues = [(int(kept[:start].sum()), int(hand)) for start, hand in zip(starts, hands, strict=True)]
    if maybe(0.2):
        case.title = f"Sampling rate: {rate} Hz\n"
    return case


def _add_decoys(case, random, rows, starts):
    pulses = np.isin(rows, starts)
    answers = np.where(np.roll(pulses, case.rate), random.choice(["left", "right"], len(rows)), "")
    decoys = {
        "counter": rows % 256,
        "Accel X": random.normal(0, 0.01, len(rows)).round(4),
        "battery": 90 - rows * 3 // len(rows),
        "trial": np.cumsum(np.roll(pulses, -case.rate)),
        "event_number": np.cumsum(pulses) * pulses,
        "stim_on": pulses.astype(int),
        "block": 1 + rows * 2 // len(rows),
        "response": answers,
    }
    for name in random.choice(list(decoys), random.integers(4), replace=False).tolist():
        case.table[name] = decoys[name]
        if name == "response":
            case.causes.append("more than one place")


def outcome(seed, path):
    case = make_case(seed)
    try:
        recording, cues = opened(write_table(path, case.table, case.title), cue="all", **case.given)
    except InputError as error:
        return "refused" if any(cause in str(error) for cause in case.causes) else f"wrongly refused: {error}"
    return "read" if (recording.rate, cues) == (case.rate, case.cues) else f"misread: {recording.rate} Hz, {cues}"


@pytest.mark.slow
def test_the_true_rate_and_cues_or_the_cause(tmp_path):
    outcomes = {seed: outcome(seed, tmp_path / "a.csv") for seed in range(N_TABLES)}
    assert {seed: said for seed, said in outcomes.items() if said not in ("read", "refused")} == {}
    assert list(outcomes.values()).count("read") > 0.8 * N_TABLES
