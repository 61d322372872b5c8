"""One time base from the stamps, the counter, the file's word and the user's, each checked against the others."""

from dataclasses import dataclass, field

import numpy as np

from ...base import limits
from ...base.errors import InputError
from ...eeg.units import nearest_scale
from ..recording import GAP, Event
from .clock import BREAK_S, Breaks, Pace, find_breaks, measure_pace, skipped_samples, usual_rate

CLOCK_UNITS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
SLOWEST_HZ = 30.0  # from here to the fastest rate is less than 1,000-fold, so only one unit can fit
DRIFT = 0.15  # how far a clock may be from the declared rate before one of them is wrong


@dataclass(frozen=True)
class Clock:
    """A time stamp for each sample. `unit` is seconds per count, if the file says."""

    name: str
    times: np.ndarray
    unit: float | None = None


@dataclass(frozen=True)
class StatedRate:
    """`chosen` is --rate, `declared` the file's own word, and `usual` the default of the device that wrote it."""

    chosen: float | None = None
    declared: float | None = None
    usual: float | None = None


@dataclass
class TimeBase:
    """`restarts` and `holes` are rows that do not follow on."""

    rate: float
    restarts: np.ndarray
    holes: np.ndarray
    lost: int
    notes: list[str] = field(default_factory=list)

    @property
    def gaps(self) -> np.ndarray:
        return np.union1d(self.restarts, self.holes).astype(int)

    def gap_events(self) -> list[Event]:
        return [Event(row / self.rate, 0.0, GAP) for row in self.gaps.tolist()]


def work_out(
    name: str,
    n_rows: int,
    clock: Clock | None,
    stated: StatedRate,
    counter: np.ndarray | None = None,
    trust_clock: bool = False,
) -> TimeBase:
    """With `trust_clock`, stamps overrule a declared rate that they contradict; otherwise the user is asked."""
    told = stated.chosen or stated.declared
    if told is not None and not 0 < told < 1e6:
        raise InputError(f"{name}: a sampling rate of {told:g} Hz is not possible. Give the right one with --rate.")
    skipped = None if counter is None else skipped_samples(counter)
    pace = measure_pace(clock.times, skipped) if clock else None
    notes = []
    breaks = Breaks(np.zeros(0, int), np.zeros(0, int), 0)
    if clock and pace and _may_count_samples(clock, pace) and told not in (1, 1000):
        notes.append(f"The time in {clock.name} goes up by 1 a row, so it may hold sample numbers.")
        skipped, pace = skipped_samples(clock.times), None
    if clock and pace:
        unit = _clock_unit(name, clock, pace, told)
        rate, said = _reconcile(name, clock.name, 1 / (pace.step * unit), pace, stated, unit, trust_clock)
        notes += said
        breaks = find_breaks(clock.times * unit, pace.step * unit, pace.regular)
    elif told:
        rate = told
    elif stated.usual:
        rate = stated.usual
        notes.append(f"The file states no rate, so the device's usual {rate:g} Hz is assumed. --rate overrules that.")
    else:
        why = " ".join(notes) or "Nor has it a time column that advances."
        raise InputError(f"{name} states no sampling rate. {why} Give the rate with --rate.")
    if stated.chosen and stated.declared and stated.chosen != stated.declared:
        notes.append(f"The file declares {stated.declared:g} Hz, but the {stated.chosen:g} Hz of --rate is used.")
    if skipped is not None:
        breaks = _with_counter(breaks, skipped, rate)
    return TimeBase(float(rate), breaks.restarts, breaks.holes, breaks.lost, notes + _describe(breaks, n_rows))


def _may_count_samples(clock: Clock, pace: Pace) -> bool:
    """A column that goes up by 1 holds either sample numbers or milliseconds. A very large one holds the date."""
    is_whole = bool((clock.times % 1 == 0).all())
    return clock.unit is None and abs(pace.step - 1) < 1e-6 and is_whole and clock.times[0] < 1e11


