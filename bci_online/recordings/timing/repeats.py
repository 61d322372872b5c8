"""Rows that a logger wrote more than once."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import InputError
from ...eeg.units import nearest_scale
from .clock import PAUSE_STEPS, measure_pace
from .timebase import Clock

FURTHEST = 512  # rows; a logger that polls a buffer goes no further back
FEW = 0.02  # a share of the rows too small to turn one usual rate into another
MOST_PADDING = 0.3  # of the rows may hold the value before them in place of a lost sample
MIDDLE_HZ = 800  # of the rates that a clock of unknown unit may have


@dataclass(frozen=True)
class Cleaned:
    """If rows are to be left out, `original` gives each row the earlier one that it copies, or itself.

    `clock` is for the rows that remain.
    """

    original: np.ndarray | None
    clock: Clock | None
    notes: list[str]


def remove_repeats(name: str, channels: list[np.ndarray], clock: Clock | None, told: float | None) -> Cleaned:
    """Copies are left out unless they take up time. `told` is the rate that the file or the user states."""
    original = _originals(channels) if channels else np.zeros(0, int)
    if not (is_copy := original != np.arange(len(original))).any():
        return Cleaned(None, clock, [])
    share, seen = is_copy.mean(), f"{is_copy.sum():,} rows ({is_copy.mean():.1%}) repeat earlier ones."
    if clock and (clock.times == clock.times[original])[is_copy].mean() > 0.5:
        return Cleaned(original, replace(clock, times=clock.times[~is_copy]), [f"{seen} They were left out."])
    held = (np.diff(original)[is_copy[1:]] == 0).mean() > 0.9  # they copy the row just before
    is_padding = share < FEW or (held and share < MOST_PADDING)
    if clock and (pace := measure_pace(clock.times)):
        rate = 1 / (pace.step * nearest_scale(pace.step, 1 / (told or MIDDLE_HZ)))
        if told and share >= FEW:
            is_padding = abs(rate - told) < abs(rate * (1 - share) - told)
        elif not is_padding:
            raise InputError(
                f"{name}: {share:.0%} of the rows repeat earlier ones under new time stamps, so the rate is {rate:.4g} "
                f"Hz with the repeats and {rate * (1 - share):.4g} Hz without. Give the amplifier's rate with --rate."
            )
    if is_padding:
        return Cleaned(None, clock, [f"{seen} They were kept, as padding that the rate counts."])
    clock = clock and replace(clock, times=_shared_out(clock.times, ~is_copy))
    return Cleaned(original, clock, [f"{seen} They were left out."])


def _originals(channels: list[np.ndarray]) -> np.ndarray:
    """Return for each row the first of the recent rows that equal it in every channel, unless that may be chance."""
    rows, weights = np.arange(len(channels[0])), np.random.default_rng(0).uniform(1, 2, len(channels))
    key = np.zeros(len(rows))
    for weight, values in zip(weights, channels, strict=True):
        key += weight * np.where(np.abs(values) < 1e100, values, 0.0)
    key[key == 0] = np.nan  # rows that are blank or zero throughout are placeholders, not copies
    _, first, index = np.unique(key, return_index=True, return_inverse=True, equal_nan=False)
    lag = rows - first[index]
    # Coarse values and test signals are equal far apart too. A long run of one value is a flat signal.
    flat = np.bincount(index, np.r_[False, np.diff(key) == 0])[index] > PAUSE_STEPS
    near, far = (lag > 0) & (lag <= FURTHEST) & ~flat, (lag > FURTHEST) & ~flat
    return np.where(near, first[index], rows) if far.sum() < near.sum() / 2 else rows


def _shared_out(times: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Return even stamps for the rows that are kept, over the time that all rows took. Pauses stay where they are."""
    steps = np.diff(times)
    if (step := np.median(steps)) <= 0:
        return times[kept]
    pauses = np.r_[0, np.cumsum(np.where(np.abs(steps) > PAUSE_STEPS * step, steps, 0))]
    return times[0] + pauses[kept] + np.linspace(0, times[-1] - times[0] - pauses[-1], kept.sum())
