"""Whether the signal has the baseline's reference, judged by the power that all channels have in common."""

import math
from collections.abc import Sequence

import numpy as np

from ...base.jit import hot
from .electrodes import median

CHANGE = 4.0  # times more or less than in the baseline
MEMORY_S = 3
WARNING = "The reference seems to differ from the calibration's. Decoding allows for that."


class Reference:
    def __init__(self, expected: np.ndarray) -> None:
        self._expected, self._scratch = expected, np.zeros(len(expected))
        self._change, self._looks = 0.0, 0
        self.changed = False
        _common(expected, np.ones(len(expected), bool), self._scratch)  # compiles it

    def look(self, covariance: np.ndarray, sound: np.ndarray, flat: Sequence[int]) -> None:
        """Take one more second's covariance, of which the `sound` channels count. Those in `flat` are constant."""
        ratio = _common(covariance, sound, self._scratch) / _common(self._expected, sound, self._scratch)
        if len(flat) == 1 and self._is_reference(flat[0], covariance, sound):
            ratio = 1e-3
        self._looks += 1
        self._change += (min(max(math.log(ratio), -3.0), 3.0) - self._change) / min(self._looks + 0.5, MEMORY_S + 1)
        self.changed = abs(self._change) > math.log(CHANGE) * (0.5 if self.changed else 1)

    def _is_reference(self, channel: int, covariance: np.ndarray, sound: np.ndarray) -> bool:
        """A flat channel may be dead, or be the reference. Then the others are the weaker the nearer they are."""
        usual, today = self._expected.diagonal(), covariance.diagonal()[sound] + 1e-100
        against_it = usual + usual[channel] - 2 * self._expected[channel]
        if_reference, if_dead = (np.log(today / np.maximum(power[sound], 1e-9)).std() for power in (against_it, usual))
        return bool(if_reference < 0.7 * if_dead)


@hot
def _common(covariance: np.ndarray, sound: np.ndarray, scratch: np.ndarray) -> float:
    """Return the power of the channels' mean against the typical channel's without it."""
    n, shared = 0, 0.0
    for c in range(len(sound)):
        n += sound[c]
    if n < 3:
        return 1.0
    count = 0
    for c in range(len(sound)):
        if sound[c]:
            with_mean = 0.0
            for other in range(len(sound)):
                with_mean += covariance[c, other] / n if sound[other] else 0.0
            scratch[count], shared = covariance[c, c] - 2 * with_mean, shared + with_mean / n
            count += 1
    return max(shared, 0.0) / max(median(scratch, n) + shared, 1e-100) + 0.02
