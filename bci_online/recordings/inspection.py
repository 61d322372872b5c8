"""What a recording holds, in plain words."""

import numpy as np

from ..base.errors import InputError
from ..cues.events import describe, label_counts
from ..eeg.channels import listing
from ..eeg.wiring import wiring_advice
from .amplitudes import band_amplitudes, poor_electrodes
from .cues import find_cues, find_rest, other_cues_note
from .options import ReadOptions
from .recording import Recording


def inspect(recording: Recording, options: ReadOptions) -> list[tuple[str, str]]:
    """Return a heading and a text for each thing that the reader sees. Nothing is fitted."""
    eeg = [recording.channels[row] for row in recording.eeg]
    pieces = len({0, *recording.gaps()} - {recording.signal.shape[1]})
    rows = [
        ("Recording", recording.name),
        ("Rate", f"{recording.rate:g} Hz, {recording.seconds:.1f} s" + (f", in {pieces} pieces" if pieces > 1 else "")),
        ("Channels", f"{len(eeg)} EEG: {listing(eeg, 300)}"),
    ]
    if recording.left_out:
        rows.append(("Left out", listing([f"{name} ({why})" for name, why in recording.left_out.items()])))
    if eeg:
        amplitudes = band_amplitudes(recording)
        extremes = " to ".join(f"{amplitudes[c]:.3g} at {eeg[c]}" for c in (amplitudes.argmin(), amplitudes.argmax()))
        rows.append(("Amplitude", f"{np.median(amplitudes):.3g} µV RMS in 8-25 Hz (from {extremes})"))
        if poor := poor_electrodes(recording):
            rows.append(("Electrodes", f"{listing(poor, 20)}. Check their contact and their leads."))
    rows.append(("Labels", _labels(recording)))
    if others := [source for source in recording.sources if str(source) != recording.cue_source]:
        rows.append(("Markers", f"not in use, but open to --markers NAME: {describe(others)}"))
    rows.append(("Cues", _cues(recording, options)))
    notes = [*recording.notes, other_cues_note([recording], options), wiring_advice(eeg)]
    return rows + [("Note", note) for note in notes if note]


def _labels(recording: Recording) -> str:
    if recording.cue_source:
        return f"{label_counts(recording.events)} in {recording.cue_source}"
    return "no source of markers is chosen" if recording.sources else label_counts(recording.events)


def _cues(recording: Recording, options: ReadOptions) -> str:
    try:
        tasks, rest = [cue.task for cue in find_cues(recording, options)], find_rest(recording, options)
    except InputError as error:
        return str(error)
    counts = [f"{tasks.count(index)} {name}" for index, name in enumerate(options.tasks.names)]
    if rest:
        counts.append(f"{len(rest)} rest")
    complete = len(set(tasks)) == len(options.tasks.names)
    return ", ".join(counts) + ("" if complete else "; name the labels with --left LABEL --right LABEL, or --task")
