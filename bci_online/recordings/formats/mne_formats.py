"""MNE's Raw and Epochs objects as recordings."""

from typing import Any

import mne
import numpy as np

from ...base import limits
from ...base.errors import InputError
from ...cues.codes import channel_sources, without_status
from ...cues.events import Event, MarkerSource, is_marker
from ...eeg.channels import is_auxiliary
from ..options import ReadOptions
from ..recording import GAP, Recording

ANNOTATIONS = "annotations"


def from_mne(source: Any, name: str, options: ReadOptions) -> Recording:
    """Return a Raw or Epochs object as a Recording. Epochs are laid end to end, with gaps between them."""
    if not isinstance(source, mne.io.BaseRaw) and not isinstance(source, mne.BaseEpochs):
        raise InputError(f"A recording is a path or an MNE Raw or Epochs object, not {type(source).__name__}.")
    rate, kinds = float(source.info["sfreq"]), source.get_channel_types()
    # A Raw object's `times` would import numba, which takes longer than reading a run.
    n_samples = source.n_times if isinstance(source, mne.io.BaseRaw) else len(source.times)
    if len(source.ch_names) * n_samples > limits.RECORDING_VALUES:
        raise InputError(f"{name} holds over {limits.RECORDING_VALUES:,} values. Split it into runs.")
    notes, channels = [], []
    if isinstance(source, mne.io.BaseRaw):
        signal = source.get_data(picks="all")
        events = annotation_events(source.annotations, source.first_time)
        rows = {label: without_status(label, row) for label, row in zip(source.ch_names, signal, strict=True)}
        triggers = [label for label, kind in zip(source.ch_names, kinds, strict=True) if kind == "stim"]
        channels = channel_sources(rows, triggers, rate, options)
    else:
        signal, events = _join_epochs(source, rate)
        if source.tmin > 0:
            notes.append(f"The epochs begin {source.tmin:g} s after their cues; trials are timed from that beginning.")
    if options.rate and options.rate != rate:
        notes.append(f"--rate is not used: the file states {rate:g} Hz.")
    left_out = dict.fromkeys(source.info["bads"], "marked bad")
    for label, kind in zip(source.ch_names, kinds, strict=True):
        if kind != "eeg" and ("eeg" in kinds or is_auxiliary(label)):
            left_out[label] = f"typed {kind.upper()}"
    kept = [row for row, kind in enumerate(kinds) if kind != "stim"]
    signal = signal if len(kept) == len(kinds) else signal[kept]
    if options.unit is None:
        signal *= 1e6
    recording = Recording(name, signal, rate, [source.ch_names[row] for row in kept], [], left_out, notes)
    recording.sources = channels
    recording.positions = {channel["ch_name"]: channel["loc"][:3] for channel in source.info["chs"]}
    set_annotations(recording, events)
    return recording


def annotation_events(annotations: Any, first_time: float = 0.0) -> list[Event]:
    spans = zip(annotations.onset - first_time, annotations.duration, annotations.description, strict=True)
    return [Event(float(onset), float(duration), str(label)) for onset, duration, label in spans]


def set_annotations(recording: Recording, events: list[Event]) -> None:
    """Gaps, bad spans and the daemon's notes hold whichever source has the cues."""
    recording.events = [event for event in events if not is_marker(event)]
    others = [source for source in recording.sources if source.name != ANNOTATIONS]
    recording.sources = [MarkerSource(ANNOTATIONS, "", list(filter(is_marker, events))), *others]


def _join_epochs(epochs: Any, rate: float) -> tuple[np.ndarray, list[Event]]:
    data = epochs.get_data(picks="all")
    labels = {code: label for label, code in epochs.event_id.items()}
    length, lead = data.shape[2] / rate, max(-epochs.tmin, 0.0)
    events = []
    for number, code in enumerate(epochs.events[:, 2]):
        events.append(Event(number * length, 0.0, GAP))
        events.append(Event(number * length + lead, length - lead, labels[code]))
    return np.concatenate(data, axis=1), events
