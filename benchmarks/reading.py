"""How long files of simulated EEG take to read: python -m benchmarks.reading"""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from .common import person, plain_environment, program, report, require

RATE = 250
ROUNDS = 5
# Runs a command as its only child, so that the child's use of the machine can be asked for. It needs Linux or macOS.
MEASURE = """
import resource, subprocess, sys
done = subprocess.run(sys.argv[1:], capture_output=True, text=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
print(done.stdout, done.stderr)
"""
LOAD = "import sys, mne; print(mne.io.read_raw_edf(sys.argv[1], preload=True))"


@dataclass(frozen=True)
class Cost:
    seconds: float  # of CPU time
    megabytes: float  # at the peak


def cost(expected: str, *command: object) -> Cost:
    environment = plain_environment(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    arguments = [sys.executable, "-c", MEASURE, *map(str, command)]
    figures, _, said = subprocess.check_output(arguments, text=True, env=environment).partition("\n")
    require(expected in said, f"{expected!r} is not in {said!r}")
    seconds, peak = map(float, figures.split())
    return Cost(seconds, peak / 1e6)


def inspection(path: Path, expected: str) -> Cost:
    return cost(expected, program("bci-calibrate"), "--inspect", path)


def edf(folder: Path) -> None:
    session, path = person(64, 160, 1).session(15), folder / "run.edf"
    raw = mne.io.RawArray(session.signal * 1e-6, mne.create_info(session.channels, 160, "eeg"), verbose="ERROR")
    raw.set_annotations(mne.Annotations(*zip(*session.events, strict=True))).export(path, verbose="ERROR")
    rounds = [
        (inspection(path, "8 left, 7 right").seconds, cost("RawEDF", sys.executable, "-c", LOAD, path).seconds)
        for _ in range(ROUNDS)
    ]
    ours, theirs = np.median(rounds, axis=0)
    outcome = f"{ours:.2f} s against {theirs:.2f} s: {ours / theirs:.2f} times"
    report("--inspect on a two-minute EDF, against loading it with MNE", outcome, ours <= 2 * theirs)


def long_tables(folder: Path) -> None:
    simulated, path = person(64, RATE, 1), folder / "long.csv"
    minute = [",".join(f"{value:.2f}" for value in row) for row in simulated.generate(60 * RATE, None)]
    costs = {}
    for minutes in (6, 60):
        with path.open("w") as file:
            file.write(",".join(["time", *simulated.channels, "marker"]) + "\n")
            for row in range(minutes * len(minute)):
                marker = "" if row % (8 * RATE) else ("left", "right")[row // (8 * RATE) % 2]
                file.write(f"{row / RATE:.3f},{minute[row % len(minute)]},{marker}\n")
        used = costs[minutes] = inspection(path, f"{RATE} Hz, {60 * minutes}.0 s")
        size = path.stat().st_size / 1e6
        report(f"{minutes} minutes of 64-channel CSV, {size:.0f} MB", f"{used.seconds:.1f} s, {used.megabytes:.0f} MB")
    slower, larger = costs[60].seconds / costs[6].seconds, costs[60].megabytes / costs[6].megabytes
    outcome = f"{slower:.1f} times the time, {larger:.1f} times the memory"
    report("Ten times the rows", outcome, slower <= 11 and larger <= 11)


def wide_table(folder: Path) -> None:
    path = folder / "wide.csv"
    path.write_text((",".join(["12.34"] * 5000) + "\n") * 5000)
    used = inspection(path, "5,000 columns")
    report("Refusing a table of 5,000 columns, 150 MB", f"{used.seconds:.2f} s", used.seconds < 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for measure in (edf, long_tables, wide_table):
            measure(Path(folder))


if __name__ == "__main__":
    main()
