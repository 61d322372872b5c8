"""Opens any recording and puts its names, unit and channel types in order."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..eeg import channels as names
from ..eeg.units import PLAUSIBLE_UV, TYPICAL_UV, chosen_scale, nearest_scale, unit_name
from ..errors import InputError
from ..files import require_file
from .options import ReadOptions
from .recording import Recording

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
SUFFIXES = (".fif", ".fif.gz", ".edf", ".bdf", ".gdf", ".vhdr", ".set", ".xdf", ".xdf.gz", ".xdfz", ".csv", ".txt")


def read_recording(source: str | os.PathLike | Recording | Any, options: ReadOptions | None = None) -> Recording:
    """Read a file, or take an MNE Raw or Epochs object. Raises InputError if it cannot be used."""
    options = options or ReadOptions()
    if isinstance(source, Recording):
        return source
    if isinstance(source, str | os.PathLike):
        recording = _open(Path(source), options)
    else:
        from .mne_formats import from_mne

        recording = from_mne(source, "recording", options)
    return tidy(recording, options)


def _open(path: Path, options: ReadOptions) -> Recording:
    require_file(path, "recording")
    name = path.name.lower()
    try:
        if name.endswith(TEXT_SUFFIXES):
            from .text import read_table

            return read_table(path, options)
        if name.endswith((".xdf", ".xdfz", ".xdf.gz")):
            from .xdf import read_xdf

            return read_xdf(path, options)
        from .mne_formats import read_with_mne

        return read_with_mne(path, options)
    except InputError:
        raise
    except Exception as error:  # third-party parsers raise anything at all on a damaged file
        detail = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{path} is truncated, damaged or not a recording ({detail}). Copy or export it again; "
            "FIF, EDF, BDF, GDF, BrainVision, EEGLAB, XDF and CSV are read."
        ) from error


def tidy(recording: Recording, options: ReadOptions) -> Recording:
    """Apply the user's names, leave out what is not EEG, and check the unit against the amplitude."""
    if not recording.signal.size:
        raise InputError(f"{recording.name} holds no samples. Record or export it again.")
    renamed = [names.canonical(label) for label in names.rename(recording.channels, options.channels)]
    counts = Counter(label.casefold() for label in renamed)
    if twice := sorted({label for label in renamed if counts[label.casefold()] > 1 and names.grid_position(label)}):
        raise InputError(
            f"{recording.name}: more than one channel is called {names.listing(twice)}. "
            "Give each channel its own name, in order, with --channels."
        )
    renamed = [name if counts[name.casefold()] == 1 else f"{name} ({row + 1})" for row, name in enumerate(renamed)]
    pairs = zip(recording.channels, renamed, strict=True)
    recording.left_out = {new: recording.left_out[old] for old, new in pairs if old in recording.left_out}
    recording.channels, recording.labelled = renamed, recording.labelled or options.channels is not None
    recording.events.sort(key=lambda event: event.onset)
    for label, row in zip(renamed, recording.signal, strict=True):
        if label not in recording.left_out and (reason := _why_not_eeg(label, row)):
            recording.left_out[label] = reason
    _fix_unit(recording, options)
    return recording


def _why_not_eeg(label: str, row: np.ndarray) -> str:
    if names.is_auxiliary(label):
        return "not EEG, by its name"
    steps = np.diff(row[np.abs(row) < 1e100])
    if not steps.any():
        return "flat"
    if len(steps) > 200 and not names.grid_position(label):
        # A trigger rarely changes, and a counter or clock nearly always changes by the same step.
        usual = np.median(steps)
        if np.isclose(steps, usual, rtol=1e-3, atol=0).mean() > 0.85:
            return "not EEG, by its values"
    return ""


def band_amplitudes(recording: Recording) -> np.ndarray:
    """Each usable channel's typical 8-25 Hz RMS, from up to 120 seconds spread over the recording."""
    length = max(min(round(recording.rate), recording.signal.shape[1]), 1)
    starts = np.linspace(0, recording.signal.shape[1] - length, 120).astype(int)
    pieces = np.array([recording.signal[recording.eeg, start : start + length] for start in np.unique(starts)])
    pieces = np.where(np.abs(pieces) < 1e100, pieces, np.nan)
    taper = np.hanning(length + 2)[1:-1]
    power = np.abs(np.fft.rfft((pieces - pieces[..., :1]) * taper)) ** 2 * 2 / (length * (taper**2).sum())
    frequencies = np.fft.rfftfreq(length, 1 / recording.rate)
    rms = np.sqrt(power[..., (frequencies >= 8) & (frequencies <= 25)].sum(axis=-1))
    return np.array([np.median(channel[channel > 0]) if (channel > 0).any() else 0.0 for channel in rms.T])


def _fix_unit(recording: Recording, options: ReadOptions) -> None:
    if options.unit is not None:
        recording.signal *= chosen_scale(options.unit)
        return
    amplitudes = band_amplitudes(recording)
    if not amplitudes.any():
        return
    measured = float(np.median(amplitudes[amplitudes > 0]))
    scale = nearest_scale(measured, TYPICAL_UV)
    if scale == 1 or (recording.unit_known and PLAUSIBLE_UV[0] < measured < PLAUSIBLE_UV[1]):
        return
    with np.errstate(over="ignore"):
        recording.signal *= scale
    if not recording.unit_known:
        recording.notes.append(f"The file names no unit; by their size the values are {unit_name(scale)}.")
    else:
        cause = "microvolts stored as volts" if scale == 1e-6 else "stored in the wrong unit"
        recording.notes.append(f"An amplitude of {measured:.3g} µV is not EEG: taken as {cause}, scaled by {scale:g}.")
