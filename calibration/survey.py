"""The signal monitor's pass over a recording: what was wrong when, and with which electrode."""

import itertools
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from bci_online.engine.monitor import Feed, Monitor, verdicts


class Fault(IntEnum):
    """Where a trial has several, the first is named."""

    NONE = 0
    MARKED_BAD = 1
    NOT_A_NUMBER = 2
    FLAT = 3
    ARTEFACT = 4
    NOISE = 5
    ELECTRODE = 6


FAULT_WORDS = {
    Fault.MARKED_BAD: "marked bad",
    Fault.NOT_A_NUMBER: "not a number",
    Fault.FLAT: "flat or zero-padded",
    Fault.ARTEFACT: "large artefact",
    Fault.NOISE: "noise, not EEG",
    Fault.ELECTRODE: "bad electrode",
}
# For each of the monitor's verdicts: the fault, and how many seconds before the verdict it may have begun.
_MEANINGS = {
    verdicts.NOT_A_NUMBER: (Fault.NOT_A_NUMBER, 0.0),
    verdicts.FLAT: (Fault.FLAT, 0.1),
    verdicts.ARTEFACT: (Fault.ARTEFACT, 0.0),
    verdicts.WEAK: (Fault.FLAT, 1.0),
    verdicts.NOISY: (Fault.ELECTRODE, 2.0),
    verdicts.UNRELATED: (Fault.ELECTRODE, 2.0),
    verdicts.BRIDGED: (Fault.ELECTRODE, 2.0),
}
NOISE_UNSEEN_S = 1.5
BLAMED = 0.25  # of the time for which the worst electrode was faulty
CHUNK = 8192  # samples; bounds the copy that is made


@dataclass(frozen=True)
class Survey:
    whole: np.ndarray  # for each sample, a Fault of the cap as a whole
    electrodes: np.ndarray  # (samples, channels), the monitor's verdict where only a few channels were bad
    lines: list[float]
    faulty: np.ndarray  # (channels, verdicts): for how many samples each had that verdict, alone or with others

    def tolerate_noise(self, columns: list[int]) -> None:
        """In channels that are not decoded, only impossible values need cost a trial or the electrode."""
        own = self.electrodes[:, columns]
        self.electrodes[:, columns] = np.where(own < verdicts.NOISY, own, verdicts.GOOD)
        self.faulty[columns, verdicts.NOISY :] = 0

    def faults(self, columns: list[int]) -> np.ndarray:
        """Return each sample's Fault, if only these channels count."""
        faults = self.whole.copy()
        own = self.electrodes[:, columns]
        for verdict in np.unique(own[own > 0])[::-1].tolist():
            faults[(own == verdict).any(axis=1) & (self.whole == Fault.NONE)] = _MEANINGS[verdict][0]
        return faults


def survey(signal: np.ndarray, channels: list[str], rate: float, edges: np.ndarray, skipped: np.ndarray) -> Survey:
    """Run the monitor over `signal`, (channels, samples), with gaps at `edges`, passing over `skipped` samples."""
    feed = Feed(channels, rate)
    monitor, n_samples = feed.monitor, signal.shape[1]
    faulty = np.zeros((len(channels), len(verdicts.VERDICTS)), int)
    found = Survey(np.zeros(n_samples, np.int8), np.zeros((n_samples, len(channels)), np.int8), [], faulty)
    for first, last in itertools.pairwise(np.union1d(edges, np.flatnonzero(np.diff(skipped)) + 1).tolist()):
        if skipped[first]:
            continue
        feed.reset()
        begin, judged = first, bool(monitor.scale)
        for start in range(first, last, CHUNK):
            for position, usable in feed.hops(signal[:, start : min(start + CHUNK, last)].T):
                end = start + position
                if not usable or monitor.left_out:
                    # Until the level is known, a verdict is about the whole second before it.
                    _note(found, monitor, rate, first, begin if judged else max(end - round(rate), first), end)
                begin, judged = end, bool(monitor.scale)
        if first < begin < last:  # the samples that fill no hop
            found.whole[begin:last], found.electrodes[begin:last] = found.whole[begin - 1], found.electrodes[begin - 1]
    found.lines.extend(monitor.lines)
    return found


def blame(surveys: list[Survey], channels: list[str], columns: list[int]) -> str:
    """Return which of these electrodes were faulty for longest, and the cure; empty if none was."""
    faulty = np.sum([each.faulty for each in surveys], axis=0)[columns] if surveys else np.zeros((1, 1))
    samples = faulty.sum(axis=1)
    if not samples.any():
        return ""
    worst = np.where(samples >= BLAMED * samples.max(), faulty.argmax(axis=1), verdicts.GOOD)
    return f"{verdicts.name_faults([channels[column] for column in columns], worst)} {verdicts.cure(worst)}"


def _note(found: Survey, monitor: Monitor, rate: float, first: int, begin: int, end: int) -> None:
    """Mark the hop from `begin` to `end`, and as much before it, back to `first`, as the fault may have lasted."""

    def since(seconds: float) -> slice:
        return slice(max(begin - round(seconds * rate), first), end)

    proven = monitor.proven_faults()
    bad = np.flatnonzero(proven).tolist()
    found.faulty[bad, proven[bad]] += end - begin
    if monitor.is_noise:
        found.whole[since(NOISE_UNSEEN_S)] = Fault.NOISE
    elif len(bad) > max(len(proven) // 4, 1):
        fault, earlier_s = _MEANINGS[int(proven[bad].min())]
        found.whole[since(earlier_s)] = fault
    elif bad:
        for column in bad:
            marks = found.electrodes[since(_MEANINGS[int(proven[column])][1]), column]
            marks[marks == verdicts.GOOD] = proven[column]
    elif monitor.reason:
        found.whole[since(0.1)] = Fault.FLAT if monitor.radio_lost else Fault.ARTEFACT
