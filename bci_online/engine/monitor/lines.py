"""Narrow lines in the spectrum: mains hum, and interference from radios and power supplies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.jit import hot
from .conditioning import QUALITY_HZ, notch_sos

LOWEST_HZ = 14.0  # below this, a narrow peak may be the person's own rhythm
DECODED_HZ = 35.0  # the decoders' bands end here
MOST_LINES = 4
# A line is worth removing from this power on, against the channel's in 8-25 Hz.
WEIGHT_INSIDE, WEIGHT_ABOVE = 0.04, 4.0
OVER_CALIBRATION = 1.5  # above the bands, its RMS must also be this many times all that the calibration had
# How far it must stand above the bins on both sides. Over one second a beta burst is narrow too.
IN_ONE_SECOND, IN_FOUR_SECONDS, ON_AVERAGE, ABOVE_BANDS = 1000.0, 100.0, 7.0, 30.0
AVERAGED = (3, 4)  # periodograms of four seconds: the fewest that count as an average, and its memory
HINT = 8.0  # as ON_AVERAGE, in one periodogram: enough to look again soon
GONE_S = 30.0
_NOT_ABOVE_BANDS = np.full(1, np.inf)


@dataclass
class Line:
    frequency: float
    channel: int = 0  # where it is strongest
    seen_s: float = -math.inf


class Lines:
    """The lines to remove. A notch stays once it is set, so that a line that comes and goes costs one window only."""

    def __init__(self, rate: float, known: Sequence[float]) -> None:
        self._rate = rate
        self.lines = [Line(frequency) for frequency in known if frequency < rate / 2][:MOST_LINES]
        self._average, self._averaged = np.zeros((1, 1)), 0
        self.hinted = False  # whether the last long periodogram may show a new line
        _lines(np.ones((1, 64)), 1.0, IN_ONE_SECOND, np.zeros(1))  # compiles it

    def sos(self) -> np.ndarray:
        return notches([line.frequency for line in self.lines], self._rate)

    def search(
        self, power: np.ndarray, step_hz: float, channels: np.ndarray, floors: np.ndarray, now_s: float, ratio: float
    ) -> bool:
        """Note the lines in `power`, (channels, bins). Above the bands each channel's must exceed its `floors`.

        Returns whether `sos` has changed.
        """
        changed = False
        for frequency, row, _ in _lines(power, step_hz, ratio, floors):
            line = self._line_at(frequency)
            if line is None:
                if len(self.lines) == MOST_LINES:
                    continue
                self.lines.append(line := Line(frequency))
                changed = True
            elif step_hz < 0.5 and abs(line.frequency - frequency) > _width(frequency) / 50:
                line.frequency, changed = (line.frequency + frequency) / 2, True
            line.channel, line.seen_s = int(channels[int(row)]), now_s
        return changed

    def search_average(self, power: np.ndarray, step_hz: float, channels: np.ndarray, now_s: float) -> bool:
        """As `search`, for a line so faint that only the mean over `channels` and over several calls shows it."""
        # Of logarithms, so that one loud stretch neither makes a line nor hides one.
        logarithms = np.log(power.sum(axis=0, keepdims=True) + 1e-100)
        self._averaged += 1
        self._average = self._average + (logarithms - self._average) / min(self._averaged, AVERAGED[1])
        self.hinted = any(
            self._line_at(frequency) is None
            for frequency, _, _ in _lines(np.exp(logarithms), step_hz, HINT, _NOT_ABOVE_BANDS)
        )
        if self._averaged < AVERAGED[0]:
            return False
        return self.search(np.exp(self._average), step_hz, channels, _NOT_ABOVE_BANDS, now_s, ON_AVERAGE)

    def present(self, now_s: float) -> list[Line]:
        return [line for line in self.lines if now_s - line.seen_s < GONE_S]

    def _line_at(self, frequency: float) -> Line | None:
        return next((line for line in self.lines if abs(line.frequency - frequency) < _width(frequency)), None)


def notches(frequencies: Sequence[float], rate: float) -> np.ndarray:
    """One second-order section for each line."""
    return np.array([notch_sos(frequency, _width(frequency), rate) for frequency in frequencies], float).reshape(-1, 6)


def distinct(frequencies: Sequence[float]) -> tuple[float, ...]:
    """The lines of several recordings, each once; those that most of them have, if there are too many."""
    groups: list[list[float]] = []
    for frequency in sorted(frequencies):
        if groups and frequency - groups[-1][0] < _width(frequency) / 2:
            groups[-1].append(frequency)
        else:
            groups.append([frequency])
    return tuple(sorted(float(np.median(group)) for group in sorted(groups, key=len, reverse=True)[:MOST_LINES]))


def _width(frequency: float) -> float:
    """Of a notch, in Hz. Mains wanders and is far from the bands, so its notch is wide."""
    return 4.0 if frequency > DECODED_HZ + 5 else 1.0


def describe(line: Line, rate: float) -> str:
    """The warning. It names no amplitude, so that it does not change from second to second."""
    for mains in (50, 60):
        if abs(line.frequency - min(mains, rate - mains)) < 2:  # a low rate folds it down
            return (
                f"Mains hum at {mains} Hz is being removed. "
                "To lessen it, check the ground electrode and move away from power cables."
            )
    return (
        f"A line of interference at {line.frequency:.0f} Hz is being removed. "
        "It may come from the amplifier's radio, a charger or a screen."
    )


def _lines(power: np.ndarray, step_hz: float, ratio: float, floors: np.ndarray) -> list[list[float]]:
    found = np.empty((MOST_LINES, 3))
    return list(found[: _find(power, step_hz, ratio, floors, found)].tolist())


@hot
def _find(power: np.ndarray, step_hz: float, ratio: float, floors: np.ndarray, found: np.ndarray) -> int:
    """Fill rows of `found` with each line's frequency, strongest channel and power there. Returns their number."""
    bins, count, far = power.shape[1], 0, 6 if step_hz > 0.5 else 10
    for c in range(len(power)):
        row, band = power[c], 0.0
        for at in range(round(QUALITY_HZ[0] / step_hz), round(QUALITY_HZ[1] / step_hz)):
            band += row[at]
        for at in range(round(LOWEST_HZ / step_hz), bins - 1):
            inside = at * step_hz <= DECODED_HZ
            own = row[at - 1] + row[at] + row[at + 1]
            if own <= (WEIGHT_INSIDE * band if inside else max(WEIGHT_ABOVE * band, floors[c])):
                continue
            if row[at] < row[at - 1] or row[at] <= row[at + 1]:
                continue
            below = above = 0.0
            for distance in range(3, far + 1):
                below += row[at - distance]
                above += row[at + distance] if at + distance < bins else 0.0
            if row[at] * (far - 2) < (ratio if inside else ABOVE_BANDS) * max(below, above):
                continue
            left, middle, right = math.sqrt(row[at - 1]), math.sqrt(row[at]), math.sqrt(row[at + 1])
            frequency = (at + 2 * (right - left) / (left + 2 * middle + right)) * step_hz  # exact for a Hann taper
            index = 0
            while index < count and abs(found[index, 0] - frequency) >= 1:
                index += 1
            if index < len(found) and (index == count or own > found[index, 2]):
                found[index, 0], found[index, 1], found[index, 2] = frequency, c, own
                count = max(count, index + 1)
    return count
