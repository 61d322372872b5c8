"""Whether the signal has the calibration's reference, judged by the power that all channels have in common."""

import math

import numpy as np

from ...jit import hot
from .electrodes import median

CHANGE = 4.0  # times more or less than in the calibration
MEMORY_S = 3
WARNING = "The reference seems to differ from the calibration's. Decoding allows for that."


class Reference:
    def __init__(self, expected: np.ndarray) -> None:
        self._expected, self._scratch = expected, np.zeros(len(expected))
        self._change, self._looks = 0.0, 0
        self.changed = False
        _common(expected, np.ones(len(expected), bool), self._scratch)  # compiles it

    def look(self, covariance: np.ndarray, sound: np.ndarray) -> None:
        """Take one more second's covariance, of which the `sound` channels count."""
        ratio = _common(covariance, sound, self._scratch) / _common(self._expected, sound, self._scratch)
        self._looks += 1
        self._change += (min(max(math.log(ratio), -3.0), 3.0) - self._change) / min(self._looks + 0.5, MEMORY_S + 1)
        self.changed = abs(self._change) > math.log(CHANGE) * (0.5 if self.changed else 1)


@hot
def _common(covariance: np.ndarray, sound: np.ndarray, scratch: np.ndarray) -> float:
    """The power of the channels' mean against the typical channel's without it."""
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
