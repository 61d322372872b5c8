"""What a run of time stamps, or a packet counter, shows by itself."""

from dataclasses import dataclass

import numpy as np

BREAK_S = 0.3  # a longer loss is a gap; the samples on both sides of a shorter one are taken to follow on
CATCH_UP_S = 2.0  # samples that are only late have caught up within this time
PAUSE_STEPS = 64  # a step this many times the usual one says nothing about the rate
LARGEST_BATCH = 124  # samples that a radio delivers at once; OpenBCI's dongle holds back 120
MOST_LOSS = 1.6  # nominal over delivered rate; beyond it, small steps are those within a batch
# fmt: off
USUAL_RATES = np.array([
    100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 800, 1000, 1024, 1200,
    2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 9600, 10000, 16000, 16384, 20000,
])
# fmt: on


@dataclass(frozen=True)
class Pace:
    """The time from one sample to the next, in the clock's own unit."""

    step: float
    regular: bool  # each sample has its own stamp, a step after the last, so that lost samples show
    sure: bool  # False if lost samples may be hiding in `step`


@dataclass(frozen=True)
class Breaks:
    """Rows that do not follow on from the one before, and how many were lost in holes too short to count."""

    restarts: np.ndarray
    holes: np.ndarray
    lost: int


def usual_rate(rate: float, tolerance: float) -> float | None:
    """The rate of common amplifiers that is within a share of `rate`."""
    nearest = float(USUAL_RATES[np.abs(np.log(USUAL_RATES / rate)).argmin()])
    return nearest if abs(rate / nearest - 1) <= tolerance else None


def _is_usual(step: float, tolerance: float = 0.01) -> bool:
    """In whichever of seconds to nanoseconds the step is."""
    return any(usual_rate(unit / step, tolerance) for unit in (1, 1e3, 1e6, 1e9))


def measure_pace(times: np.ndarray, skipped: np.ndarray) -> Pace | None:
    """None if the clock does not advance. `skipped` is the samples that a counter shows missing at each step.

    The commonest step is blind to lost samples, but misled by stamps that are rounded or given in batches. The
    average step is the other way round. Where they differ, the one that gives an amplifier's rate is right.
    """
    steps = np.diff(times)
    if (steps > 0).sum() <= (steps < 0).sum() / 2:
        return None
    median = float(np.median(steps))
    single = np.abs(steps - median) <= 0.501 * median
    paused = np.abs(steps) > PAUSE_STEPS * median
    if median <= 0 or single.mean() < 0.5 or paused.sum() > 1 + len(steps) / LARGEST_BATCH:
        batch = max(np.quantile(steps, 0.998), np.median(steps[steps > 0]))
        average = _average(steps, skipped, np.abs(steps) <= 2.5 * batch)
        return Pace(average, regular=False, sure=_is_usual(average)) if average > 0 else None
    commonest, average = float(steps[single].mean()), _average(steps, skipped, ~paused)
    if average <= 0:
        return None
    regular = bool(((steps < median) & ~single & ~paused).mean() < 0.02)
    if average > MOST_LOSS * commonest:
        return Pace(average, regular=False, sure=_is_usual(average) and not _is_usual(commonest))
    # Whole milliseconds give steps of 1 and 2 at 800 Hz, and of 1 and 0 at 1,024 Hz.
    coarse = abs(np.log10(median) - round(np.log10(median))) < 1e-3 and steps[~paused].max() < 2.5 * median
    if coarse and not _is_usual(average, 0.001):
        coarse = average < commonest
    if coarse and abs(average / commonest - 1) > 0.005:
        return Pace(average, regular=False, sure=_is_usual(average))
    if regular or (_is_usual(commonest) and average > 1.005 * commonest):
        return Pace(commonest, regular, sure=True)
    return Pace(average, regular=False, sure=_is_usual(average))


def _average(steps: np.ndarray, skipped: np.ndarray, counted: np.ndarray) -> float:
    counted = counted & (skipped >= 0) & (skipped < PAUSE_STEPS)
    return float(steps[counted].sum() / max((1 + skipped[counted]).sum(), 1))


def find_breaks(seconds: np.ndarray, step: float, regular: bool) -> Breaks:
    """Where time goes back, and where it goes on without samples. A stall that is made up for is neither."""
    from scipy.ndimage import minimum_filter1d

    steps, limit = np.diff(seconds), max(BREAK_S, 2 * step)
    restarts = steps < -limit
    lateness = np.r_[0, np.cumsum(np.where(restarts, 0, steps - step))]
    # A stamp can be late but not early, so the least lateness ahead is the time that is really lost.
    ahead = 2 * round(CATCH_UP_S / step / 2) + 1
    missing = np.diff(minimum_filter1d(lateness, ahead, mode="nearest", origin=-(ahead // 2)))
    holes = (missing + step > limit) & (steps > limit)
    if regular:
        lost = np.round(missing[~holes & (steps > 1.501 * step)] / step).clip(0).sum()
    else:
        holes[-ahead // 2 :] &= steps[-ahead // 2 :] > CATCH_UP_S  # the last batch is not full
        lost = (lateness[-1] - missing[holes].sum()) / step
        lost = lost if lost > 0.01 * len(seconds) + 1 / step else 0
    return Breaks(np.flatnonzero(restarts) + 1, np.flatnonzero(holes) + 1, round(lost))


def skipped_samples(counter: np.ndarray) -> np.ndarray | None:
    """Samples missing at each step of a counter, or -1 where it starts again. None if it does not count."""
    if len(counter) < 10 or not np.isfinite(counter).all() or (counter != np.round(counter)).any():
        return None
    steps = np.diff(counter)
    step = np.median(steps)
    if step <= 0 or (steps == step).mean() < 0.6:
        return None
    period = np.ptp(counter) + step
    if period <= 256 or period in (2**16, 2**24, 2**32):
        steps = steps % period
    return np.where(steps < 0, -1, (np.round(steps / step) - 1).clip(0))
