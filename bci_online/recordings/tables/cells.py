"""Finds the table of numbers in a text file, and has pandas parse it. Nothing here knows of EEG."""

import io
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base import limits
from ...base.errors import InputError
from ...base.text import SEPARATORS, number, read_text, split_cells

MOST_COLUMNS = limits.CHANNELS + 64
SAMPLE_LINES = 400  # the start of the file, which shows how the table is written
# 1,234.5, or 1.234,5, or with spaces or apostrophes
THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+|([\s'\u2019]\d{3})+([.,]\d+)?)")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[]?([muµμn]?s|sec|[uµμm]?V|microvolts?|unit|-|)[)\]]?", re.I)
_HEXADECIMAL = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8,16}(,[0-9A-F]{4})*")
# A comment, or a spreadsheet's row of totals. But #N/A and #DIV/0! are cells.
_COMMENT = re.compile(r'%|#(?!N/A|[A-Z/0]+[!?])|"?(?i:total|sum|mean|average)\b')


@dataclass
class Column:
    """`numbers` is NaN where a cell is empty or holds text. `texts` are those texts, and `text_rows` their rows."""

    numbers: np.ndarray
    text_rows: np.ndarray
    texts: np.ndarray

    def take(self, rows: np.ndarray) -> "Column":
        kept = np.isin(self.text_rows, rows)
        return Column(self.numbers[rows], np.searchsorted(rows, self.text_rows[kept]), self.texts[kept])

    def filled(self) -> np.ndarray:
        """Return whether each cell holds anything."""
        filled = ~np.isnan(self.numbers)
        filled[self.text_rows] = True
        return filled


@dataclass
class Table:
    """`title` is all above the first row of numbers, and `lines` the line of the file that each row is on."""

    title: str
    header: list[str]
    units: list[str]
    columns: list[Column]
    lines: np.ndarray

    def keep(self, rows: np.ndarray) -> None:
        """Drop all other rows."""
        for index, column in enumerate(self.columns):  # one by one, so that the table is never held twice
            self.columns[index] = column.take(rows)
        self.lines = self.lines[rows]


@dataclass(frozen=True)
class _Dialect:
    separator: str
    decimal: str
    shortest: int  # cells in a row; some programs leave out empty cells at its end
    width: int
    above: list[str]  # the lines before the first row of numbers


def read_cells(path: Path) -> Table:
    """Blank lines, comments and a repeated header are no rows."""
    lines = _from_hexadecimal(read_text(path).split("\n"))
    dialect = _find_dialect(lines[:SAMPLE_LINES], path)
    if len(lines) * dialect.width > limits.RECORDING_VALUES:
        raise InputError(f"{path} holds over {limits.RECORDING_VALUES:,} values. Split it into runs.")
    # These lines are emptied and not removed, so that a row's position is its line number.
    above = set(dialect.above)
    lines = ["" if line.lstrip("\ufeff") in above or _COMMENT.match(line) else line for line in lines]
    # The added header holds the parser to the full width, and its last column takes a stray separator.
    content = "\n".join([dialect.separator.join(f"c{n}" for n in range(dialect.width + 1)), *lines]).encode()
    del lines
    *columns, beyond = _parse(content, dialect, path)
    filled = np.array([column.filled() for column in columns])
    _check_lengths(content, dialect, filled, beyond.filled(), path)
    rows = [split_cells(line, dialect.separator) for line in dialect.above]
    named = [row for row in rows if not all(map(_UNIT.fullmatch, row))]
    units = next((row for row in rows[::-1] if any(row) and row not in named), [])
    table = Table("\n".join(dialect.above), named[-1] if named else [], units, columns, np.arange(filled.shape[1]) + 1)
    table.keep(np.flatnonzero(filled.any(axis=0)))
    return table


def thousands_error(where: Path | str, cell: str) -> InputError:
    return InputError(f"{where}: {cell!r} has a thousands separator. Save the numbers without one.")


def _from_hexadecimal(lines: list[str]) -> list[str]:
    """OpenBCI's SD card holds a counter, and signed 24-bit counts, in hexadecimal."""
    if not any(_HEXADECIMAL.fullmatch(line) and re.search("[A-F]", line) for line in lines[:SAMPLE_LINES]):
        return lines
    rows = (line.split(",") if _HEXADECIMAL.fullmatch(line) else [] for line in lines)
    return [",".join(str(int.from_bytes(bytes.fromhex(c), signed=len(c) > 2)) for c in row) for row in rows]


def _is_data(row: list[str]) -> bool:
    cells = [cell for cell in row[:MOST_COLUMNS] if cell]
    if len(cells) > 2 and cells == [str(n) for n in range(len(cells))]:  # the header that pandas gives an array
        return False
    numeric = sum(bool(_NUMBER.fullmatch(cell) or THOUSANDS.fullmatch(cell)) for cell in cells)
    return numeric >= max(2, len(cells) / 2)


def _find_dialect(head: list[str], path: Path) -> _Dialect:
    """The separator is the first that splits most lines into numbers."""
    sample = [line for line in head if line.strip(SEPARATORS)][-100:]
    for separator in SEPARATORS:
        rows = [row for line in sample if _is_data(row := split_cells(line, separator))]
        if len(rows) > len(sample) / 2:
            break
    else:
        raise InputError(f"{path} holds no table of numbers. It needs one row a sample and one column a channel.")
    widths = [width for width, count in Counter(map(len, rows)).items() if count > len(rows) / 20] or [len(rows[0])]
    if max(widths) > MOST_COLUMNS:
        raise InputError(
            f"{path} has {max(widths):,} columns, and at most {limits.CHANNELS:,} channels are supported. It needs "
            "one row a sample and one column a channel; if it is the other way round, transpose it."
        )
    split = [split_cells(line, separator) for line in head]
    first = next(n for n, row in enumerate(split) if len(row) >= min(widths) and _is_data(row))
    header = max((row for row in split[:first] if not any(map(_NUMBER.fullmatch, row))), key=len, default=[])
    names = max((n for n, name in enumerate(header, 1) if name), default=0)
    # Rows of events may come before the first samples, and rows may leave out a last column, such as that of markers.
    while first and len(split[first - 1]) >= min(widths) and re.match(r"\s*\d{4}-\d\d-\d\d", head[first - 1]):
        first -= 1
    width = names if max(widths) < names <= max(widths) + 3 else max(widths)
    cells = [cell for row in rows for cell in row]
    with_comma = [cell for cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
    grouped = [cell for cell in cells if THOUSANDS.fullmatch(cell) and not _NUMBER.fullmatch(cell)]
    # 4,200 could have a decimal comma, but not beside numbers with a decimal point.
    if any("." in cell and _NUMBER.fullmatch(cell) for cell in cells) and all(map(THOUSANDS.fullmatch, with_comma)):
        grouped += with_comma
    if grouped:
        raise thousands_error(path, grouped[0])
    return _Dialect(separator, "," if with_comma and separator != "," else ".", min(widths), width, head[:first])


def _parse(content: bytes, dialect: _Dialect, path: Path) -> list[Column]:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=r"\s+" if dialect.separator == " " else dialect.separator,
                decimal=dialect.decimal,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=["", "nan", "NaN", "NA"],
            )
    except pd.errors.ParserError as error:
        detail = str(error).rpartition("error: ")[2].strip()
        raise InputError(f"{path} has a stray line or an unclosed quotation ({detail}). Mend it.") from error
    return [_column(frame.pop(name)) for name in frame.columns]


def _column(cells: Any) -> Column:
    if cells.dtype.kind in "iuf":
        return Column(cells.to_numpy(float), np.zeros(0, int), np.zeros(0, object))
    index, different = cells.factorize()
    texts = np.array([*(str(cell).strip() for cell in different), ""], object)  # an empty cell has index -1
    values, is_text = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
    for position, text in enumerate(texts):
        try:
            values[position] = number(text)
        except ValueError:
            is_text[position] = True
    text_rows = np.flatnonzero(is_text[index])
    return Column(values[index], text_rows, texts[index[text_rows]])


def _check_lengths(content: bytes, dialect: _Dialect, filled: np.ndarray, too_long: np.ndarray, path: Path) -> None:
    """pandas pads a short row without a word, so the rows that lack their last usual value are counted again."""
    is_row = filled.any(axis=0)
    last = np.flatnonzero(filled.sum(axis=1) > 0.9 * is_row.sum())[-1:]
    doubtful = np.flatnonzero(too_long | (is_row & ~filled[last].all(axis=0))) + 1
    lines = content.split(b"\n") if len(doubtful) else []
    for line in doubtful.tolist():
        count = len(split_cells(lines[line].decode(), dialect.separator))
        if count < dialect.shortest or too_long[line - 1]:
            raise InputError(
                f"{path}, line {line}: {count} values where the other lines have {dialect.width}. "
                "The file is truncated or has a stray line; mend or delete that line."
            )