def _clock_unit(name: str, clock: Clock, pace: Pace, told: float | None) -> float:
    if told:
        return nearest_scale(pace.step, 1 / told)
    is_date = 1e9 < clock.times[0] < 4e9 and pace.step < 1
    # Band powers at 10 Hz look like a few seconds of EEG at 10 kHz.
    is_slow = 1 / SLOWEST_HZ < pace.step < 0.3 and pace.step * len(clock.times) < 30_000
    units = [clock.unit] if clock.unit else [1.0] if is_date or is_slow else list(CLOCK_UNITS)
    for unit in units:
        if SLOWEST_HZ <= 1 / (pace.step * unit) <= 1.01 * limits.RATE_HZ[1]:
            return unit
    word = CLOCK_UNITS[units[0]] if len(units) == 1 else "in no known unit"
    raise InputError(
        f"{name}: {clock.name} advances by {pace.step:.3g} ({word}) a row, which is no rate of raw EEG. "
        "Export the raw signal, or give the rate with --rate."
    )


def _reconcile(
    name: str, clock: str, measured: float, pace: Pace, stated: StatedRate, unit: float, trust_clock: bool
) -> tuple[float, list[str]]:
    """Return the rate to use, and what the user should know of it."""
    whole = round(measured) if abs(measured - round(measured)) < 1e-3 * measured else measured
    nominal = usual_rate(measured, 0.003 if pace.regular else 0.01) or whole
    found = f"{clock}, read as {CLOCK_UNITS.get(unit, f'steps of {unit:g} s')}, gives {nominal:.5g} Hz"
    if stated.chosen:
        agrees = abs(measured / stated.chosen - 1) <= 0.01
        return stated.chosen, [] if agrees else [f"The {stated.chosen:g} Hz of --rate is used, though {found}."]
    if stated.declared:
        error = abs(measured / stated.declared - 1)
        if error > DRIFT and not trust_clock:
            lost = ", as if many rows were lost" if measured < stated.declared and not pace.regular else ""
            raise InputError(
                f"{name} declares {stated.declared:g} Hz, but {found}{lost}. Give the true rate with --rate."
            )
        rate = stated.declared if error <= DRIFT else max(round(nominal), 1)
        differs = f"The file declares {stated.declared:g} Hz and delivered {measured:.1f} Hz; {rate:g} Hz is used."
        return rate, [differs] if error > 0.01 else []
    if not pace.sure:
        raise InputError(
            f"{name} states no sampling rate; {found} on average, but its stamps are too uneven to show whether "
            "rows were lost, or runs of different rates were joined. Give the amplifier's rate with --rate."
        )
    uneven = "" if pace.regular else " on average. Its stamps cannot show every lost row, so check that, or give --rate"
    return nominal, [f"The file states no rate; {found}{uneven}."]


def _with_counter(breaks: Breaks, skipped: np.ndarray, rate: float) -> Breaks:
    restarts = np.union1d(breaks.restarts, np.flatnonzero(skipped < 0) + 1)
    holes = np.setdiff1d(np.union1d(breaks.holes, np.flatnonzero(skipped + 1 > BREAK_S * rate) + 1), restarts)
    short = np.delete(skipped, np.union1d(restarts, holes).astype(int) - 1)
    return Breaks(restarts, holes, max(breaks.lost, int(short.sum())))


def _describe(breaks: Breaks, n_rows: int) -> list[str]:
    notes = []
    for rows, cause in ((breaks.restarts, "time goes back"), (breaks.holes, f"samples stop for over {BREAK_S:g} s")):
        if len(rows):
            notes.append(f"Gaps where {cause}: {len(rows)}.")
    if breaks.lost:
        notes.append(
            f"{breaks.lost:,} samples ({breaks.lost / (breaks.lost + n_rows):.1%}) were lost in short dropouts. "
            "The samples around them are taken to follow on."
        )
    return notes
