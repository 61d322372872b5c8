"""The cells of a text file, whatever its encoding, separator and decimal mark. Nothing here knows of EEG."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base import limits
from ...base.errors import InputError
from ...base.text import text_blocks

MOST_COLUMNS = limits.CHANNELS + 64
SAMPLE_LINES = 400
MISSING = ("", "na", "n/a", "nan", "null", "none", "#n/a", "-", "<na>")
# 1,234.5, or 1.234,5, or with spaces or apostrophes
THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+|([\s'\u2019]\d{3})+([.,]\d+)?)")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[]?([muµμn]?s|sec|[uµμm]?V|microvolts?|unit|-|)[)\]]?", re.I)
_HEXADECIMAL = re.compile(r"[0-9A-F]{2}(,[0-9A-F]{6}){8,16}(,[0-9A-F]{4})*")


@dataclass
class Column:
    """`numbers` is NaN where a cell is empty or holds text. `texts` are those texts, and `text_rows` their rows."""

    numbers: np.ndarray
    text_rows: np.ndarray
    texts: np.ndarray

    def take(self, rows: np.ndarray) -> "Column":
        kept = np.isin(self.text_rows, rows)
        return Column(self.numbers[rows], np.searchsorted(rows, self.text_rows[kept]), self.texts[kept])


@dataclass
class Table:
    """`title` is all above the first row of numbers, and `lines` the line of the file that each row is on."""

    title: str
    header: list[str]
    units: list[str]
    columns: list[Column]
    lines: np.ndarray


@dataclass(frozen=True)
class _Dialect:
    separator: str
    decimal: str
    shortest: int  # cells in a row; some programs leave out empty cells at its end
    width: int
    above: list[str]  # the lines before the first row of numbers


def number(cell: str) -> float:
    """NaN for an empty cell. Raises ValueError for text."""
    text = cell.strip().replace(",", ".").replace("−", "-")
    if "_" in text:  # Python would read 1_2 as 12
        raise ValueError(text)
    return np.nan if text.casefold() in MISSING else float(text)


def read_cells(path: Path, encoding: str) -> Table:
    """In blocks, so that the text is never in memory all at once."""
    blocks = (_from_hexadecimal(lines) for lines in text_blocks(path, encoding))
    head: list[str] = []
    while len(head) < SAMPLE_LINES and (block := next(blocks, None)) is not None:
        head += block
        _check_width(head, path)
    dialect = _find_dialect(head[:SAMPLE_LINES], path)
    pieces: list[list[Column]] = [[] for _ in range(dialect.width)]
    lines, n_rows = [], 0
    for rows, numbers in _data_lines(itertools.chain([head], blocks), dialect, path):
        for parts, column in zip(pieces, _parse(rows, dialect, n_rows), strict=True):
            parts.append(column)
        lines.append(numbers)
        n_rows += len(rows)
        if n_rows * dialect.width > limits.RECORDING_VALUES:
            raise InputError(f"{path} holds over {limits.RECORDING_VALUES:,} values. Split it into runs.")
    columns = [_join(pieces.pop(0)) for _ in range(dialect.width)]
    filled = [[cell.strip() for cell in _split(line, dialect.separator)] for line in dialect.above]
    named = [row for row in filled if not all(map(_UNIT.fullmatch, row))]
    units = next((row for row in filled[::-1] if any(row) and row not in named), [])
    return Table("\n".join(dialect.above), named[-1] if named else [], units, columns, np.concatenate(lines))


def _from_hexadecimal(lines: list[str]) -> list[str]:
    """OpenBCI's SD card holds a counter, and signed 24-bit counts, in hexadecimal."""
    if not any(_HEXADECIMAL.fullmatch(line) and re.search("[A-F]", line) for line in lines[:SAMPLE_LINES]):
        return lines
    rows = (line.split(",") if _HEXADECIMAL.fullmatch(line) else [] for line in lines)
    return [",".join(str(int.from_bytes(bytes.fromhex(c), signed=len(c) > 2)) for c in row) for row in rows]


