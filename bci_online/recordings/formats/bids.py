"""The `events.tsv`, `channels.tsv`, `electrodes.tsv` and `eeg.json` of a BIDS recording."""

import contextlib
import csv
import glob
import io
import json
import math
import re
from pathlib import Path

from ...base.errors import InputError
from ...base.tasks import code_label
from ...base.text import encoding_note, file_encoding, read_text
from ...cues.codes import MOST_CODES
from ...eeg.channels import key
from ...eeg.montages import read_plain
from ..options import ReadOptions
from ..recording import Event, MarkerSource, Recording
from ..tables.cells import MISSING, number

STAGES = "trial_type/value"  # both columns together, as mne-bids names the events of a type that has several values
LABEL_COLUMNS = ("trial_type", "value", STAGES)
FRONT_FIRST = r'"EEGCoordinateSystem"\s*:\s*"(CTF|EEGLAB|4DBti|KitYokogawa)'  # x to the nose, and y to the left
Row = dict[str, str]


def apply_sidecars(recording: Recording, path: Path, options: ReadOptions) -> None:
    """Take cues and channel types from the sidecars, which in BIDS overrule the file."""
    if "_eeg." not in path.name.lower():
        return
    if events := _sidecar(path, "events", ".tsv"):
        own = [source for source in recording.sources if options.markers == source.name]
        recording.sources = own + _event_sources(events, recording, file_encoding(events, options.words))
    if channels := _sidecar(path, "channels", ".tsv"):
        names = {key(name): name for name in recording.channels}
        for _, row in _rows(channels, "name"):
            name = names.get(key(row.get("name", "")), "")
            if row.get("status", "").casefold() == "bad":
                recording.left_out[name] = "marked bad"
            elif row.get("type", "EEG").upper() != "EEG":
                recording.left_out[name] = f"typed {row['type']}"
    recording.positions = _positions(path) or recording.positions
    if described := _sidecar(path, "eeg", ".json"):
        with contextlib.suppress(ValueError, KeyError, TypeError):  # nothing else is needed from this file
            rate = float(json.loads(read_text(described))["SamplingFrequency"])
            if abs(rate / recording.rate - 1) > 0.001:
                recording.notes.append(
                    f"{described.name} declares {rate:g} Hz; the recording's own {recording.rate:g} Hz is used."
                )


def _positions(path: Path) -> dict[str, list[float]]:
    """From the `electrodes.tsv` of the recording's person and session."""
    owner = "".join(re.findall(r"(?:sub|ses)-[^_]+_", path.name))
    table = min(path.parent.glob(f"{glob.escape(owner)}*electrodes.tsv"), default=None)
    if table is None:
        return {}
    system = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    turned = system.is_file() and re.search(FRONT_FIRST, read_text(system))
    return {label: [-y, x, z] if turned else [x, y, z] for label, (x, y, z) in read_plain(table).items()}


def _sidecar(path: Path, kind: str, extension: str) -> Path | None:
    """The one beside the recording, or else the one that it inherits from a folder above."""
    beside = path.with_name(f"{path.name[: path.name.lower().rindex('_eeg.')]}_{kind}{extension}")
    if beside.is_file():
        return beside
    path = path.absolute()
    if path.parent.name != "eeg" or not path.parent.parent.name.startswith(("sub-", "ses-")):
        return None
    import mne_bids

    try:
        place = mne_bids.get_bids_path_from_fname(path, check=False)
        return place.find_matching_sidecar(kind, extension, on_error="ignore")
    except (KeyError, ValueError):  # the name is not one that BIDS allows
        return None


def _column_name(text: str) -> str:
    """`trial_type` for `Trial Type` or `trialType`, and `onset` for `Onset (s)`."""
    name = re.sub(r"[\W_]+", "_", re.sub(r"[(\[].*", "", text).casefold()).strip("_")
    return "trial_type" if name == "trialtype" else name


