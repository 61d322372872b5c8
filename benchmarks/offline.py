"""Burst detection, and calibration from end to end."""

import subprocess
import time
from pathlib import Path

import numpy as np
import psutil

from bci_online.calibration.bursts.detect import BurstDetector
from bci_online.calibration.bursts.peaks import find_peaks
from bci_online.calibration.recipe import load_recipe
from bci_online.recordings.fif_writer import FifWriter

from .common import person, program, race, report, require
from .peers import plain_peaks, plain_superlets


def bursts() -> None:
    """The peer works at the signal's rate, as a plain version would, and leaves out the centring."""
    rate, signals = 250, person(22, 250, 1).generate(7 * 250, None).T[6:9]
    detector = BurstDetector(rate, signals.shape[1], 2 * rate, (-1, 4), load_recipe("paper").bursts)
    frequencies, orders = detector.superlets.frequencies, detector.superlets.orders
    ours, theirs = detector.maps(signals[:1])[0], plain_superlets(signals[0], rate, frequencies, orders)
    theirs = np.array([np.interp(detector.times + 2, np.arange(len(row)) / rate, row) for row in theirs])
    require(np.percentile(np.abs(ours - theirs), 99.9) < 0.005 * ours.max(), "superlets")
    require(np.array_equal(find_peaks(ours, 2.0)[:20, :2], plain_peaks(ours)[:20]), "peaks")
    runners = {
        "plain": lambda signal: plain_peaks(plain_superlets(signal, rate, frequencies, orders)[:, rate : 6 * rate]),
        "ours": lambda signal: detector.detect(signal[None]),
    }
    times = race(runners, list(signals), 5)
    ratio = times["plain"] / times["ours"]
    measure = f"superlets and bursts, one trial and channel, {times['ours'] / 1000:.1f} ms"
    report(measure, f"plain scipy {times['plain'] / 1000:.0f} ms, {ratio:.1f} times", ratio >= 10)


def _calibrate(folder: Path, trials: int, recipe: str) -> tuple[float, float, float]:
    """The recording's length, the time taken, and the peak memory in GB."""
    path, recording = folder / f"simulated-{trials}.fif", person(22, 250, 1).session(trials)
    if not path.exists():
        writer = FifWriter(path, recording.channels, recording.rate)
        for piece in np.array_split(recording.signal.T * 1e-6, trials):
            writer.append(piece, recording.events)
        writer.close()
    command = [program("bci-calibrate"), path, "-o", folder / "model.bci", "--recipe", recipe]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    require(process.returncode == 0, "bci-calibrate failed")
    return recording.seconds, time.perf_counter() - start, peak / 1e9


def calibration(folder: Path) -> None:
    _calibrate(folder, 10, "default")  # fills numba's cache
    for recipe in ("paper", "default"):
        length, seconds, memory = _calibrate(folder, 288, recipe)
        outcome = f"{length / seconds:.0f} times real time, {memory:.2f} GB"
        report(
            f"bci-calibrate, {recipe}, 288 trials, {seconds:.1f} s", outcome, length / seconds >= 100 and memory < 1.5
        )
    _, more_seconds, more_memory = _calibrate(folder, 2880, "default")
    growth = more_seconds / seconds, more_memory / memory
    report(
        "bci-calibrate, default, 2,880 trials against 288",
        "time {:.1f} times, memory {:.1f} times".format(*growth),
        max(growth) <= 12,
    )