def _check_width(lines: list[str], path: Path) -> None:
    filled = [line for line in lines[:SAMPLE_LINES] if line.strip()] or [""]
    line = filled[len(filled) // 2]
    width = 1 + (next((line.count(mark) for mark in "\t;|," if mark in line), 0) or len(line.split()) - 1)
    if width > MOST_COLUMNS:
        raise InputError(
            f"{path} has {width:,} columns, and at most {limits.CHANNELS:,} channels are supported. It needs one row "
            "a sample and one column a channel; if it is the other way round, transpose it."
        )


def _split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return line.split()
    if '"' in line:
        return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return line.split(separator)


def _is_data(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if len(cells) > 2 and cells == [str(n) for n in range(len(cells))]:  # the header that pandas gives an array
        return False
    numeric = sum(bool(_NUMBER.fullmatch(cell) or THOUSANDS.fullmatch(cell)) for cell in cells)
    return numeric >= max(2, len(cells) / 2)


def _find_dialect(head: list[str], path: Path) -> _Dialect:
    """A comma comes late among the separators, since it may be the decimal mark."""
    sample = [line for line in head if line.strip()][-200:]
    for separator in "\t;|, ":
        rows = [row for line in sample if _is_data(row := _split(line, separator))]
        if len(rows) > len(sample) / 2:
            break
    else:
        raise InputError(f"{path} holds no table of numbers. It needs one row a sample and one column a channel.")
    widths = [width for width, count in Counter(map(len, rows)).items() if count > len(rows) / 20] or [len(rows[0])]
    split = [_split(line, separator) for line in head]
    first = next(n for n, row in enumerate(split) if len(row) >= min(widths) and _is_data(row))
    header = max((row for row in split[:first] if not any(map(_NUMBER.fullmatch, row))), key=len, default=[])
    names = max((n for n, name in enumerate(header, 1) if name.strip()), default=0)
    # Rows may leave out a last column, such as that of markers, or come before the first samples.
    while first and len(split[first - 1]) >= min(widths) and re.match(r"\s*\d{4}-\d\d-\d\d", head[first - 1]):
        first -= 1
    width = names if max(widths) < names <= max(widths) + 3 else max(widths)
    cells = [cell.strip() for row in rows for cell in row]
    with_comma = [cell for cell in cells if "," in cell and _NUMBER.fullmatch(cell)]
    grouped = [cell for cell in cells if THOUSANDS.fullmatch(cell) and not _NUMBER.fullmatch(cell)]
    # 4,200 could have a decimal comma, but not beside numbers with a decimal point.
    if any("." in cell and _NUMBER.fullmatch(cell) for cell in cells) and all(map(THOUSANDS.fullmatch, with_comma)):
        grouped += with_comma
    if grouped:
        raise thousands_error(path, grouped[0])
    return _Dialect(separator, "," if with_comma and separator != "," else ".", min(widths), width, head[:first])


def thousands_error(where: Path | str, cell: str) -> InputError:
    return InputError(f"{where}: {cell!r} has a thousands separator. Save the numbers without one.")


def _data_lines(blocks: Iterator[list[str]], dialect: _Dialect, path: Path) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each block's rows and their line numbers. Blank lines, comments and a repeated header are no rows."""
    separator, above, done = dialect.separator, set(dialect.above), 0
    for block in blocks:
        rows, numbers = [], []
        for line_number, line in enumerate(block, done + 1):
            if not line.strip(separator + ' \t"') or line.lstrip("\ufeff") in above:
                continue
            if line[0] in "%#" and not _is_data(_split(line, separator)):  # but #N/A is a spreadsheet's empty cell
                continue
            if line.count('"') % 2:
                raise InputError(f"{path}, line {line_number}: a quotation is not closed. Keep each row on one line.")
            plain = separator != " " and '"' not in line
            count = line.count(separator) + 1 if plain else len(_split(line, separator))
            if count > dialect.width and not any(map(str.strip, _split(line, separator)[dialect.width :])):
                line, count = line.rsplit(separator, count - dialect.width)[0], dialect.width
            if not dialect.shortest <= count <= dialect.width:
                raise InputError(
                    f"{path}, line {line_number}: {count} values where the other lines have {dialect.width}. "
                    "The file is truncated or has a stray line; mend or delete that line."
                )
            rows.append(line)
            numbers.append(line_number)
        done += len(block)
        if rows:
            yield rows, np.array(numbers)


def _parse(rows: list[str], dialect: _Dialect, first_row: int) -> Iterator[Column]:
    import pandas as pd

    # The first line holds the parser to the full width, however short the rows are.
    names = dialect.separator.join(f"c{n}" for n in range(dialect.width))
    frame = pd.read_csv(
        io.StringIO("\n".join([names, *rows])),
        sep=r"\s+" if dialect.separator == " " else dialect.separator,
        decimal=dialect.decimal,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        na_values=["", "nan", "NaN", "NA"],
        low_memory=False,
    )
    for _, cells in frame.items():
        if cells.dtype.kind in "iuf":
            yield Column(cells.to_numpy(float, copy=True), np.zeros(0, int), np.zeros(0, object))
            continue
        index, different = pd.factorize(cells)
        texts = np.array([*(str(cell).strip() for cell in different), ""], object)  # an empty cell has index -1
        values, is_text = np.full(len(texts), np.nan), np.zeros(len(texts), bool)
        for position, text in enumerate(texts):
            try:
                values[position] = number(text)
            except ValueError:
                is_text[position] = True
        text_rows = np.flatnonzero(is_text[index])
        yield Column(values[index], first_row + text_rows, texts[index[text_rows]])


def _join(parts: list[Column]) -> Column:
    return Column(
        np.concatenate([part.numbers for part in parts]),
        np.concatenate([part.text_rows for part in parts]),
        np.concatenate([part.texts for part in parts]),
    )
