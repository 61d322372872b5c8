"""Picks the model's channels out of chunks of any size, resampling causally if need be."""

import numpy as np

from ..base.jit import hot

ZERO_CROSSINGS = 6  # on each side; also the delay, in samples at the lower rate
PHASES = 256


class Intake:
    """Copies columns of the input into blocks."""

    def __init__(self, columns: list[int]) -> None:
        self._columns = np.array(columns, np.uint64)
        self._leading = columns == list(range(len(columns)))

    def reset(self) -> None:
        """Forget the past."""

    def fill(self, chunk: np.ndarray, start: int, block: np.ndarray, filled: int) -> tuple[int, int]:
        """Move samples from `chunk[start:]` to `block[filled:]` until one ends. Returns both new positions."""
        count = _copy(chunk, start, self._columns, self._leading, block, filled)
        return start + count, filled + count


class ResamplingIntake(Intake):
    """A windowed-sinc resampler for any ratio. An output depends on no input later than its own time."""

    def __init__(self, columns: list[int], rate_in: float, rate_out: float) -> None:
        super().__init__(columns)
        self._ratio = rate_in / rate_out
        stretch = max(self._ratio, 1.0)
        half = ZERO_CROSSINGS * stretch
        lags = np.arange(int(2 * half) + 1) + np.arange(PHASES + 1)[:, None] / PHASES - half
        window = np.i0(7.0 * np.sqrt(np.maximum(1 - (lags / half) ** 2, 0))) * (np.abs(lags) <= half)
        taps = np.sinc(0.95 * lags / stretch) * window
        self._taps = taps / taps.sum(axis=1, keepdims=True)  # each phase passes an offset unchanged
        self._ring = np.zeros((taps.shape[1], len(columns)))
        self._counts = np.zeros(2, np.int64)

    def reset(self) -> None:
        self._counts[:] = 0

    def fill(self, chunk: np.ndarray, start: int, block: np.ndarray, filled: int) -> tuple[int, int]:
        return _resample(chunk, start, self._columns, self._ratio, self._taps, self._ring, self._counts, block, filled)


def resample(signal: np.ndarray, rate_in: float, rate_out: float) -> np.ndarray:
    """Resample a whole signal, (samples, channels), as the daemon would."""
    out = np.empty((int(len(signal) * rate_out / rate_in) + 2, signal.shape[1]))
    intake = ResamplingIntake(list(range(signal.shape[1])), rate_in, rate_out)
    return out[: intake.fill(np.ascontiguousarray(signal, float), 0, out, 0)[1]]


@hot
def _copy(chunk: np.ndarray, start: int, columns: np.ndarray, leading: bool, block: np.ndarray, filled: int) -> int:
    count = min(len(chunk) - start, len(block) - filled)
    for t in range(count):
        source, target = chunk[start + t], block[filled + t]
        if leading:
            for c in range(len(columns)):
                target[c] = source[c]
        else:
            for c in range(len(columns)):
                target[c] = source[columns[c]]
    return count


@hot
def _resample(
    chunk: np.ndarray,
    start: int,
    columns: np.ndarray,
    ratio: float,
    taps: np.ndarray,
    ring: np.ndarray,
    counts: np.ndarray,
    block: np.ndarray,
    filled: int,
) -> tuple[int, int]:
    length = len(ring)
    while filled < len(block):
        position = (counts[1] + 1) * ratio - 1 if ratio > 1 else counts[1] * ratio
        newest = int(position)
        while counts[0] <= newest:
            if start == len(chunk):
                return start, filled
            # The first sample fills the whole ring, so that an offset makes no step.
            for slot in range(counts[0] % length, counts[0] % length + 1 if counts[0] else length):
                for c in range(len(columns)):
                    ring[slot, c] = chunk[start, columns[c]]
            counts[0] += 1
            start += 1
        weights, target = taps[int((position - newest) * PHASES + 0.5)], block[filled]
        target[:] = 0.0
        for lag in range(length):
            source, weight = ring[(newest - lag) % length], weights[lag]
            for c in range(len(columns)):
                target[c] += weight * source[c]
        counts[1] += 1
        filled += 1
    return start, filled
