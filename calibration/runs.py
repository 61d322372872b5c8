"""Recordings at the model's rate, with each sample marked sound or faulty."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_opening, uniform_filter1d

from bci_online.eeg.channels import positions
from bci_online.eeg.intake import resample
from bci_online.engine.monitor.hop_checks import BAND_LIMIT, FLAT_SAMPLES, PEAK_LIMIT
from bci_online.recordings.recording import Recording

from .signals import band_pass, quality_sos, remove_offset
from .threads import parallel_map


class Fault(IntEnum):
    """Where a trial has several, the first is named."""

    NONE = 0
    MARKED_BAD = 1
    NOT_A_NUMBER = 2
    FLAT = 3
    ARTEFACT = 4


FAULT_WORDS = {
    Fault.MARKED_BAD: "marked bad",
    Fault.NOT_A_NUMBER: "not a number",
    Fault.FLAT: "flat or zero-padded",
    Fault.ARTEFACT: "large artefact",
}


@dataclass(frozen=True)
class Run:
    """One recording as the daemon's views would get it."""

    signal: np.ndarray  # (samples, channels), float32, in µV without offset
    sound: np.ndarray  # (samples,)
    edges: np.ndarray  # the first sample, each one after a gap, and the end
    rate: float
    person: int = 0


class Period(NamedTuple):
    """A cued stretch of a run, in seconds."""

    run: int
    onset: float
    seconds: float
    label: int  # a task's position, or the number of tasks for rest
    free_s: float  # since the end of the period before
    rest_s: float  # how much of that is known to be rest


class CheckedRecording:
    """`signal`, (channels, samples), still has its offset. `faults` holds a Fault for each sample."""

    def __init__(self, recording: Recording, channels: list[str], rate: float, highpass_hz: float) -> None:
        self.rate, self._highpass_hz = rate, highpass_hz
        signal = recording.signal[positions(channels, recording.channels)]
        faults = np.zeros(signal.shape[1], np.int8)
        stuck = np.ones(max(FLAT_SAMPLES, round(0.1 * recording.rate)), bool)
        for row in signal:
            missing = ~(np.abs(row) < 1e15)
            row[missing] = 0
            repeats = np.r_[row[1:] == row[:-1], row[-1] == row[-2]]
            if repeats.sum() >= len(stuck):
                faults[binary_opening(repeats, stuck) & (faults == Fault.NONE)] = Fault.FLAT
            faults[missing] = Fault.NOT_A_NUMBER
        for span in recording.bad_spans():
            faults[recording.sample_at(span.onset) : recording.sample_at(span.onset + span.duration)] = Fault.MARKED_BAD
        ratio = rate / recording.rate
        if ratio != 1:
            signal = resample(signal.T, recording.rate, rate).T
            faults = faults[np.minimum((np.arange(signal.shape[1]) / ratio).astype(int), len(faults) - 1)]
        self.signal, self.faults = signal, faults
        self.edges = np.unique([0, *(min(round(gap * ratio), len(faults)) for gap in recording.gaps()), len(faults)])
        self._mark_artefacts()

    def run(self) -> Run:
        signal = np.empty(self.signal.shape[::-1], np.float32)
        breaks = self._breaks()
        for column, row in enumerate(self.signal):
            signal[:, column] = self._without_offset(row, breaks)
        return Run(signal, self.faults == Fault.NONE, self.edges, self.rate)

    def stretch(self, sample: int) -> tuple[int, int]:
        """The stretch without gaps around a sample."""
        after = int(np.clip(np.searchsorted(self.edges, sample, "right"), 1, len(self.edges) - 1))
        return int(self.edges[after - 1]), int(self.edges[after])

    def _breaks(self) -> np.ndarray:
        """Where the daemon's filters would start afresh."""
        return np.union1d(self.edges, np.flatnonzero(np.diff(self.faults == Fault.NONE)) + 1)[1:-1]

    def _without_offset(self, row: np.ndarray, breaks: np.ndarray) -> np.ndarray:
        return np.concatenate([remove_offset(piece, self._highpass_hz, self.rate) for piece in np.split(row, breaks)])

    def _mark_artefacts(self) -> None:
        """Mark what the daemon would refuse, so that it is not learnt from either."""
        sound, breaks = self.faults == Fault.NONE, self._breaks()
        if not sound.any():
            return
        hop = round(0.05 * self.rate)
        hops = np.arange(0, len(sound), hop)
        counted = np.logical_or.reduceat(sound, hops)

        def loud_hops(row: np.ndarray) -> np.ndarray:
            broad = self._without_offset(row, breaks) * sound
            signals = band_pass(broad, quality_sos(self.rate)), broad
            band, power = (np.add.reduceat(x * x, hops) / hop for x in signals)
            usual_band, usual_power = (np.median(uniform_filter1d(x, 20)[counted]) for x in (band, power))
            peak = np.maximum.reduceat(np.abs(broad), hops)
            return (band > BAND_LIMIT**2 * usual_band) | (peak**2 > PEAK_LIMIT**2 * usual_power)

        loud = np.any(parallel_map(loud_hops, list(self.signal)), axis=0)
        self.faults[np.repeat(loud, hop)[: len(sound)] & sound] = Fault.ARTEFACT