def _rows(path: Path, needed: str, encoding: str | None = None) -> list[tuple[int, Row]]:
    """Line numbers and filled cells. BIDS asks for tabs, but spreadsheets save other separators too."""
    text = read_text(path, encoding)
    if not text.strip():
        return []
    for separator in "\t;,| ":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        headers = (list(map(_column_name, row)) for row in reader)
        names = next((names for names in headers if needed in names), None)
        if names is None:
            continue
        rows = []
        for cells in reader:
            if any(map(str.strip, cells[len(names) :])):
                raise InputError(f"{path}, line {reader.line_num}: more values than the header has names. Mend it.")
            pairs = zip(names, map(str.strip, cells), strict=False)
            row = {name: cell for name, cell in pairs if cell.casefold() not in MISSING}
            is_comment = len(row) == 1 and cells[0].startswith("#")
            if row and not is_comment and _column_name(row.get(needed, "")) != needed:
                rows.append((reader.line_num, row))
        return rows
    raise InputError(f"{path} has no column called {needed}. Its first line must name the columns, with tabs between.")


def _event_sources(path: Path, recording: Recording, encoding: str) -> list[MarkerSource]:
    rows = _rows(path, "onset", encoding)
    recording.notes += encoding_note(path.name, encoding)
    if unknown := [line for line, row in rows if "onset" not in row]:
        recording.notes.append(f"Rows of {path.name} with no onset were skipped: {len(unknown)}.")
    timed = [(_span(row, line, path), row) for line, row in rows if "onset" in row]
    for _, row in timed:
        if "trial_type" in row and "value" in row:
            row[STAGES] = f"{row['trial_type']}/{row['value']}"
    kinds = {row["trial_type"] for _, row in timed if "trial_type" in row}
    staged = len({row.get(STAGES) for _, row in timed} - {None}) > len(kinds)
    columns = dict.fromkeys([*LABEL_COLUMNS, *(name for _, row in timed for name in row)])
    problem = _wrong_unit(path, [onset for (onset, _), _ in timed], recording)
    sources = []
    for name in columns:
        if name in ("onset", "duration", "sample") or (name == STAGES and not staged):
            continue
        labelled = [(span, row.get(name)) for span, row in timed]
        if name == "trial_type" and kinds:
            labelled = [(span, row.get(name) or row.get("value")) for span, row in timed]
        events = [Event(*span, _label(label)) for span, label in labelled if label]
        if name in LABEL_COLUMNS or len({event.label for event in events}) <= MOST_CODES:
            sources.append(MarkerSource(name, "events column", events, name in LABEL_COLUMNS, problem))
    return sources


def _label(cell: str) -> str:
    try:
        return code_label(number(cell))
    except ValueError:
        return cell


def _span(row: Row, line: int, path: Path) -> tuple[float, float]:
    try:
        onset, duration = number(row["onset"]), number(row.get("duration", "0"))
    except ValueError:
        onset = duration = math.nan
    if not math.isfinite(onset + duration):
        raise InputError(f"{path}, line {line}: the onset and duration must be plain numbers of seconds. Mend them.")
    return onset, duration


def _wrong_unit(path: Path, onsets: list[float], recording: Recording) -> str:
    """Why the onsets cannot be seconds; empty if they can."""
    if sum(onset > recording.seconds for onset in onsets) <= 0.75 * len(onsets):
        return ""
    last = max(onsets)
    units = {"samples": recording.rate, "milliseconds": 1000.0}
    fitting = [name for name, per_s in units.items() if recording.seconds / 3 < last / per_s <= recording.seconds]
    guess = f"They look like {' or '.join(fitting)}" if fitting else "They may be on another clock"
    return (
        f"the onsets in {path.name} run to {last:,.0f}, but the signal lasts {recording.seconds:.0f} s. "
        f"{guess}; BIDS needs seconds from the first sample. Convert the onsets and durations."
    )
