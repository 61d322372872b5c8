"""Burst detection, and calibration from end to end."""

import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from bci_online.calibration.bursts.detect import BurstDetector
from bci_online.calibration.bursts.peaks import find_peaks
from bci_online.calibration.recipe import RECIPES, load_recipe
from bci_online.storage import fif

from .common import person, plain_environment, program, race, report, require
from .peers import plain_peaks, plain_superlets


def bursts() -> None:
    """The peer works at the signal's rate, as a plain version would, and leaves out the centring."""
    rate, signals = 250, person(22, 250, 1).generate(7 * 250, None).T[6:9]
    detector = BurstDetector(rate, signals.shape[1], 2 * rate, (-1, 4), load_recipe("paper").bursts)
    frequencies, orders = detector.superlets.frequencies, detector.superlets.orders
    ours, theirs = detector.maps(signals[:1])[0], plain_superlets(signals[0], rate, frequencies, orders)
    theirs = np.array([np.interp(detector.times + 2, np.arange(len(row)) / rate, row) for row in theirs])
    require(np.percentile(np.abs(ours - theirs), 99.9) < 0.005 * ours.max(), "the superlets differ")
    require(np.array_equal(find_peaks(ours, 2.0)[0][:20, :2], plain_peaks(ours)[:20]), "the peaks differ")
    runners = {
        "plain": lambda signal: plain_peaks(plain_superlets(signal, rate, frequencies, orders)[:, rate : 6 * rate]),
        "ours": lambda signal: detector.detect(signal[None]),
    }
    times = race(runners, list(signals), 5)
    ratio = times["plain"] / times["ours"]
    measure = f"superlets and bursts, one trial and channel, {times['ours'] / 1000:.1f} ms"
    report(measure, f"plain scipy {times['plain'] / 1000:.0f} ms, {ratio:.1f} times", ratio >= 10)


@cache
def session_file(
    folder: Path, trials: int, n_channels: int = 22, rate: float = 250, day: int = 1
) -> tuple[Path, float]:
    """A simulated recording on disk, and its length."""
    path, recording = folder / f"simulated-{trials}-{day}_raw.fif", person(n_channels, rate, day).session(trials)
    content = fif.header(recording.channels, recording.rate)
    for number, piece in enumerate(np.array_split(recording.signal.T * 1e-6, trials // 10)):
        content += fif.batch(len(content), piece, [] if number else recording.events)
    path.write_bytes(content + fif.ending(len(content), recording.events, recording.seconds, None))
    return path, recording.seconds


def _calibrate(path: Path, recipe: str) -> tuple[float, float]:
    """The seconds that the command takes, and its peak memory in GB."""
    command = [program("bci-calibrate"), path, "-o", path.with_suffix(".bci"), "--recipe", recipe]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=plain_environment())
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.02)
    require(process.returncode == 0, "bci-calibrate failed")
    return time.perf_counter() - start, peak / 1e9


@cache
def _usual(folder: Path, recipe: str) -> np.ndarray:
    """Seconds and memory of three runs on 288 trials, after one on few that fills numba's cache."""
    _calibrate(session_file(folder, 10)[0], recipe)
    return np.array([_calibrate(session_file(folder, 288)[0], recipe) for _ in range(3)]).T


def calibration(folder: Path) -> None:
    for recipe in RECIPES:
        seconds, memory = _usual(folder, recipe)
        speed = session_file(folder, 288)[1] / np.median(seconds)
        report(
            f"bci-calibrate, {recipe}, 288 trials, {np.median(seconds):.1f} s",
            f"{speed:.0f} times real time, {memory.max():.2f} GB; runs of {seconds.min():.1f} to {seconds.max():.1f} s",
            speed >= 100 and memory.max() < 1.5,
        )


def growth(folder: Path) -> None:
    for recipe in RECIPES:
        usual = np.median(_usual(folder, recipe), axis=1)
        seconds, memory = _calibrate(session_file(folder, 2880)[0], recipe)
        ratios = [seconds, memory] / usual
        report(
            f"bci-calibrate, {recipe}, 2,880 trials, {seconds:.0f} s, {memory:.1f} GB",
            "against 288: time {:.1f} times, memory {:.1f} times".format(*ratios),
            ratios.max() <= 12,
        )


def _timed(command: list, **environment: str) -> tuple[float, float]:
    """A command's seconds on the clock, and of CPU with its children."""
    before, start = psutil.Process().cpu_times(), time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, env=plain_environment(**environment))
    seconds, after = time.perf_counter() - start, psutil.Process().cpu_times()
    require(done.returncode == 0, f"a command failed: {done.stderr[-300:]}")
    return seconds, after.children_user + after.children_system - before.children_user - before.children_system


def short_calibration(folder: Path, rounds: int = 3) -> None:
    """Two runs of 15 trials on 64 channels at 160 Hz, as PhysioNet's. The first calibration has no compiled code."""
    files = [session_file(folder, 15, 64, 160, day)[0] for day in (1, 2)]
    ours = [program("bci-calibrate"), *files, "-o", folder / "short.bci"]
    peer = [sys.executable, Path(__file__).with_name("tangent_script.py"), *files]
    times = []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as cache_folder:
            first, second = (_timed(ours, NUMBA_CACHE_DIR=cache_folder) for _ in range(2))
        # The peer gets the faster of its library's default and one BLAS thread.
        times.append([first, second, min(_timed(peer), _timed(peer, OPENBLAS_NUM_THREADS="1"))])
    first, second, theirs = np.median(times, axis=0)
    wall, cpu = second / theirs
    report(
        f"bci-calibrate, 30 trials with the report, {second[0]:.1f} s",
        f"MNE + pyRiemann script {theirs[0]:.1f} s, {wall:.2f} times ({cpu:.2f} in CPU time)",
        wall <= 1.1,
    )
    wall, cpu = first / second
    report(
        f"the same with an empty numba cache, {first[0]:.1f} s",
        f"{wall:.2f} times the next one ({cpu:.2f} in CPU time)",
        wall <= 2,
    )
