"""What a run of time stamps, or a packet counter, shows by itself."""

from dataclasses import dataclass, replace

import numpy as np

BREAK_S = 0.3  # a longer loss is a gap; the samples on both sides of a shorter one are taken to follow on
CATCH_UP_S = 2.0  # samples that are only late have caught up within this time
PAUSE_STEPS = 64  # a step this many times the usual one says nothing about the rate
LARGEST_BATCH = 124  # samples that a radio delivers at once; OpenBCI's dongle holds back 120
MOST_LOSS = 1.6  # nominal over delivered rate; beyond it, small steps are those within a batch
BLOCK = 512  # samples over which jitter averages out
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


def measure_pace(times: np.ndarray, skipped: np.ndarray | None = None) -> Pace | None:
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
    if median <= 0 or single.mean() < 0.5 or _are_batches(steps, paused, median):
        batch = max(np.quantile(steps, 0.998), np.median(steps[steps > 0]))
        return _average_pace(steps, skipped, np.abs(steps) > 2.5 * batch)
    commonest, average = float(steps[single].mean()), _average_pace(steps, skipped, paused)
    if average is None:
        return None
    ratio = average.step / commonest
    if ratio > MOST_LOSS:
        return replace(average, sure=average.sure and not _is_usual(commonest))
    # Whole milliseconds give steps of 1 and 2 at 800 Hz, and of 1 and 0 at 1,024 Hz.
    coarse = abs(np.log10(median) - round(np.log10(median))) < 1e-3 and steps[~paused].max() < 2.5 * median
    if coarse and (ratio < 0.995 or (ratio > 1.005 and _is_usual(average.step, 0.001))):
        return average
    regular = bool(((steps < median) & ~single & ~paused).mean() < 0.02)
    if regular or (_is_usual(commonest) and ratio > 1.005 and not average.sure):
        return Pace(commonest, regular, sure=True)
    return average


def _are_batches(steps: np.ndarray, paused: np.ndarray, median: float) -> bool:
    """Whether the pauses are too many to be holes, or take nearly all the time."""
    if paused.sum() > 1 + len(steps) / LARGEST_BATCH:
        return True
    return paused.sum() > 3 and steps[paused].sum() > 10 * steps[~paused].sum() and not _is_usual(median, 0.05)


def _average_pace(steps: np.ndarray, skipped: np.ndarray | None, paused: np.ndarray) -> Pace | None:
    """The slope of the stamps between pauses. Lost samples show in that the stamps wander off that line."""
    counted = skipped is not None
    skipped = np.zeros(len(steps)) if skipped is None else skipped
    paused = paused | (skipped < 0) | (skipped >= PAUSE_STEPS)
    piece = np.r_[0, np.cumsum(paused)]

    def centred(increments: np.ndarray) -> np.ndarray:
        total = np.r_[0, np.cumsum(np.where(paused, 0, increments))]
        return total - (np.bincount(piece, total) / np.bincount(piece))[piece]

    samples, times = centred(1 + skipped), centred(steps)
    if not samples @ times > 0:
        return None
    step = float(samples @ times / (samples @ samples))
    off_line = times / step - samples
    blocks = off_line[: len(off_line) // BLOCK * BLOCK].reshape(-1, BLOCK)
    wanders = len(blocks) > 2 and blocks.mean(axis=1).std() > 0.75 + 0.12 * np.median(blocks.std(axis=1))
    return Pace(step, regular=False, sure=_is_usual(step) and (counted or not wanders))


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
