"""Files beside a recording: BIDS' events, channels and electrodes, and EmotivPRO's markers.

mne-bids finds the sidecars that a recording inherits. Its own reader refuses those that a spreadsheet has saved.
"""

import glob
import math
import re
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.tasks import code_label
from ...base.text import MISSING, column_name, number, read_rows, read_text
from ...cues.codes import MOST_CODES
from ...eeg.channels import key, listing
from ...eeg.montages import read_plain
from ..options import ReadOptions
from ..recording import Event, MarkerSource, Recording

STAGES = "trial_type/value"  # both columns together, as mne-bids names the events of a type that has several values
LABEL_COLUMNS = ("trial_type", "value", STAGES)
FRONT_FIRST = r'"EEGCoordinateSystem"\s*:\s*"(CTF|EEGLAB|4DBti|KitYokogawa)'  # x to the nose, and y to the left
EMOTIV_ENDING = "_intervalMarker.csv"
EMOTIV_COLUMNS = {"latency": "onset", "duration": "duration", "type": "trial_type", "marker_value": "value"}
Row = dict[str, str]


def apply_bids(recording: Recording, path: Path, options: ReadOptions) -> None:
    """Take cues and channel types from BIDS' sidecars. Any recording without markers may have an `_events.tsv`."""
    is_bids = "_eeg." in path.name.lower()
    if (is_bids or not has_markers(recording)) and (events := _sidecar(path, "events")):
        own = [source for source in recording.sources if options.markers == source.name]
        recording.sources = own + _event_sources(events, _rows(events, "onset"), recording)
    if not is_bids:
        return
    if channels := _sidecar(path, "channels"):
        names = {key(name): name for name in recording.channels}
        for _, row in _rows(channels, "name"):
            name = names.get(key(row.get("name", "")), "")
            if row.get("status", "").casefold() == "bad":
                recording.left_out[name] = "marked bad"
            elif row.get("type", "EEG").upper() != "EEG":
                recording.left_out[name] = f"typed {row['type']}"
    recording.positions = _positions(path) or recording.positions


def add_emotiv_markers(recording: Recording, path: Path, stamps: np.ndarray | None = None) -> None:
    """Read EmotivPRO's file of markers if the recording has none. `stamps` are its samples' times in seconds."""
    beside = path.with_name(base_name(path) + EMOTIV_ENDING)
    if not beside.is_file() or has_markers(recording):
        return
    rows = [
        (line, {ours: row[theirs] for theirs, ours in EMOTIV_COLUMNS.items() if theirs in row})
        for line, row in _rows(beside, "latency")
    ]
    sources = _event_sources(beside, rows, recording)
    if stamps is not None:  # a latency counts the time of lost samples too
        elapsed = np.maximum.accumulate(stamps - stamps[0])
        for source in sources:
            samples = np.searchsorted(elapsed, [event.onset - 0.5 / recording.rate for event in source.events])
            placed = zip(source.events, samples.tolist(), strict=True)
            source.events = [event._replace(onset=sample / recording.rate) for event, sample in placed]
    recording.sources += sources
    recording.notes.append(f"The markers are read from {beside.name}.")


def has_markers(recording: Recording) -> bool:
    return any(source.usual and source.events for source in recording.sources)


def unread_markers(path: Path) -> str:
    """Return a sentence that names the files beside a recording that may hold its markers; empty if there are none."""
    stem = base_name(path)
    named = r"(marker|event|trigger|cue|annot|label).*\.(csv|tsv|txt|json|xlsx?|mat)"
    pattern = rf"({re.escape(stem)}[\W_].*)?{named}|{re.escape(stem)}\.(evt|eve|json)"
    names = sorted(file.name for file in path.parent.glob("*.*") if re.fullmatch(pattern, file.name, re.I))
    if not (names := [name for name in names if name not in (path.name, f"{stem}_events.tsv")]):
        return ""
    return (
        f"{listing(names, 3)} may hold the markers, but is not read. Save them as {stem}_events.tsv, with the columns "
        "onset (in seconds) and trial_type."
    )


def base_name(path: Path) -> str:
    """Return what a recording's name shares with its sidecars': `a` for `a_eeg.edf`, `a_raw.fif` or `a.md.pm.csv`."""
    return re.sub(r"(_eeg|_raw)?(\.[a-z]+)*$", "", path.name, flags=re.I)


def _positions(path: Path) -> dict[str, list[float]]:
    """Return the positions in the `electrodes.tsv` of the recording's person and session."""
    owner = "".join(re.findall(r"(?:sub|ses)-[^_]+_", path.name))
    table = min(path.parent.glob(f"{glob.escape(owner)}*electrodes.tsv"), default=None)
    if table is None:
        return {}
    system = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    turned = system.is_file() and re.search(FRONT_FIRST, read_text(system))
    return {label: [-y, x, z] if turned else [x, y, z] for label, (x, y, z) in read_plain(table).items()}


def _sidecar(path: Path, kind: str) -> Path | None:
    """Return the one beside the recording, or else the one that it inherits from a folder above."""
    beside = path.with_name(f"{base_name(path)}_{kind}.tsv")
    if beside.is_file():
        return beside
    path = path.absolute()
    if path.parent.name != "eeg" or not path.parent.parent.name.startswith(("sub-", "ses-")):
        return None
    import mne_bids

    try:
        place = mne_bids.get_bids_path_from_fname(path, check=False)
        return place.find_matching_sidecar(kind, ".tsv", on_error="ignore")
    except (KeyError, ValueError):  # the name is not one that BIDS allows
        return None


def _rows(path: Path, needed: str) -> list[tuple[int, Row]]:
    """Return the line numbers and the filled cells, by their columns' names, of a table that has the `needed` one."""
    table = read_rows(path, lambda cells: needed in map(column_name, cells))
    if not table and read_text(path).strip():
        raise InputError(f"{path} has no column called {needed}. Its first line must name the columns.")
    names = [column_name(heading).replace("trialtype", "trial_type") for _, cells in table[:1] for heading in cells]
    rows = []
    for line, cells in table[1:]:
        if any(cells[len(names) :]):
            raise InputError(f"{path}, line {line}: more values than the header has names. Mend it.")
        row = {name: cell for name, cell in zip(names, cells, strict=False) if cell.casefold() not in MISSING}
        if row and not (len(row) == 1 and cells[0].startswith("#")):
            rows.append((line, row))
    return rows


def _event_sources(path: Path, rows: list[tuple[int, Row]], recording: Recording) -> list[MarkerSource]:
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
    """Return why the onsets cannot be seconds; empty if they can."""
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
