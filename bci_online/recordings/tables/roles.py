"""What each column of a table is for."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...base.errors import InputError
from ...base.tasks import plain_label
from ...cues.codes import MOST_CODES, is_marker_channel, looks_like_codes
from ...eeg.channels import grid_position
from ...eeg.units import declared_scale
from ..timing.timebase import Clock
from .cells import THOUSANDS, Column, Table, thousands_error
from .layouts import VendorFormat
from .names import matches

TRIAL = r"(trial|epoch|segment)s?([ _]?(n|no|nr|id|num|number|index))?"
_RATE = r"sampl\w*[ _]?(?:rate|freq\w*)|sampling|srate|sfreq|fs"
_STATED_RATE = re.compile(
    rf"(?:\b(?:{_RATE})(?: ?[(\[]Hz[)\]])?\W*(?:eeg_)?|Time:(?=[\d.]+Hz))(\d+(?:[.,]\d+)?) ?(k)?", re.I
)
_VOLTS = re.compile(r"(?:\s*[(\[]|[ _])([uµμm]?V)[)\]]?$", re.I)
_CLOCK_UNIT = re.compile(r"(?:^|[\W_])(?:(m|milli)|(u|µ|μ|micro)|(n|nano))?(?:s|secs?|seconds?)\W*$", re.I)
_TIME_OF_DAY = r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)"


@dataclass
class Roles:
    """Column numbers. One in `codes` may hold cues though its name does not say so, and may be in `signal` too."""

    signal: dict[int, str] = field(default_factory=dict)
    markers: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    clocks: list[int] = field(default_factory=list)
    counters: list[int] = field(default_factory=list)
    trials: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    rate: float | None = None
    scale: float | None = None  # microvolts per count


def assign_roles(table: Table, names: list[str], layout: VendorFormat, chosen: str | None, where: str) -> Roles:
    """`chosen` is the column that --markers names."""
    roles, scales = Roles(), set()
    if stated := _STATED_RATE.search(table.title):
        roles.rate = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    for index, (name, column) in enumerate(zip(names, table.columns, strict=True)):
        filled = np.isfinite(column.numbers)
        is_chosen = chosen is not None and plain_label(name) == plain_label(chosen)
        if (
            is_chosen
            or matches(layout.markers, name)
            or (is_marker_channel(name) and not matches(layout.ignored, name))
        ):
            roles.markers.append(index)
            continue
        if matches(layout.clock, name):
            roles.clocks.append(index)
            continue
        if matches(_RATE, name) and filled.any():
            roles.rate = float(column.numbers[filled][0])
            continue
        if matches(layout.ignored, name):
            roles.skipped.append(index)
            continue
        is_codes = _holds_codes(column)
        if matches(layout.counter, name):
            roles.counters.append(index)
        elif matches(TRIAL, name):
            roles.trials.append(index)
        if (
            is_codes
            and name
            and names.count(name) == 1
            and (len(column.texts) or index not in roles.counters + roles.trials)
        ):
            roles.codes.append(index)
        eeg = matches(layout.eeg or ".+", name)
        numeric = filled.sum() > len(column.texts) and not (is_codes and len(column.texts))
        if eeg and (numeric or (len(column.texts) and grid_position(name))):
            _require_numbers(column, name, table.lines, where)
            suffix = _VOLTS.search(name)
            scales.add(declared_scale(suffix[1] if suffix else _unit_cell(table, index) or layout.unit))
            roles.signal[index] = eeg[1] if eeg.groups() else _VOLTS.sub("", name)
        elif index not in roles.counters and (name or filled.any()):
            roles.skipped.append(index)
    known = scales - {None}
    roles.scale = known.pop() if len(known) == 1 else None
    return roles


def _unit_cell(table: Table, index: int) -> str:
    return table.units[index].strip("()[]") if index < len(table.units) else ""


def _holds_codes(column: Column) -> bool:
    if not len(column.texts):
        return looks_like_codes(column.numbers)
    numbers = column.numbers[np.isfinite(column.numbers)]
    return len(set(column.texts.tolist())) + len(np.unique(numbers)) <= MOST_CODES


def _require_numbers(column: Column, name: str, lines: np.ndarray, where: str) -> None:
    if len(column.texts):
        place, cell = f"{where}, line {lines[column.text_rows[0]]}", column.texts[0]
        if THOUSANDS.fullmatch(cell):
            raise thousands_error(place, cell)
        raise InputError(
            f"{place}: {cell[:40]!r} in column {name!r} is not a plain number. "
            "Mend it, or name the column with --markers if it holds cues."
        )


def read_clock(table: Table, names: list[str], candidates: list[int]) -> tuple[Clock | None, list[str]]:
    """Return the first of the columns that advances, and a note on its blank cells."""
    for index in candidates:
        column, name = table.columns[index], names[index]
        dated = len(column.texts) > np.isfinite(column.numbers).sum()
        times = _dates(column) if dated else column.numbers
        known = np.abs(times) < 1e20
        if known.sum() < 2 or np.ptp(times[known]) == 0:
            continue
        notes = []
        if not known.all():
            blank = np.flatnonzero(~known)
            times = _fill(times, known)
            more = f" and {len(blank) - 1:,} more" if len(blank) > 1 else ""
            notes.append(f"There is no time on line {table.lines[blank[0]]}{more}; it was taken from the rows around.")
        unit = 1.0 if dated else _clock_unit(name) or _clock_unit(_unit_cell(table, index))
        return Clock(f"the column {name!r}", times, unit), notes
    return None, []


def _fill(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    rows = np.arange(len(times))
    step = np.median(np.diff(times[known]) / np.diff(rows[known]))
    return np.interp(rows, rows[known], times[known] - step * rows[known]) + step * rows


def _clock_unit(text: str) -> float | None:
    found = _CLOCK_UNIT.search(text)
    return (1.0, 1e-3, 1e-6, 1e-9)[found.lastindex or 0] if found else None


def _dates(column: Column) -> np.ndarray:
    """Return seconds. Unless a date is in ISO form, day and month are ambiguous, so only its time is read."""
    import pandas as pd

    texts, seconds = pd.Series(column.texts), np.full(len(column.numbers), np.nan)
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if dates.notna().mean() > 0.5:
        seconds[column.text_rows] = (dates - dates.min()).dt.total_seconds()
    else:
        parts = texts.str.replace(",", ".").str.extract(_TIME_OF_DAY).astype(float)
        seconds[column.text_rows] = 3600 * parts[0].fillna(0) + 60 * parts[1] + parts[2]
    return seconds
