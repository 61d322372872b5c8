"""Reading text files as people save them: in any usual encoding, with any separator, and with titles."""

import csv
import io
import math
import re
from collections.abc import Callable
from pathlib import Path

from .errors import InputError

ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
SEPARATORS = "\t;|, "  # the comma comes late, because it may be the decimal mark
MISSING = ("", "na", "n/a", "nan", "null", "none", "#n/a", "-", "<na>")  # spellings of an empty cell


def decode(content: bytes) -> str:
    """Return the text in the first of ENCODINGS that is valid for it. The last is valid for any bytes."""
    from charset_normalizer import from_bytes

    # Its test of whether text looks plausible misjudges short labels, so it is given one character to look at.
    return str(from_bytes(content, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=ENCODINGS).best())


def read_text(path: Path) -> str:
    """Return the text of a file, with plain newlines."""
    text = decode(path.read_bytes())
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def split_cells(line: str, separator: str) -> list[str]:
    """Return the cells of one line, without quotes and padding."""
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def read_rows(path: Path, is_first: Callable[[list[str]], bool]) -> list[tuple[int, list[str]]]:
    """Return the line numbers and cells of a small table, from the first row that `is_first` accepts.

    That row also shows the separator. Empty rows and repeats of the first are left out.
    """
    text = read_text(path)
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, cells) for row in reader if any(cells := [cell.strip() for cell in row])]
        except csv.Error:  # with this separator, a quotation is not closed
            continue
        for position, (line_number, first) in enumerate(rows):
            if is_first(first):
                return [(line_number, first), *(row for row in rows[position:] if row[1] != first)]
    return []


def column_name(heading: str) -> str:
    """Return `trial_type` for `Trial Type`, and `onset` for `Onset (s)`."""
    return re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*", "", heading).casefold()).strip("_")


def number(cell: str) -> float:
    """Return a cell's number, which may have a decimal comma, or NaN if it is empty. Raises ValueError for text."""
    text = cell.strip().replace(",", ".").replace("−", "-")
    if "_" in text:  # Python would read 1_2 as 12
        raise ValueError(text)
    return math.nan if text.casefold() in MISSING else float(text)
