"""Which layout a table has, and what its columns are called."""

import re
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import read_text
from ...cues.codes import is_marker_channel
from ..recording import numbered_channels
from ..timing.clock import skipped_samples
from .cells import Table
from .layouts import LAYOUTS, PLAIN, VendorFormat

DATES = (1e9, 4e12)  # 2001 to 2096, in seconds or milliseconds since 1970
FEWEST_STEPS = 100
NANOVOLTS = 300  # EEG in nanovolts changes by more than this from sample to sample, and in microvolts by less


def matches(pattern: str, name: str) -> re.Match | None:
    return re.fullmatch(pattern, name, re.I) if pattern else None


def name_columns(table: Table, path: Path, given_names: int) -> tuple[VendorFormat, list[str], bool]:
    """Return the layout, a name for each column, and whether the file itself names the electrodes."""
    width, header = len(table.columns), table.header
    layout = next((known for known in LAYOUTS if known.sign and re.search(known.sign, table.title, re.I)), PLAIN)
    if all(name in ("", str(n), str(n - 1)) for n, name in enumerate(header)):  # as pandas numbers an array's columns
        header = []
    if layout.names_in_title and (listed := re.search(layout.names_in_title, table.title, re.I)):
        header = listed[1].split()
    if len(header) != width:
        header = header[: max((n for n, name in enumerate(header, 1) if name), default=0)]
    if header and not any(column.filled().any() for column in table.columns[len(header) :]):
        header = header + [""] * (width - len(header))  # a separator at the end of each row
    counted = re.search(layout.channel_count, table.title, re.I) if layout.channel_count else None
    if counted and (count := int(counted[1])) < width - 1:
        rest = header[1 + count :] if len(header) == width else [*("other",) * (width - count - 2), "timestamp"]
        return layout, ["counter", *numbered_channels(count), *rest], False
    if len(header) == width and sum(map(bool, header)) > 1:
        return PLAIN if counted else layout, [header[0].lstrip("%# "), *header[1:]], True
    if len(header) > 2 and sum(map(bool, header)) > width / 2:
        raise InputError(f"{path}: the header has {len(header)} names for {width} columns. Name every column.")
    if given_names != width and (known := next((known for known in LAYOUTS if _fits(known, table)), None)):
        names = _names_beside(known, path)
        return known, [*names, *known.columns[len(names) :]], bool(names)
    names = numbered_channels(width)
    if given_names != width:
        names = [
            "time" if _is_clock(column.numbers) else name for name, column in zip(names, table.columns, strict=True)
        ]
    return PLAIN, names, False


def _names_beside(layout: VendorFormat, path: Path) -> list[str]:
    """Return the names of all EEG columns from a file beside the table, or none."""
    ending, pattern = layout.names_beside
    if not ending or not path.with_suffix(ending).is_file():
        return []
    names = re.findall(pattern, read_text(path.with_suffix(ending)), re.M)
    return names if len(names) == sum(name.startswith("Channel ") for name in layout.columns) else []


def _is_clock(values: np.ndarray) -> bool:
    """Return whether a column without a name holds times. One that goes up by 1 a row more likely counts them."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < FEWEST_STEPS or (steps < 0).mean() > 0.001 or (steps > 0).mean() < 0.02:
        return False
    return bool(np.nanmin(values) > DATES[0] or (np.median(steps) != 1 and (steps > 0).mean() > 0.5))


def _fits(layout: VendorFormat, table: Table) -> bool:
    """A table without a header has only its width, its counter and its clock to show whose it is."""
    if len(layout.columns) != len(table.columns):
        return False
    values = {name: column.numbers for name, column in zip(layout.columns, table.columns, strict=True)}
    eeg = (column for name, column in values.items() if name.startswith("Channel "))
    if layout.unit == "nV" and not (_is_quiet(values["marker"]) and max(map(_roughness, eeg)) > NANOVOLTS):
        return False
    if "timestamp" in values:
        return bool(DATES[0] < values["timestamp"][0] < DATES[1])
    # What follows the EEG is not more EEG: it is mostly absent, or it seldom changes.
    quiet = is_marker_channel(layout.columns[-1]) or _is_quiet(table.columns[-1].numbers)
    return quiet and skipped_samples(values["counter"]) is not None


def _is_quiet(values: np.ndarray) -> bool:
    return bool((np.diff(np.nan_to_num(values)) == 0).mean() > 0.5)


def _roughness(values: np.ndarray) -> float:
    return float(np.abs(np.diff(np.nan_to_num(values))).mean())
