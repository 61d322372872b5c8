"""What a run of time stamps, or a packet counter, shows by itself."""

from dataclasses import dataclass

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
    """Return the rate of common amplifiers that is within a share of `rate`."""
    nearest = float(USUAL_RATES[np.abs(np.log(USUAL_RATES / rate)).argmin()])
    return nearest if abs(rate / nearest - 1) <= tolerance else None


def measure_pace(times: np.ndarray, skipped: np.ndarray | None = None) -> Pace | None:
    """Fit a straight line to the stamps against the samples' numbers. Returns None if the clock does not advance.

    The rows are numbered by the counter, which `skipped` so many samples at each step; or else by the stamps, if these
    are whole steps apart; or else in turn. Stamps that wander off the line hide lost samples or a change of rate.
    """
    steps = np.diff(times)
    if (steps > 0).sum() <= (steps < 0).sum() / 2:
        return None
    median = float(np.median(steps))
    paused = np.abs(steps) > PAUSE_STEPS * median
    too_short = (steps < 0.499 * median) & ~paused
    if paused.sum() > 1 + len(steps) / LARGEST_BATCH or (paused.sum() > 3 and not _is_usual(median, 0.25)):
        # The samples were stamped as they arrived in batches, so only a longer wait than for a batch is a pause.
        paused = np.abs(steps) > 2.5 * max(np.quantile(steps, 0.998), np.median(steps[steps > 0]))
        too_short[:] = True
    counts = np.ones(len(steps)) if skipped is None else 1 + skipped
    paused |= (counts <= 0) | (counts > PAUSE_STEPS)
    step, off_line = _fit(steps, counts, paused)
    if not step > 0:
        return None
    if too_short.mean() < 0.02 and step < MOST_LOSS * median:
        # Stamps in whole milliseconds are one or two apart at 800 Hz, although no sample is lost.
        if not (_is_usual(step, 0.001) and off_line.std() < 1):
            step, off_line = _fit(steps, np.maximum(np.ceil(steps / median - 0.501), 1), paused)
        return Pace(step, regular=True, sure=off_line.std() < 1 + len(steps) / 1000)
    blocks = off_line[: len(off_line) // BLOCK * BLOCK].reshape(-1, BLOCK)
    wanders = len(blocks) > 2 and blocks.mean(axis=1).std() > 0.75 + 0.12 * np.median(blocks.std(axis=1))
    return Pace(step, regular=False, sure=_is_usual(step, 0.01) and (skipped is not None or not wanders))


def _is_usual(step: float, tolerance: float) -> bool:
    """Return whether the step gives an amplifier's rate in any unit from seconds to nanoseconds."""
    return step > 0 and any(usual_rate(unit / step, tolerance) for unit in (1, 1e3, 1e6, 1e9))


def _fit(steps: np.ndarray, counts: np.ndarray, paused: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the slope that the pieces between pauses share, and how many samples each stamp is off that line."""
    piece = np.r_[0, np.cumsum(paused)]

    def centred(increments: np.ndarray) -> np.ndarray:
        total = np.r_[0, np.cumsum(np.where(paused, 0, increments))]
        return total - (np.bincount(piece, total) / np.bincount(piece))[piece]

    samples, times = centred(counts), centred(steps)
    with np.errstate(all="ignore"):
        step = float(samples @ times / (samples @ samples))
        return step, times / step - samples


def find_breaks(seconds: np.ndarray, step: float, regular: bool) -> Breaks:
    """Find where time goes back, and where it goes on without samples. A stall that is made up for is neither."""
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
    """Return the samples missing at each step of a counter, -1 where it restarts; or None if it does not count."""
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
