"""The lines that the monitor removes from the signal, each with a notch."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...eeg.lines import MAINS_HZ, find_lines, folded
from .conditioning import QUALITY_HZ, notch_sos

DECODED_HZ = 35.0  # the decoders' bands end here
MOST_LINES = 4
# A line is worth a notch from this power on, against its channel's in 8-25 Hz: inside the bands, and above them.
WEIGHT_INSIDE, WEIGHT_ABOVE, WEIGHT_UNCALIBRATED = 0.04, 4.0, 25.0
# The prominence that a line needs after so many seconds of spectra. Over one second, a beta burst is narrow too.
PROMINENCE = {1: 1000.0, 4: 100.0, 8: 30.0, 12: 7.0, 16: 7.0}
PROMINENCE_ABOVE = 30.0  # is always enough above the bands
GONE_S = 30.0


@dataclass
class Line:
    frequency: float
    seen_s: float = -math.inf


class Lines:
    """A notch stays once it is set, so that a line that comes and goes costs one window only."""

    def __init__(self, rate: float, known: Sequence[float]) -> None:
        self._rate = rate
        self.lines = [Line(frequency) for frequency in known if frequency < rate / 2][:MOST_LINES]
        self._spectra: deque[np.ndarray] = deque(maxlen=4)  # logarithms, so that no loud stretch decides
        self.hinted = False  # whether the last long spectrum may show a new line

    def sos(self) -> np.ndarray:
        return notches([line.frequency for line in self.lines], self._rate)

    def search(self, power: np.ndarray, step_hz: float, floors: np.ndarray | None, now_s: float) -> bool:
        """Search `power`, (channels, bins), and return whether `sos` has changed.

        A spectrum of four seconds is averaged with those before it, which brings out a faint line.
        Above the bands, a line must also exceed its channel's `floors`, which come from the baseline.
        """
        frequencies, is_long = step_hz * np.arange(power.shape[1]), step_hz < 0.5
        total, seconds = power.sum(axis=0), 1
        if is_long:
            self._spectra.append(np.log(total + 1e-100))
            hints = find_lines(total, step_hz, PROMINENCE[16])
            self.hinted = any(hint <= DECODED_HZ and not self._line_at(hint) for hint in hints)
            total, seconds = np.exp(sum(self._spectra) / len(self._spectra)), 4 * len(self._spectra)
        ratios = np.where(frequencies > DECODED_HZ, min(PROMINENCE[seconds], PROMINENCE_ABOVE), PROMINENCE[seconds])
        changed = False
        for frequency in find_lines(total, step_hz, ratios):
            own = power[:, np.abs(frequencies - frequency) <= 1.5 * step_hz].sum(axis=1)
            band = power[:, round(QUALITY_HZ[0] / step_hz) : round(QUALITY_HZ[1] / step_hz)].sum(axis=1)
            above = WEIGHT_UNCALIBRATED * band if floors is None else np.maximum(WEIGHT_ABOVE * band, floors)
            if (own > (above if frequency > DECODED_HZ else WEIGHT_INSIDE * band)).any():
                changed |= self._note(frequency, now_s, precise=is_long)
        return changed

    def warnings(self, now_s: float) -> list[str]:
        """Return a sentence for each line. None names an amplitude, so they stay the same from second to second."""
        return [_describe(line.frequency, self._rate) for line in self.lines if now_s - line.seen_s < GONE_S]

    def _note(self, frequency: float, now_s: float, precise: bool) -> bool:
        """Add a line, or retune the notch that it falls in. Returns whether either was done."""
        if line := self._line_at(frequency):
            line.seen_s = now_s
            if retune := precise and abs(line.frequency - frequency) > _width(frequency) / 50:
                line.frequency = frequency
            return retune
        if room := len(self.lines) < MOST_LINES:
            self.lines.append(Line(frequency, now_s))
        return room

    def _line_at(self, frequency: float) -> Line | None:
        return next((line for line in self.lines if abs(line.frequency - frequency) < _width(frequency)), None)


def notches(frequencies: Sequence[float], rate: float) -> np.ndarray:
    """Return one second-order section for each line."""
    return np.array([notch_sos(frequency, _width(frequency), rate) for frequency in frequencies], float).reshape(-1, 6)


def distinct(frequencies: Sequence[float]) -> tuple[float, ...]:
    """Return the lines of several recordings, each once; if there are too many, those that most recordings have."""
    groups: list[list[float]] = []
    for frequency in sorted(frequencies):
        if groups and frequency - groups[-1][0] < _width(frequency) / 2:
            groups[-1].append(frequency)
        else:
            groups.append([frequency])
    return tuple(sorted(float(np.median(group)) for group in sorted(groups, key=len, reverse=True)[:MOST_LINES]))


def _width(frequency: float) -> float:
    """Return a notch's width in Hz. Mains wanders and is far from the bands, so its notch is wide."""
    return 4.0 if frequency > DECODED_HZ + 5 else 1.0


def _describe(frequency: float, rate: float) -> str:
    for mains in MAINS_HZ:
        if abs(frequency - folded(mains, rate)) < 2:
            return (
                f"Mains hum at {mains} Hz is being removed. "
                "To lessen it, check the ground electrode and move away from power cables."
            )
    return (
        f"A line of interference at {frequency:.0f} Hz is being removed. "
        "It may come from the amplifier's radio, a charger or a screen."
    )
