"""Samples that a logger wrote more than once."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.errors import InputError
from ...eeg.units import nearest_scale
from .clock import PAUSE_STEPS, measure_pace, usual_rate
from .timebase import Clock

FURTHEST = 512  # rows; a logger that polls a buffer goes no further back
LONGEST_HOLD = 16  # rows; a longer run of one value is a flat signal
FEW = 0.02  # a share of the rows too small to turn one usual rate into another
MIDDLE_HZ = 800  # of the rates that a clock of unknown unit may have


@dataclass(frozen=True)
class Repeats:
    """For each row, the earlier one that it copies, or itself. `restamped` copies carry a time of their own."""

    original: np.ndarray
    restamped: bool
    held: bool  # nearly all copy the row just before, as the padding for a lost sample would

    @property
    def is_copy(self) -> np.ndarray:
        return self.original != np.arange(len(self.original))

    @property
    def share(self) -> float:
        return float(self.is_copy.mean())


@dataclass(frozen=True)
class Cleaned:
    """`original` is that of Repeats if the copies are to be left out, and `clock` is for the rows that then remain."""

    original: np.ndarray | None
    clock: Clock | None
    notes: list[str]


def remove_repeats(name: str, channels: list[np.ndarray], clock: Clock | None, told: float | None) -> Cleaned:
    """`told` is the rate that the file or the user states. Raises InputError if the repeats put the rate in doubt."""
    repeats = _find(channels, clock.times if clock else None) if channels else None
    if repeats is None:
        return Cleaned(None, clock, [])
    seen = f"{repeats.is_copy.sum():,} rows ({repeats.share:.1%}) repeat earlier ones."
    if not _take_no_time(repeats, name, _row_rate(clock, told), told):
        return Cleaned(None, clock, [f"{seen} They were kept, as padding that the rate counts."])
    if clock:
        clock = replace(clock, times=_remaining_times(clock.times, repeats))
    return Cleaned(repeats.original, clock, [f"{seen} They were left out."])


def _row_rate(clock: Clock | None, told: float | None) -> float | None:
    pace = measure_pace(clock.times) if clock else None
    return 1 / (pace.step * nearest_scale(pace.step, 1 / (told or MIDDLE_HZ))) if pace else None


def _remaining_times(times: np.ndarray, repeats: Repeats) -> np.ndarray:
    """If the copies had stamps of their own, the other rows share out the time that they took."""
    kept, steps = ~repeats.is_copy, np.diff(times)
    step = np.median(steps)
    if not repeats.restamped or step <= 0:
        return times[kept]
    pauses = np.r_[0, np.cumsum(np.where(np.abs(steps) > PAUSE_STEPS * step, steps, 0))]
    return times[0] + pauses[kept] + np.linspace(0, times[-1] - times[0] - pauses[-1], kept.sum())


def _find(channels: list[np.ndarray], times: np.ndarray | None) -> Repeats | None:
    """Rows that equal a recent row in every channel, where that cannot be chance."""
    n_rows = len(channels[0])
    key = np.zeros(n_rows)
    for weight, values in zip(np.random.default_rng(0).uniform(1, 2, len(channels)), channels, strict=True):
        key += weight * np.where(np.abs(values) < 1e100, values, 0.0)
    key[key == 0] = np.nan  # rows that are blank or zero throughout are placeholders, not copies
    order = np.argsort(key, kind="stable")
    same = key[order[1:]] == key[order[:-1]]
    lag = np.zeros(n_rows, int)
    lag[order[1:][same]] = np.diff(order)[same]
    # Rows that are equal though far apart, each on its own, show how easily it happens by chance.
    coincide = np.count_nonzero((lag > FURTHEST) & (lag != np.roll(lag, 1)) & (lag != np.roll(lag, -1))) > 1
    lag[lag > FURTHEST] = 0
    if not lag.any():
        return None
    starts = np.flatnonzero(np.r_[True, lag[1:] != lag[:-1]])
    lengths = np.diff(starts, append=n_rows)
    run = np.repeat(lengths, lengths)
    flat = (lag == 1) & (run > LONGEST_HOLD)
    lag[flat | np.roll(flat, -1)] = 0
    moving = lag[1:] != 1
    chance = np.prod([(values[1:] == values[:-1])[moving].mean() for values in channels]) if moving.any() else 1
    if coarse := chance * n_rows * FURTHEST > 1:  # few channels of coarse values: only a run of copies is evidence
        lag[(run < 4) | ((lag == 1) & (chance > 1e-6))] = 0
    own_time = times != times[np.arange(n_rows) - lag] if times is not None else lag > 0
    lag[own_time & (lag > 1) & (run == 1)] = 0  # a logger that goes back repeats all rows from there on
    if (coarse or coincide) and not (lag > 0)[~own_time].any() and (lag > 0).mean() < FEW and times is not None:
        return None
    # A test signal that is periodic throughout repeats itself too.
    if not 0 < (lag > 0).mean() < 0.95:
        return None
    original = np.arange(n_rows) - lag
    while (original[original] != original).any():
        original = original[original]
    copies = lag > 0
    restamped = times is None or (times[copies] != times[original[copies]]).mean() > 0.5
    return Repeats(original, bool(restamped), held=bool((lag[copies] == 1).mean() > 0.9))


def _take_no_time(repeats: Repeats, name: str, row_rate: float | None, told: float | None) -> bool:
    """Whether the copies take up no time. `row_rate` is what the clock gives with them, `told` the stated rate."""
    if not repeats.restamped:
        return True
    if repeats.share < FEW:
        return not repeats.held
    if row_rate is None:
        return not repeats.held or repeats.share > 0.3
    without = row_rate * (1 - repeats.share)
    if told:
        return abs(without - told) < abs(row_rate - told)
    if repeats.held and usual_rate(row_rate, 0.003) and not usual_rate(without, 0.01) and repeats.share < 0.15:
        return False
    raise InputError(
        f"{name}: {repeats.share:.0%} of the rows repeat earlier ones under new time stamps, so the rate is "
        f"{row_rate:.4g} Hz with the repeats and {without:.4g} Hz without. Give the amplifier's rate with --rate."
    )
