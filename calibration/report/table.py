"""CSV files in which text stays text."""

from pathlib import Path

import pandas as pd

from bci_online.base.files import as_text, write_atomically


def write_csv(table: pd.DataFrame, path: Path) -> None:
    safe = table.copy()
    for column in table.select_dtypes(exclude="number"):
        safe[column] = table[column].map(as_text)
    write_atomically(path, safe.to_csv(index=False, float_format="%.8g", lineterminator="\n").encode(errors="replace"))
