"""What a recording holds, in plain words."""

import numpy as np

from ..eeg.channels import listing
from ..errors import InputError
from .cues import find_cues, label_counts
from .options import ReadOptions
from .reader import band_amplitudes
from .recording import Recording


def inspect(recording: Recording, options: ReadOptions) -> list[tuple[str, str]]:
    """What the reader sees. Nothing is fitted."""
    eeg = [recording.channels[row] for row in recording.eeg]
    rows = [
        ("Recording", recording.name),
        ("Rate", f"{recording.rate:g} Hz, {recording.seconds:.1f} s"),
        ("Channels", f"{len(eeg)} EEG: {listing(eeg, 300)}"),
    ]
    if recording.left_out:
        rows.append(("Left out", listing([f"{name} ({why})" for name, why in recording.left_out.items()])))
    if eeg:
        amplitudes = band_amplitudes(recording)
        extremes = " to ".join(f"{amplitudes[c]:.3g} at {eeg[c]}" for c in (amplitudes.argmin(), amplitudes.argmax()))
        rows.append(("Amplitude", f"{np.median(amplitudes):.3g} µV RMS in 8-25 Hz (from {extremes})"))
    rows.append(("Labels", label_counts(recording.events)))
    try:
        hands = [cue.task for cue in find_cues(recording, options)]
        hint = "" if hands else "; name the labels with --left LABEL --right LABEL"
        rows.append(("Cues", f"{hands.count(0)} left, {hands.count(1)} right{hint}"))
    except InputError as error:
        rows.append(("Cues", str(error)))
    return rows + [("Note", note) for note in recording.notes]
