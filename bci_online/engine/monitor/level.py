"""The input's unit, and how loud its channels typically are."""

import math

import numpy as np

from ...eeg.units import TYPICAL_UV, fitting_scale, nearest_scale
from .expected import Expected

EEG_UV = (0.2, 100.0)  # the typical channel's 8-25 Hz RMS; the real sets lie between 1 and 45
MEMORY_LOOKS = 30


class Level:
    """With a calibration, each channel is held to its own amplitude there. Without, to the typical channel's so far."""

    def __init__(self, n_channels: int, scale: float | None, expected: Expected | None) -> None:
        self._given, self._expected = scale, expected
        self._shape = (2, n_channels)
        self._looks = 0
        self.forget()

    def forget(self) -> None:
        """Find again whatever was not given."""
        self.scale = self._given or 0.0  # microvolts per count; 0 until it is known
        self.typical = self._expected.amplitude if self._expected else None  # (2, C) in microvolts
        self._looks = 0

    def in_counts(self) -> np.ndarray | None:
        """`typical` in the input's unit, once both are known."""
        return self.typical / self.scale if self.scale and self.typical is not None else None

    def settle(self, amplitude: np.ndarray, used: np.ndarray, counts: bool) -> str:
        """From one window's RMS, (2, C) in the input's unit. Returns why it fits no unit, or nothing."""
        if self._expected:
            ratio = float(np.median((amplitude[0] / self._expected.amplitude[0])[used]))
            self.scale = fitting_scale(ratio, 1.0, counts) or 0.0
            if self.scale:
                return ""
            return (
                f"The amplitude is {ratio:.2g} times the calibration's, which no unit explains. "
                "Check the cap, or give the microvolts per count with --unit."
            )
        middle = np.median(amplitude[:, used], axis=1)
        band = float(middle[0])
        if not 0 < band < math.inf:
            return "There is no signal. Check the cap and the amplifier."
        if self._given and not EEG_UV[0] <= band * self._given <= EEG_UV[1]:
            return (
                f"The amplitude is {band * self._given:.2g} µV, and EEG's is 1 to 50. "
                "Check the cap, or give the microvolts per count with --unit."
            )
        self.scale = self._given or fitting_scale(band, TYPICAL_UV, counts) or nearest_scale(band, TYPICAL_UV)
        self.typical = np.broadcast_to(middle[:, None] * self.scale, self._shape)
        return ""

    def follow(self, amplitude: np.ndarray, used: np.ndarray) -> None:
        """Take a window that passed every check as the sitting's own past."""
        if self.typical is not None:
            self._looks += 1
            middle = np.median(amplitude[:, used], axis=1)[:, None] * self.scale
            self.typical = self.typical * (middle / self.typical) ** (1 / min(self._looks, MEMORY_LOOKS))
