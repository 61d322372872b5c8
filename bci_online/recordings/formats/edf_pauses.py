"""Pauses in an EDF+D or BDF+D file. MNE joins its records without a word, but keeps the annotations' true times."""

import re
from pathlib import Path

import mne
import numpy as np

from ..recording import GAP, Event, Recording
from .mne_formats import annotation_events, set_annotations

HEADER_BYTES = 256
BYTES_BEFORE_SAMPLE_COUNTS = 216  # of the header, for each signal


def is_discontinuous(head: bytes) -> bool:
    return head[192:197] in (b"EDF+D", b"BDF+D")


def mark_pauses(recording: Recording, path: Path) -> None:
    starts, record_s = _record_starts(path)
    starts -= starts[0]
    pauses = np.flatnonzero(np.abs(np.diff(starts) - record_s) > 1 / recording.rate) + 1
    if not len(pauses):
        return
    events = [Event(record * record_s, 0.0, GAP) for record in pauses.tolist()]
    for event in annotation_events(mne.read_annotations(path)):
        record = max(int(np.searchsorted(starts, event.onset, "right")) - 1, 0)
        # What happened during a pause goes to the last sample before it, where no trial can begin.
        within = min(event.onset - starts[record], record_s - 1 / recording.rate)
        events.append(event._replace(onset=float(record * record_s + within)))
    set_annotations(recording, events)
    recording.notes.append(f"Pauses in the recording, each taken as a gap: {len(pauses)}.")


def _record_starts(path: Path) -> tuple[np.ndarray, float]:
    """Return each record's time in seconds, which begins its annotations, and the length of a record."""
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
        record_s, n_signals = float(head[244:252]), int(head[252:256])
        signals = file.read(HEADER_BYTES * n_signals)
        labels = [signals[16 * n : 16 * n + 16].strip() for n in range(n_signals)]
        counts = signals[BYTES_BEFORE_SAMPLE_COUNTS * n_signals :]
        sizes = [int(counts[8 * n : 8 * n + 8]) * (3 if head[192:195] == b"BDF" else 2) for n in range(n_signals)]
        offset = sum(sizes[: next(n for n, label in enumerate(labels) if label.endswith(b"DF Annotations"))])
        starts = []
        while len(record := file.read(sum(sizes))) == sum(sizes):
            starts.append(float(re.split(b"[\x14\x15]", record[offset : offset + 40])[0]))
    return np.array(starts), record_s
