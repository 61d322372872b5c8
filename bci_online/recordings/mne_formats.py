"""FIF, EDF, BDF, GDF, BrainVision, EEGLAB and whatever else MNE reads."""

import gzip
import io
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .. import limits
from ..eeg.channels import is_auxiliary
from ..errors import InputError
from .bids import apply_sidecars
from .markers import is_marker_channel, marker_events
from .options import ReadOptions
from .recording import GAP, Event, Recording

_FIF_MAGIC = b"\x00\x00\x00\x64\x00\x00\x00\x1f"
_TRUNCATION = ("does not match the file size", "Invalid tag with only")


def read_with_mne(path: Path, options: ReadOptions) -> Recording:
    """Read a file. MNE only warns about a truncated one; here that is an error."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("WARNING"):
        warnings.simplefilter("always")
        recording = from_mne(_open(path), path.name, options)
    said = " ".join(str(warning.message) for warning in caught)
    if any(sign in said for sign in _TRUNCATION) and not _length_unknown(path):
        raise InputError(f"{path} is truncated: it is shorter than its header says. Copy or export it again.")
    if "outside data range" in said:
        recording.notes.append("Some markers lie beyond the end of the signal; the file may have been cut short.")
    apply_sidecars(recording, path)
    return recording


def _length_unknown(path: Path) -> bool:
    """EDF lets a recorder write -1 for the number of records."""
    with path.open("rb") as file:
        return file.read(244)[236:].strip() == b"-1"


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        opener: Any = gzip.open if file.read(2) == b"\x1f\x8b" else open
    with opener(path, "rb") as file:
        if file.read(8) != _FIF_MAGIC:
            return _raw_or_epochs(mne.io.read_raw, mne.read_epochs_eeglab if path.suffix == ".set" else None, path)
        if path.name.endswith(".fif" if opener is open else ".fif.gz"):
            return _raw_or_epochs(mne.io.read_raw_fif, mne.read_epochs, path)
        content = _FIF_MAGIC + file.read()
    return _raw_or_epochs(
        lambda _: mne.io.read_raw_fif(io.BytesIO(content), preload=True),
        lambda _: mne.read_epochs(io.BytesIO(content)),
        path,
    )


def _raw_or_epochs(read_raw: Any, read_epochs: Any, path: Path) -> Any:
    try:
        return read_raw(path)
    except (ValueError, TypeError) as error:
        if read_epochs and ("No raw data" in str(error) or "trials" in str(error)):
            return read_epochs(path)
        raise


def from_mne(source: Any, name: str, options: ReadOptions) -> Recording:
    """A Raw or Epochs object as a Recording. Epochs are laid end to end, with gaps between them."""
    if not isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
        raise InputError(f"A recording is a path or an MNE Raw or Epochs object, not {type(source).__name__}.")
    rate = float(source.info["sfreq"])
    if len(source.ch_names) * len(source.times) > limits.RECORDING_VALUES:
        raise InputError(f"{name} holds over {limits.RECORDING_VALUES:,} values. Split it into runs.")
    if isinstance(source, mne.BaseEpochs):
        signal, events = _join_epochs(source, rate)
    else:
        signal = source.get_data(picks="all")
        events = [
            Event(float(note["onset"] - source.first_time), float(note["duration"]), str(note["description"]))
            for note in source.annotations
        ]
    kinds = source.get_channel_types()
    left_out = dict.fromkeys(source.info["bads"], "marked bad")
    for label, kind, row in zip(source.ch_names, kinds, signal, strict=True):
        if kind == "stim" or is_marker_channel(label):
            # BioSemi keeps status bits above the 16 trigger bits.
            codes = row.astype(np.int64) & 0xFFFF if label == "Status" else row if kind == "stim" else _codes(row)
            events += marker_events(codes, rate) if isinstance(source, mne.io.BaseRaw) else []
        if kind != "eeg" and ("eeg" in kinds or is_auxiliary(label)):
            left_out[label] = f"typed {kind.upper()}"
    rows = [row for row, kind in enumerate(kinds) if kind != "stim"]
    signal = signal if len(rows) == len(kinds) else signal[rows]
    if options.unit is None:
        signal *= 1e6
    return Recording(name, signal, rate, [source.ch_names[row] for row in rows], events, left_out)


def _codes(row: np.ndarray) -> np.ndarray:
    """The values of a trigger that was stored as if it were a voltage; nothing if they are not whole numbers."""
    row = np.nan_to_num(row)
    codes = row * 1e6 if np.abs(row).max() < 0.5 else row
    return np.round(codes) if np.allclose(codes, np.round(codes), atol=0.1) else np.zeros(0)


def _join_epochs(epochs: Any, rate: float) -> tuple[np.ndarray, list[Event]]:
    data = epochs.get_data(picks="all")
    labels = {code: label for label, code in epochs.event_id.items()}
    length = data.shape[2] / rate
    events = []
    for number, code in enumerate(epochs.events[:, 2]):
        events.append(Event(number * length, 0.0, GAP))
        events.append(Event(number * length - epochs.tmin, length + epochs.tmin, labels[code]))
    return np.concatenate(data, axis=1), events
