"""What the signal monitor does about each fault, and what it costs on clean signal.

    python -m benchmarks.faults DATA [faults] [onset] [clean] [mirrored]

DATA is the folder of recordings (docs/development.md). `faults` and `onset` spoil the runs of three PhysioNet subjects
who decode well, and decode each with a model of the other two.
"""

import argparse
import json
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from bci_online import Decoder, Model
from bci_online.base.messages import Message
from bci_online.calibration.recipe import load_recipe
from bci_online.engine.monitor import Feed
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.selection.tally import tally

from .cases import find_cases
from .common import report
from .fault_kinds import BLOCKING, ELECTRODES, HARMLESS, Fault, Spoiler, measure_expected
from .sets import calibrated

SUBJECTS = (2, 7, 15)
SETS = ("physionet", "physionet-more", "days", "graz", "one-hand", "hands-feet")
EIGHT = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
HANDS = {"T1": "left", "T2": "right"}
TOLERATED, KEPT = 1.3, 0.75  # against the clean runs: bad commands for each right one, and right ones
Person = tuple[Model, Recording]


@dataclass
class Outcome:
    right: int = 0
    wrong: int = 0
    at_rest: int = 0
    commands: int = 0
    named: int = 0  # runs in which the status said what was wrong


def people(data: Path) -> Iterator[Person]:
    """The starter that each model begins from is refitted without its person."""
    for case in find_cases(data, "physionet"):
        if int(case.person[1:]) in SUBJECTS:
            yield calibrated(case, case.read(case.training)).model, case.read(case.sittings[0])[0]


def _signal(recording: Recording) -> np.ndarray:
    """(samples, channels), without the zeros that pad many of PhysioNet's runs."""
    return recording.signal.T[: np.flatnonzero(recording.signal.any(axis=0))[-1] + 1]


def _of(messages: list[Message], topic: str) -> list[Message]:
    return [message for message in messages if message["type"] == topic]


def _outcome(group: list[Person], fault: Fault, words: str) -> Outcome:
    total = Outcome()
    for model, run in group:
        messages = Decoder(model, run.channels, run.rate).push(fault(Spoiler(_signal(run), run.channels, run.rate)))
        commands = [(message["time"], message["label"]) for message in _of(messages, "command")]
        counted = tally([(event.onset, HANDS[event.label]) for event in run.events if event.label in HANDS], commands)
        said = [words in " ".join([status["reason"], *status["warnings"]]) for status in _of(messages, "status")]
        parts = counted.correct, counted.answered - counted.correct, counted.at_rest, len(commands), np.mean(said) > 0.5
        total = Outcome(*(int(a + b) for a, b in zip(astuple(total), parts, strict=True)))
    return total


def faults(group: list[Person]) -> None:
    clean = _outcome(group, lambda spoiler: spoiler.signal, "")
    report("clean", f"{clean.right} right, {clean.wrong} wrong, {clean.at_rest} at rest")
    for name, (fault, words) in (BLOCKING | ELECTRODES | HARMLESS).items():
        got = _outcome(group, fault, words)
        met = (got.wrong + got.at_rest) * clean.right <= TOLERATED * (clean.wrong + clean.at_rest) * got.right
        if "noise" in words:
            met = not got.commands
        elif name not in BLOCKING:
            met = met and got.right >= KEPT * clean.right
        counts = f"{got.right} right, {got.wrong} wrong, {got.at_rest} at rest"
        report(name, f"{counts}; named in {got.named} of {len(group)}", met)


def onset(group: list[Person]) -> None:
    """Each fault begins at four moments of each run, and lasts 12 s."""
    for name, (fault, words) in (BLOCKING | ELECTRODES).items():
        delays, commands = [], 0
        for model, run in group:
            signal = _signal(run)
            spoilt = fault(Spoiler(signal, run.channels, run.rate))
            for moment in np.linspace(15, 105, 4):
                first, start, stop = (round((moment + offset) * run.rate) for offset in (-12.3, 0, 12))
                decoder = Decoder(model, run.channels, run.rate)
                decoder.push(signal[first:start])
                messages = decoder.push(spoilt[start:stop])
                said = (m for m in _of(messages, "status") if words in " ".join([m["reason"], *m["warnings"]]))
                named = next(said, {"time": np.inf})["time"]
                delays.append(named - (start - first) / run.rate)
                commands += sum(command["time"] <= named for command in _of(messages, "command"))
        outcome = f"named after {np.median(delays):.1f} s, {max(delays):.1f} s at most; {commands} commands before"
        report(f"{name}, {len(delays)} times", outcome, max(delays) <= 2 and not commands if "white" in name else None)


