"""CSV files and the OpenBCI GUI's text files."""

import csv
import re
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np

from .. import limits
from ..eeg.channels import listing
from ..errors import InputError
from ..files import read_text, require_file
from .markers import code_label, is_marker_channel, marker_events
from .options import ReadOptions
from .recording import GAP, Event, Recording, numbered_channels

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_RATE = re.compile(r"sampl\w*[ _]?(?:rate|frequency)\W*(\d+(?:[.,]\d+)?)", re.I)
_TIME = re.compile(r"(time|timestamps?|t|seconds|lsl[ _]?time\w*)([\s_(\[:].*)?", re.I)
_UNIT_SUFFIX = re.compile(r"\s*[(\[](u|µ|μ|m)?V[)\]]$", re.I)
_UNIT_CELL = re.compile(r"[(\[]?(m?s|sec|[uµμm]?V|microvolts?|unit|-|)[)\]]?", re.I)
_MISSING = frozenset(("", "na", "n/a", "nan", "null", "none", "#n/a", "-"))


def read_table(path: Path, options: ReadOptions) -> Recording:
    """One row a sample. Title rows, the separator and the decimal mark are found from the file."""
    require_file(path, "text recording", limits.RECORDING_VALUES)
    lines = read_text(path).split("\n")
    delimiter, width = _layout(lines, path)
    rows = [(n, _split(line, delimiter)) for n, line in enumerate(lines, 1) if line.strip(delimiter + ' \t"')]
    first = next(index for index, (_, row) in enumerate(rows) if len(row) == width and _is_data(row))
    title, data = "\n".join(lines[: rows[first][0] - 1]), rows[first:]
    above = [row for _, row in rows[:first] if not all(_UNIT_CELL.fullmatch(cell.strip()) for cell in row)]
    header = [cell.strip() for cell in above[-1]] if above else []
    if header and header[0].startswith("%") and len(header) == 1:
        header = []
    for number, row in data:
        if len(row) != width:
            raise InputError(
                f"{path}, line {number}: {len(row)} values where the other lines have {width}. "
                "The file is truncated or has a stray line; mend or delete that line."
            )
    columns = dict(enumerate(zip(*(row for _, row in data), strict=True)))
    header, labelled = _column_names(header, title, width, path)
    numbers = [number for number, _ in data]
    clock = next((c for c in columns if _TIME.fullmatch(header[c])), None)
    declared = _RATE.search(title)
    rate = options.rate or (float(declared[1].replace(",", ".")) if declared else None)
    events: list[Event] = []
    if rate is None:
        rate, events = _rate_from_times(columns[clock] if clock is not None else (), path)
    if not 0 < rate < 1e6:
        raise InputError(f"{path}: a sampling rate of {rate:g} Hz is not possible. Give the right one with --rate.")
    kept = []
    for c, name in enumerate(header):
        if is_marker_channel(name):
            events += marker_events(_codes(columns[c]), rate)
        elif name and not _TIME.fullmatch(name) and any(_NUMBER.fullmatch(cell.strip()) for cell in columns[c]):
            kept.append(c)
    signal = np.array([_values(columns[c], numbers, header[c], path) for c in kept])
    channels = [_UNIT_SUFFIX.sub("", header[c]) for c in kept]
    skipped = [
        name for c, name in enumerate(header) if c not in kept and name and c != clock and not is_marker_channel(name)
    ]
    notes = [f"Columns that hold no signal were skipped: {listing(skipped)}."] if skipped else []
    return Recording(path.name, signal, rate, channels, events, notes=notes, labelled=labelled, unit_known=False)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    return (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )


def _is_data(row: list[str]) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row) >= max(2, sum(map(bool, row)) / 2)


def _layout(lines: list[str], path: Path) -> tuple[str, int]:
    """The separator and the number of columns. A comma comes late, since it may be the decimal mark."""
    sample = [line for line in lines[:400] if line.strip()][-200:]
    for delimiter in "\t;|, ":
        widths = Counter(len(row) for line in sample if _is_data(row := _split(line, delimiter)))
        if widths.total() > len(sample) / 2:
            return delimiter, widths.most_common(1)[0][0]
    raise InputError(f"{path} holds no table of numbers. It needs one row a sample and one column a channel.")


def _column_names(header: list[str], title: str, width: int, path: Path) -> tuple[list[str], bool]:
    """Names, of which an empty one means a column to skip, and whether they name electrodes."""
    count = re.search(r"Number of channels\s*=\s*(\d+)", title)
    if "OpenBCI" in title and count and int(count[1]) < width:
        rest = header[1 + int(count[1]) :] if len(header) == width else [""] * (width - 1 - int(count[1]))
        return ["", *numbered_channels(int(count[1])), *(n if is_marker_channel(n) else "" for n in rest)], False
    if len(header) == width and sum(map(bool, header)) > 1:
        return header, True
    if len(header) > 2 and sum(map(bool, header)) > width / 2:
        raise InputError(f"{path}: the header has {len(header)} names for {width} columns. Name every column.")
    return numbered_channels(width), False


def _number(cell: str) -> float:
    text = cell.strip().replace(",", ".").replace("−", "-")
    return np.nan if text.casefold() in _MISSING else float(text)


def _values(cells: tuple[str, ...], lines: list[int], name: str, path: Path) -> np.ndarray:
    try:
        return np.array(cells, float)
    except ValueError:
        values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = _number(cell)
        except ValueError:
            raise InputError(
                f"{path}, line {lines[index]}: {cell.strip()[:40]!r} in column {name!r} is not a plain number. "
                "Mend it, or call the column 'marker' if it holds cues."
            ) from None
    return values


def _codes(cells: tuple[str, ...]) -> np.ndarray:
    labels = {}
    for cell in set(cells):
        try:
            value = _number(cell)
            labels[cell] = code_label(value) if value and np.isfinite(value) else ""
        except ValueError:
            labels[cell] = cell.strip()
    return np.array([labels[cell] for cell in cells], object)


def _rate_from_times(cells: tuple[str, ...], path: Path) -> tuple[float, list[Event]]:
    """The rate and the gaps. Seconds and milliseconds cannot be confused within the supported rates."""
    try:
        dated = bool(cells) and ":" in cells[0]
        times = np.array([datetime.fromisoformat(c.strip()).timestamp() if dated else _number(c) for c in cells])
    except ValueError:
        times = np.zeros(0)
    if len(times) > 1 and (np.abs(times) < 1e20).all() and times[-1] > times[0]:
        steps = np.diff(times)
        gaps = steps > 50 * steps.mean()
        counts_samples = (steps == 1).all() and times[0] in (0, 1) and "." not in cells[1]
        step = steps[~gaps].mean()
        rate = 0 if counts_samples or step <= 0 else (1 if step < 0.03 else 1000) / step
        if 30 <= rate <= limits.RATE_HZ[1]:
            rate = round(rate) if abs(rate - round(rate)) < 1e-3 * rate else rate
            return float(rate), [Event((index + 1) / rate, 0.0, GAP) for index in np.flatnonzero(gaps).tolist()]
    raise InputError(
        f"{path} states no sampling rate, and has no time column with a rising number in every row. Use --rate."
    )
