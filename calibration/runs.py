"""Recordings at the model's rate, with each sample marked sound or faulty."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.eeg.channels import positions
from bci_online.eeg.intake import resample
from bci_online.recordings.recording import Recording

from .signals import remove_lines, remove_offset
from .survey import Fault, survey


@dataclass(frozen=True)
class Run:
    """One recording as the daemon's views would get it."""

    signal: np.ndarray  # (samples, channels), float32, in µV without offset
    sound: np.ndarray  # (samples,)
    edges: np.ndarray  # the first sample, each one after a gap, and the end
    rate: float
    person: int = 0


class CheckedRecording:
    """`signal`, (channels, samples), still has its offset. `find_faults` gives `faults` a Fault for each sample."""

    def __init__(self, recording: Recording, channels: list[str], rate: float, highpass_hz: float) -> None:
        self.rate, self._highpass_hz = rate, highpass_hz
        signal, ratio = recording.signal[positions(channels, recording.channels)], rate / recording.rate
        self.signal = signal if ratio == 1 else resample(signal.T, recording.rate, rate).T
        length = self.signal.shape[1]
        self.faults = np.zeros(length, np.int8)
        for span in recording.bad_spans():
            start, stop = (round(recording.sample_at(t) * ratio) for t in (span.onset, span.onset + span.duration))
            self.faults[start:stop] = Fault.MARKED_BAD
        self.edges = np.unique([0, *(min(round(gap * ratio), length) for gap in recording.gaps()), length])
        self.survey = survey(self.signal, channels, rate, self.edges, self.faults != Fault.NONE)

    def spoilt(self, cue: float, start: float, stop: float) -> np.ndarray:
        """Return the monitor's verdict on each electrode between these seconds from a cue."""
        first, last = (max(round((cue + seconds) * self.rate), 0) for seconds in (start, stop))
        return self.survey.electrodes[first:last].max(axis=0, initial=0)

    def find_faults(self, columns: list[int], lines: Sequence[float]) -> None:
        """Keep these channels, and remove these lines from them."""
        self.faults = np.where(self.faults == Fault.NONE, self.survey.faults(columns), self.faults)
        if len(columns) < len(self.signal):
            self.signal = self.signal[columns]
        for row in self.signal:
            if (missing := ~(np.abs(row) < 1e15)).any():
                self.faults[missing & (self.faults == Fault.NONE)] = Fault.NOT_A_NUMBER
                known = np.flatnonzero(~missing)  # a step to zero would make the notches ring
                row[missing] = np.interp(np.flatnonzero(missing), known, row[known]) if len(known) else 0
        for start, stop in itertools.pairwise(self.edges) if lines else ():
            self.signal[:, start:stop] = remove_lines(self.signal[:, start:stop], lines, self.rate)

    def run(self) -> Run:
        signal = np.empty(self.signal.shape[::-1], np.float32)
        sound = self.faults == Fault.NONE
        # Where the daemon's filters would start afresh.
        breaks = np.union1d(self.edges, np.flatnonzero(np.diff(sound)) + 1)[1:-1]
        for column, row in enumerate(self.signal):
            pieces = [remove_offset(piece, self._highpass_hz, self.rate) for piece in np.split(row, breaks)]
            signal[:, column] = np.concatenate(pieces)
        return Run(signal, sound, self.edges, self.rate)

    def stretch(self, sample: int) -> tuple[int, int]:
        """Return the stretch without gaps around a sample."""
        after = int(np.clip(np.searchsorted(self.edges, sample, "right"), 1, len(self.edges) - 1))
        return int(self.edges[after - 1]), int(self.edges[after])