def _cases(folder: Path) -> Iterator[tuple[list[Path], list[list[Path]]]]:
    """Each person's calibration runs, and their later sittings."""
    if (folder / "plan.json").exists():
        for case in json.loads((folder / "plan.json").read_text("utf-8"))["cases"]:
            yield [folder / name for name in case["train"]], [[folder / name for name in t] for t in case["tests"]]
    for first in sorted(folder.glob("S*R04.edf")):
        yield [first, first.with_stem(first.stem[:-2] + "08")], [[first.with_stem(first.stem[:-2] + "12")]]


def clean(data: Path) -> None:
    """The monitor alone, on the default recipe's channels or all of a small cap, with a calibration and without."""
    wanted = load_recipe().channels.use
    for name in SETS:
        counts, claims = np.zeros((2, 3)), 0  # windows: all, blocked, held back
        for calibration, sittings in _cases(data / name):
            known = [read_recording(path) for path in calibration]
            rate, names = known[0].rate, known[0].channels
            channels = names if len(names) <= 16 else [channel for channel in wanted if channel in names]
            columns = [names.index(channel) for channel in channels]
            expected = measure_expected(np.concatenate([_signal(run)[:, columns] for run in known]), channels, rate)
            for sitting in sittings:
                signal = np.concatenate([_signal(read_recording(path)) for path in sitting])
                for row, known_of in zip(counts, (expected, None), strict=True):
                    feed, usable_for, said = Feed(channels, rate, columns=columns, expected=known_of), 0, set()
                    for end, usable in feed.hops(signal):
                        usable_for = usable_for + 1 if usable else 0
                        said |= {feed.monitor.reason, *feed.monitor.warnings}
                        if end >= rate:
                            row += 1, usable_for < 20, usable_for >= 20 and feed.monitor.suspect
                    claims += any("seem to be" in sentence for sentence in said)
        blocked, held = counts[:, 1] / counts[:, 0], counts[:, 2] / counts[:, 0]
        outcome = "blocked {:.1%} ({:.1%} with no calibration), held back {:.1%} ({:.1%})".format(*blocked, *held)
        report(name, f"{outcome}, {claims} mix-ups claimed", blocked.max() < 0.02 and not claims)


def mirrored(data: Path) -> None:
    """Count the sittings in which a mirrored cap may steer for under a tenth of the first two minutes."""
    wanted = load_recipe().channels.use
    for name in SETS:
        caught: dict[int, list[bool]] = {}
        for calibration, sittings in _cases(data / name):
            known, later = read_recording(calibration[0]), [read_recording(sitting[0]) for sitting in sittings]
            rate, names = known.rate, known.channels
            for channels in [names] if len(names) <= 16 else [[site for site in wanted if site in names], EIGHT]:
                columns = [names.index(channel) for channel in channels]
                expected = measure_expected(_signal(known)[:, columns], channels, rate)
                for run in later:
                    signal = Spoiler(_signal(run)[: round(120 * rate), columns], channels, rate).mirrored()
                    feed = Feed(channels, rate, expected=expected)
                    free = [usable and not feed.monitor.suspect for _, usable in feed.hops(signal)]
                    caught.setdefault(len(channels), []).append(bool(np.mean(free) < 0.1))
        for count, each in caught.items():
            report(f"{name}, {count} channels, mirrored", f"caught in {sum(each)} of {len(each)} sittings")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", default=["faults", "onset", "clean", "mirrored"])
    given = parser.parse_args()
    group = list(people(given.data)) if {"faults", "onset"} & set(given.parts) else []
    parts = {"faults": lambda: faults(group), "onset": lambda: onset(group), "clean": lambda: clean(given.data)}
    parts["mirrored"] = lambda: mirrored(given.data)
    for name in given.parts:
        if name not in parts:
            parser.error(f"{name} is not one of {', '.join(parts)}")
        parts[name]()


if __name__ == "__main__":
    main()
