"""Which channels of a recording the names of --channels are meant for."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..eeg.channels import grid_position, is_auxiliary, rename
from ..eeg.wiring import may_be_reference
from .recording import Recording

REFERENCE = "all zeros, so probably the reference"


def apply_names(recording: Recording, given: Sequence[str] | None) -> list[str]:
    """--channels names every channel, or just those that hold EEG. The others are then left out."""
    labels = recording.channels
    if given is not None and len(given) < len(labels) and not all(map(is_auxiliary, labels[len(given) :])):
        for rows in _ways_to_tell_eeg(recording):
            if len(rows) == len(given):
                new = dict(zip(rows, given, strict=True))
                for row, label in enumerate(labels):
                    if row not in new:
                        why = why_not_eeg(label, recording.signal[row]) or "not among --channels"
                        recording.left_out.setdefault(label, why)
                return [new.get(row, label) for row, label in enumerate(labels)]
    return rename(labels, given)


def _ways_to_tell_eeg(recording: Recording) -> Iterator[list[int]]:
    """Return the rows that a user may count as the EEG, the likeliest first: a dead electrode may be counted or not."""
    labels = recording.channels
    reasons = [
        recording.left_out.get(label) or why_not_eeg(label, row)
        for label, row in zip(labels, recording.signal, strict=True)
    ]
    reasons = ["flat" if reason == REFERENCE else reason for reason in reasons]
    for counted in (("flat", "marked bad"), ("flat",), ("marked bad",), ()):
        yield [row for row, reason in enumerate(reasons) if not reason or reason in counted]
    stems = defaultdict(list)  # as A1 to A16 beside EXG1 and EXG2
    for row, label in enumerate(labels):
        if reasons[row] in ("", "flat", "marked bad"):
            stems[label.rstrip("0123456789")].append(row)
    yield max(stems.values(), key=len, default=[])


def why_not_eeg(label: str, row: np.ndarray) -> str:
    """Return why a channel is not EEG, or an empty string if it may be."""
    if is_auxiliary(label):
        return "not EEG, by its name"
    steps = np.diff(row[np.abs(row) < 1e100])
    if not steps.any():
        return REFERENCE if may_be_reference(label) and not row.any() else "flat"
    if len(steps) < len(row) / 4 and not grid_position(label):
        return "mostly empty"
    if len(steps) > 200 and not grid_position(label):
        # A trigger rarely changes, and a counter or clock nearly always changes by the same step.
        usual = np.median(steps)
        if np.isclose(steps, usual, rtol=1e-3, atol=0).mean() > 0.85:
            return "not EEG, by its values"
    return ""
