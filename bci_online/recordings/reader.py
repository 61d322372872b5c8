"""Opens any recording and puts its names, unit and channel types in order."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..eeg import channels as names
from ..eeg.placing import place, placing_note
from ..eeg.units import PLAUSIBLE_UV, TYPICAL_UV, chosen_scale, nearest_scale, unit_name
from .amplitudes import band_amplitudes
from .formats.sidecars import has_markers, unread_markers
from .given_names import apply_names, why_not_eeg
from .opening import open_file
from .options import ReadOptions
from .recording import Recording
from .spans import settle_markers


def read_recording(source: str | os.PathLike | Recording | Any, options: ReadOptions | None = None) -> Recording:
    """Read a file, or take an MNE Raw or Epochs object. Raises InputError if it cannot be used."""
    options = options or ReadOptions()
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | os.PathLike):
        recording = open_file(Path(source), options)
        recording.marker_advice = _marker_advice(recording, Path(source), options)
        recording.notes += filter(None, [recording.marker_advice])
    else:
        from .formats.mne_formats import from_mne

        recording = from_mne(source, "recording", options)
    return tidy(recording, options)


def tidy(recording: Recording, options: ReadOptions) -> Recording:
    """Apply the user's names, leave out what is not EEG, check the unit against the amplitude, and find the cues."""
    if not recording.signal.size:
        raise InputError(f"{recording.name} holds no samples. Record or export it again.")
    renamed = place(apply_names(recording, options.channels), options.montage, _positions(recording))
    counts = Counter(label.casefold() for label in renamed)
    if twice := sorted({label for label in renamed if counts[label.casefold()] > 1 and names.grid_position(label)}):
        raise InputError(
            f"{recording.name}: more than one channel is called {names.listing(twice)}. "
            "Give each channel its own name, in order, with --channels."
        )
    renamed = [name if counts[name.casefold()] == 1 else f"{name} ({row + 1})" for row, name in enumerate(renamed)]
    pairs = zip(recording.channels, renamed, strict=True)
    recording.left_out = {new: recording.left_out[old] for old, new in pairs if old in recording.left_out}
    recording.channels, recording.labelled = (
        renamed,
        recording.labelled or options.channels is not None or bool(options.montage),
    )
    for label, row in zip(renamed, recording.signal, strict=True):
        if label not in recording.left_out and (reason := why_not_eeg(label, row)):
            recording.left_out[label] = reason
    _fix_unit(recording, options)
    siteless = [renamed[row] for row in recording.eeg if not names.grid_position(renamed[row])]
    if note := placing_note(renamed):
        recording.notes.append(note)
    elif siteless and len(recording.eeg) - len(siteless) > 2:
        recording.notes.append(
            f"The default recipe picks channels by their 10-10 site, and these {len(siteless)} name none: "
            f"{names.listing(siteless, 20)}. To use them, name all channels with --channels, or give --montage."
        )
    settle_markers(recording, options)
    return recording


def _marker_advice(recording: Recording, path: Path, options: ReadOptions) -> str:
    """Return why the cues may seem to be missing: their labels are garbled, or they are in another file."""
    labels = {event.label for source in recording.sources for event in source.events}
    if not all(map(str.isascii, labels)) and not any(map(options.tasks.cued_by, labels)):
        return f"If the labels of {path.name} look garbled, save it as UTF-8."
    return "" if has_markers(recording) else unread_markers(path)


def _positions(recording: Recording) -> list[Any]:
    """A sensor of another kind stands for no electrode, however near it is."""
    others = {label for label, why in recording.left_out.items() if why.startswith("typed")}
    return [None if label in others else recording.positions.get(label) for label in recording.channels]


def _fix_unit(recording: Recording, options: ReadOptions) -> None:
    if options.unit is not None:
        scale = chosen_scale(options.unit)
        recording.signal *= scale
        recording.notes.append(f"The values are taken as {unit_name(scale)}, as --unit says.")
        return
    amplitudes = band_amplitudes(recording)
    if not amplitudes.any():
        return
    measured = float(np.median(amplitudes[amplitudes > 0]))
    scale = nearest_scale(measured, TYPICAL_UV)
    if recording.unit_known and (scale == 1 or PLAUSIBLE_UV[0] < measured < PLAUSIBLE_UV[1]):
        return
    with np.errstate(over="ignore"):
        recording.signal *= scale
    if not recording.unit_known:
        recording.notes.append(f"The file names no unit; by their size the values are {unit_name(scale)}.")
    else:
        cause = "microvolts stored as volts" if scale == 1e-6 else "stored in the wrong unit"
        recording.notes.append(f"An amplitude of {measured:.3g} µV is not EEG: taken as {cause}, scaled by {scale:g}.")
