"""CSV files in which text stays text."""

from pathlib import Path

import pandas as pd

from bci_online.base.files import write_atomically


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A spreadsheet runs a cell that begins like a formula, so such text gets a leading apostrophe."""
    safe = table.copy()
    for column in table.select_dtypes(exclude="number"):
        safe[column] = table[column].map(_as_text)
    write_atomically(path, safe.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode(errors="replace"))


def _as_text(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
