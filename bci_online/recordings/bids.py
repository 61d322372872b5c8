"""The `events.tsv` and `channels.tsv` beside a BIDS recording."""

import csv
import io
import math
from pathlib import Path

from ..errors import InputError
from ..files import read_text
from .recording import Event, Recording, is_gap


def apply_sidecars(recording: Recording, path: Path) -> None:
    """Take cues and channel types from the sidecars, which in BIDS overrule the file."""
    stem, found, _ = path.name.rpartition("_eeg.")
    events, channels = (path.with_name(f"{stem}_{kind}.tsv") for kind in ("events", "channels"))
    if found and events.is_file():
        recording.events = [e for e in recording.events if is_gap(e) or e.label.casefold().startswith("bad")]
        recording.events += [_event(row, events) for row in _rows(events)]
    if found and channels.is_file():
        for row in _rows(channels):
            if row.get("status", "").casefold() == "bad":
                recording.left_out[row.get("name", "")] = "marked bad"
            elif row.get("type", "EEG").upper() != "EEG":
                recording.left_out[row.get("name", "")] = f"typed {row['type']}"


def _rows(path: Path) -> list[dict[str, str]]:
    header, *rows = csv.reader(io.StringIO(read_text(path).strip() or "onset"), delimiter="\t")
    names = [name.strip().casefold() for name in header]
    filled = ({k: v.strip() for k, v in zip(names, row, strict=False) if v.strip() not in ("", "n/a")} for row in rows)
    return [row for row in filled if row]


def _event(row: dict[str, str], path: Path) -> Event:
    try:
        onset, duration = (float(text.replace(",", ".")) for text in (row["onset"], row.get("duration", "0")))
    except (KeyError, ValueError):
        onset = duration = math.nan
    if not math.isfinite(onset + duration):
        raise InputError(f"{path}: the row {row} has no onset and duration in seconds. Use tab-separated columns.")
    return Event(onset, duration, row.get("trial_type") or row.get("value", "n/a"))
