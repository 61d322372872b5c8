"""How well each channel is predicted by the others, over the last second.

The skull blurs EEG, so two other electrodes explain most of any one. What they leave unexplained is large for a loose
electrode, everything for one that is off, and next to nothing across a bridge. The predictors are chosen afresh from
the second itself, so names, order, gains and the reference do not matter.
"""

import math
from typing import Any

import numpy as np

from ...base.jit import hot, inner
from ...numerics.lanes import WIDTH, load, padded, splat, store
from .verdicts import BRIDGED, GOOD, NOISY, UNRELATED

NOISY_RATIO, NOISY_SHARE = 4.0, 0.4  # unexplained RMS against the usual, and against the channel's own RMS
UNRELATED_SHARE, UNRELATED_SHARE_OF_FEW, IDENTICAL_SHARE = 0.8, 0.9, 0.05
UNRELATED_SHARE_IF_QUIET = 0.92
RETURN_MARGIN = 0.75  # a channel that was left out must be this much within the limits
BRIDGE = 1e-3  # power of the difference of two channels against their own
BRIDGE_DROP = 1 / 30  # and against that in the baseline, since many a baseline has bridges of its own
COPY = 1e-5  # the same, where there is no calibration
MUSCLES = 2.5  # without a baseline, how much less predictable a channel at the rim of the cap may be
MANY = 8  # from this many channels on, EEG is always related

AMPLITUDE, UNEXPLAINED, _USUAL, _USUAL_SHARE, _COUNTS, _SCRATCH = range(6)  # rows of `measures`


class Electrodes:
    """Judges one group of channels. `expected` is their covariance in the baseline; a look takes `samples`."""

    def __init__(self, channels: np.ndarray, expected: np.ndarray | None, at_rim: np.ndarray, samples: int) -> None:
        n = len(channels)
        self.channels = channels
        self.verdicts = np.zeros(n, np.int8)
        self.measures = np.zeros((_SCRATCH + 1, n))
        self.covariance = np.zeros((n, n))
        self.unexplained = self.share = 0.0  # of the typical channel: RMS in the input's unit, and against its own
        self.usual_unexplained = self._usual_share = 0.0  # the same in the baseline, in microvolts
        self._bridge_limits = np.full((n, n), COPY)
        self._own, self._sums = padded((samples, n), np.float32), padded((n,), np.float32)
        everything = np.ones(n, bool)
        if expected is None:
            self.measures[_USUAL] = np.where(at_rim, MUSCLES, 1.0)
        else:
            self.usual_unexplained, self._usual_share, _ = _examine(
                expected, everything, self._bridge_limits, self.measures, self.verdicts
            )
            self.measures[_USUAL] = self.measures[UNEXPLAINED]
            self.measures[_USUAL_SHARE] = self.measures[UNEXPLAINED] / self.measures[AMPLITUDE]
            sums = np.add.outer(np.diag(expected), np.diag(expected))
            apart = 1 - 2 * expected / sums + np.eye(n)
            # Tighter than any of the baseline's, too: in a mix-up those turn up between other channels.
            self._bridge_limits = np.clip(BRIDGE_DROP * apart, 0, min(BRIDGE, apart.min() / 3))
        self.look(np.zeros((samples, channels.max() + 1), np.float32), everything)  # compiles it

    def look(self, band: np.ndarray, used: np.ndarray) -> int:
        """Judge `band`, (samples, all channels). Only those `used` predict. Returns how many of them are bad."""
        _covariance(band, self.channels, self._own, self._sums, self.covariance)
        self.unexplained, self.share, bad = _examine(
            self.covariance, used, self._bridge_limits, self.measures, self.verdicts
        )
        return bad

    def is_odd(self) -> bool:
        """Return whether the channels have next to nothing in common, or next to everything."""
        highest = UNRELATED_SHARE if len(self.channels) >= MANY else UNRELATED_SHARE_OF_FEW
        return not min(IDENTICAL_SHARE, self._usual_share / 2 or 1.0) < self.share < highest

    def is_noise(self, n_used: int, louder: float) -> bool:
        """Return whether the channels have too little in common.

        `louder` is their unexplained part against its past.
        """
        if self.share < UNRELATED_SHARE:
            return False
        if louder > 3:
            return True
        if n_used >= MANY:
            return self._usual_share < 0.7
        known_related = n_used > 3 or self._usual_share > 0  # three bipolar channels may share nothing
        return known_related and self.share > UNRELATED_SHARE_OF_FEW and self._usual_share < 0.55


