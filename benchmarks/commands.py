"""The commands that work on files, on a small recording and on one ten times its size."""

import sys
from functools import cache
from pathlib import Path

import mne
import numpy as np

from .common import person, program, report
from .offline import session_file
from .reading import cost, inspection

TRIALS, CHANNELS = 30, 8
MARKERS = 10_000
READ = "import sys, mne; print(mne.io.read_raw(sys.argv[1], preload=True))"


def commands(folder: Path) -> None:
    """All times are CPU seconds. A first run of each command fills numba's cache, and is not counted."""
    # The arguments after the recording, and words that the output must hold.
    jobs = {
        "bci-decode": (["--starter"], "score"),
        "bci-decode --learn": (["--starter", "--learn"], "trial"),
        "bci-decode --bursts": (["--starter", "--bursts"], "burst_onset"),
        "bci-bursts": (["-o"], "report.html"),
        "bci-evaluate": (["--repeats", "1", "-o"], "report.html"),
    }

    @cache
    def seconds(name: str, trials: int) -> float:
        arguments, expected = jobs[name]
        output = [folder / f"{name}-{trials}"] * (arguments[-1] == "-o")
        recording = session_file(folder, trials, CHANNELS)[0]
        return cost(expected, program(name.split()[0]), recording, *arguments, *output).seconds

    for name in jobs:
        seconds(name, 20)
        small, large = seconds(name, TRIALS), seconds(name, 10 * TRIALS)
        outcome = f"{small:.1f} s and {large:.1f} s, {large / small:.1f} times"
        report(f"{name}, {TRIALS} and {10 * TRIALS} trials", outcome, large <= 11 * small)
    ratio = seconds("bci-decode --learn", 10 * TRIALS) / seconds("bci-decode", 10 * TRIALS)
    report(f"learning {10 * TRIALS} trials, against decoding them", f"{ratio:.1f} times", ratio <= 3)
    _many_markers(folder)


def _many_markers(folder: Path) -> None:
    source, path = person(CHANNELS, 250, 1), folder / "markers_raw.fif"
    info = mne.create_info(list(source.channels), 250, "eeg")
    raw = mne.io.RawArray(source.generate(250 * 600, None).T * 1e-6, info, verbose="ERROR")
    labels = [f"marker {number}" for number in range(MARKERS)]
    raw.set_annotations(mne.Annotations(np.linspace(0, 599, MARKERS), 0, labels)).save(path, verbose="ERROR")
    rounds = [
        (inspection(path, "600.0 s").seconds, cost("Raw", sys.executable, "-c", READ, path).seconds) for _ in range(3)
    ]
    ours, theirs = np.median(rounds, axis=0)
    outcome = f"MNE's reading {theirs:.2f} s, {ours / theirs:.2f} times"
    report(f"--inspect with {MARKERS:,} distinct markers, {ours:.2f} s", outcome, ours <= 2 * theirs)
