"""The input's unit, and how loud its channels typically are."""

import math

import numpy as np

from ...eeg.units import TYPICAL_UV, fitting_scale, nearest_scale
from .conditioning import PEAK, WINDOW_POWER, Conditioner
from .debounce import Debounce
from .expected import ExpectedSignal
from .hop_checks import HopChecks
from .verdicts import ARTEFACT, WEAK

EEG_UV = (0.2, 100.0)  # the typical channel's 8-25 Hz RMS that is believed
MEMORY_LOOKS = 60
WRONG_S, BACK_S = 5.0, 0.6  # after the first with most channels too loud or too weak, the level is found anew
_CURE = "Check the cap, or give the microvolts per count with --unit."


class Level:
    """Sets the limits of `checks`.

    With a baseline, each channel is held to its own amplitude there. Without one, to the typical channel's so far.
    """

    def __init__(
        self, conditioner: Conditioner, checks: HopChecks, scale: float | None, expected: ExpectedSignal | None
    ) -> None:
        self._conditioner, self._checks, self._given, self._expected = conditioner, checks, scale, expected
        self.typical: np.ndarray | None
        self.forget()

    def expect(self, expected: ExpectedSignal | None) -> None:
        """Hold the channels to a baseline that has arrived in mid-sitting. The unit stays as it was found."""
        self._expected = expected
        if expected:
            self.typical = expected.amplitude
            self._apply()

    def forget(self) -> None:
        """Find again whatever was not given."""
        self.scale = self._given or 0.0  # microvolts per count; 0 until it is known
        self.typical = self._expected.amplitude if self._expected else None  # (2, C) in microvolts
        self._looks, self._wrong = 0, Debounce(WRONG_S, BACK_S)
        self._apply()

    def amplitudes(self) -> np.ndarray:
        """Return the last window's RMS in the quality band and over all frequencies, (2, C), in the input's unit."""
        n, conditioner = len(self._checks.verdicts), self._conditioner
        broad = conditioner.levels[:, PEAK, :n].mean(axis=0, dtype=float) / 4  # a hop's peak is about twice the RMS
        return np.sqrt([conditioner.measures[WINDOW_POWER, :n], broad])

    def find_unit(self, used: np.ndarray, counts: bool) -> str:
        """Find the unit from the first full window. Returns why no unit fits, or an empty string."""
        if self._expected:
            ratio = self._ratio(self._expected, used)
            self.scale = fitting_scale(ratio, 1.0, counts) or 0.0
            if not self.scale:
                return f"The amplitude is {ratio:.2g} times the calibration's, which no unit explains. {_CURE}"
        else:
            amplitudes = self.amplitudes()
            middle = np.median(amplitudes[:, used], axis=1)
            band = float(middle[0])
            if not 0 < band < math.inf:
                return "There is no signal. Check the cap and the amplifier."
            if self._given and not EEG_UV[0] <= band * self._given <= EEG_UV[1]:
                return f"The amplitude is {band * self._given:.2g} µV, and EEG's is 1 to 50. {_CURE}"
            self.scale = self._given or fitting_scale(band, TYPICAL_UV, counts) or nearest_scale(band, TYPICAL_UV)
            self.typical = np.broadcast_to(middle[:, None] * self.scale, amplitudes.shape)
        self._apply()
        return ""

    def follow(self, used: np.ndarray) -> None:
        """Without a baseline, take a window that has passed every check as the sitting's own past."""
        if not self._expected and self.typical is not None:
            self._looks += 1
            middle = np.median(self.amplitudes()[:, used], axis=1)[:, None] * self.scale
            self.typical = self.typical * (middle / self.typical) ** (1 / min(self._looks, MEMORY_LOOKS))
            self._apply()

    def doubt(self, now_s: float) -> None:
        """Note a faulty hop. If such hops go on and on, the first window may itself have been the artefact."""
        verdicts = self._checks.verdicts
        most = 2 * np.count_nonzero((verdicts == WEAK) | (verdicts == ARTEFACT)) > len(verdicts)
        if self._wrong.update(bool(most), now_s) and (
            not self._expected or fitting_scale(self._ratio(self._expected, slice(None)), 1.0, False)
        ):
            self.forget()

    def _ratio(self, expected: ExpectedSignal, used: np.ndarray | slice) -> float:
        """Return the typical channel's amplitude, in the input's unit, against its baseline."""
        return float(np.median((self.amplitudes()[0] / expected.amplitude[0])[used]))

    def _apply(self) -> None:
        in_counts = self.typical / self.scale if self.scale and self.typical is not None else None
        self.settled = in_counts is not None
        self._checks.set_typical(in_counts)