@inner
def median(values: np.ndarray, count: int) -> float:
    """Sort the first `count` values and return their median, the lower one if there are two."""
    for end in range(1, count):
        value, at = values[end], end
        while at and values[at - 1] > value:
            values[at] = values[at - 1]
            at -= 1
        values[at] = value
    return values[(count - 1) // 2] if count else 0.0


@hot
def _covariance(
    band: np.ndarray, channels: np.ndarray, own: np.ndarray, sums: np.ndarray, covariance: np.ndarray
) -> None:
    count, width = own.shape
    for t in range(count):
        for c in range(len(channels)):
            own[t, c] = band[t, channels[c]]
    for c in range(len(channels)):
        for start in range(0, c + 1, WIDTH):
            total = splat(np.float32(0))
            for t in range(count):
                total = total + splat(own[t, c]) * load(own, t * width + start)
            store(sums, start, total)
        for other in range(c + 1):
            covariance[c, other] = covariance[other, c] = sums[other] / count


@inner
def _predict(covariance: np.ndarray, used: np.ndarray, measures: np.ndarray) -> None:
    """Write each channel's RMS, and what is left of it after regression on the two best other channels."""
    n, power = len(used), measures[_SCRATCH]
    for c in range(n):
        power[c] = covariance[c, c] if 0 < covariance[c, c] < math.inf else 0.0
    for c in range(n):
        first, explained, more = c, 0.0, 0.0
        for other in range(n):
            if covariance[c, other] ** 2 > explained * power[other] and used[other] and other != c and power[other]:
                first, explained = other, covariance[c, other] ** 2 / power[other]
        if first != c:
            inverse = 1 / power[first]
            for other in range(n):
                slope = covariance[first, other] * inverse
                shared = covariance[c, other] - slope * covariance[c, first]
                left = power[other] * (1 + 1e-6) - slope * covariance[first, other]
                if shared * shared > more * left and used[other] and other != c and left > 0:
                    more = shared * shared / left
        measures[AMPLITUDE, c] = math.sqrt(power[c])
        measures[UNEXPLAINED, c] = math.sqrt(max(power[c] - explained - more, 1e-8 * power[c]))


@hot
def _examine(
    covariance: np.ndarray, used: np.ndarray, bridge_limits: np.ndarray, measures: np.ndarray, verdicts: np.ndarray
) -> tuple[float, float, int]:
    _predict(covariance, used, measures)
    n, bad, scratch = len(used), 0, measures[_SCRATCH]
    amplitude, unexplained, usual = measures[AMPLITUDE], measures[UNEXPLAINED], measures[_USUAL]
    for c in range(n):
        verdicts[c], margin = GOOD, 1.0 if used[c] else RETURN_MARGIN**4
        for other in range(n if unexplained[c] < 0.1 * amplitude[c] or not used[c] else 0):  # else it has no twin
            both = amplitude[c] ** 2 + amplitude[other] ** 2
            close = (both - 2 * covariance[c, other]) * margin < bridge_limits[c, other] * both
            if close and other != c and (used[other] or not used[c]) and amplitude[c] and amplitude[other]:
                verdicts[c] = BRIDGED
        measures[_COUNTS, c] = used[c] and verdicts[c] == GOOD and amplitude[c] > 0
    typical = _median_ratio(unexplained, measures[_COUNTS], measures[_COUNTS], scratch)
    typical_share = _median_ratio(unexplained, amplitude, measures[_COUNTS], scratch)
    today = _median_ratio(unexplained, usual, measures[_COUNTS], scratch)
    for c in range(n):
        if verdicts[c] == GOOD and amplitude[c] > 0:
            # An outlier among today's channels and against its own baseline, where an edge is less predictable too.
            excess, share = unexplained[c] / max(typical, usual[c] * today), unexplained[c] / amplitude[c]
            margin = 1.0 if used[c] else RETURN_MARGIN
            stands_apart = typical_share < 0.35 or (typical_share < 0.6 and excess > 2.5 * margin)
            # An electrode beside the reference has little signal to share, but no more noise than the others.
            limit = UNRELATED_SHARE if excess > 2.5 or measures[_USUAL_SHARE, c] else UNRELATED_SHARE_IF_QUIET
            if share > limit * margin and stands_apart and measures[_USUAL_SHARE, c] < 0.6 and n > 3:
                verdicts[c] = UNRELATED
            elif excess > NOISY_RATIO * margin and share > NOISY_SHARE * margin:
                verdicts[c] = NOISY
        bad += used[c] and verdicts[c] != GOOD
    return typical, typical_share, bad


@inner
def _median_ratio(top: np.ndarray, bottom: np.ndarray, counts: np.ndarray, scratch: np.ndarray) -> float:
    """Return the median of `top / bottom` over the channels that count; 0 if there is none."""
    count: Any = np.intp(0)  # a plain 0 would have `median` compiled once more
    for c in range(len(counts)):
        if counts[c] and bottom[c] > 0:
            scratch[count] = top[c] / bottom[c]
            count += 1
    return median(scratch, count)
