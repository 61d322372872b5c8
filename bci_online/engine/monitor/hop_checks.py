"""The checks that one hop is enough for: impossible values, filled-in samples and an abrupt change."""

import math

import numpy as np

from ...base.jit import hot, inner
from .conditioning import (
    PAIR_ROUGHNESS,
    PEAK,
    POWER,
    RESTART,
    RESTART_NOTCHES,
    ROUGHNESS,
    SAMPLED,
    WINDOW_POWER,
    Conditioner,
)
from .verdicts import ARTEFACT, FLAT, GOOD, NOT_A_NUMBER, WEAK

BAND_LIMIT = 15.0  # times the typical RMS, over one hop
PEAK_LIMIT = 50.0  # times the typical broadband RMS, in one sample
WEAK_LIMIT = 1 / 20  # times the typical RMS, over a window
FLAT_SAMPLES = 10  # fewer equal values in a row do occur in coarsely quantised EEG
# A change counts if three quarters of the channels show one of these, against their usual roughness:
ABRUPT, ABRUPT_PAIR = 12.0, 6.0  # they, or their differences from the next, are this many times rougher
UNRELATED, PARTED = 0.8, 3.0  # the differences are about as rough as the channels, and much more so than usual
FUSED = 30.0  # or far less so
DISTURBED_PAIR = 8.0
FEWEST_FOR_PAIRS = 6  # channels: fewer differences agree by chance
ROUGHNESS_MEMORY_S = 3.0
STRAIGHT = 0.02  # a bend this small against a usual step at 160 Hz, in every channel at once, is not EEG
FILLED_S = (0.012, 0.06)  # the shortest filled stretch that is counted, and the shortest that spoils a window

IN_USE, LEFT_OUT, ABSENT = range(3)  # a channel's role
# The bits of what a hop shows. A change in only some channels merely calls for a closer look.
FAULT, MOST_CHANGED, ANY_CHANGED, FILLED, LONG_FILLED = 1, 2, 4, 8, 16

# Rows of the per-channel state. The limits are squares, in the input's unit.
_BAND, _PEAK, _WEAK, _FLAT_FOR, _LAST, _BEFORE_LAST, _OWN, _PAIR, _USUAL_OWN, _USUAL_PAIR, _LAST_FAULT = range(11)
_RUN, _FILLED, _LEARNT = range(3)  # counters: straight samples in a row, filled samples in all, hops of roughness


class HopChecks:
    """Judges each block. A channel that is not in use has its column zeroed while its values could do harm."""

    def __init__(self, conditioner: Conditioner, roles: np.ndarray, rate: float) -> None:
        self._conditioner, self._roles, self._rate = conditioner, roles, rate
        self.verdicts = np.zeros(len(roles), np.int8)
        self._state = np.zeros((_LAST_FAULT + 1, len(roles)))
        self._counters = np.zeros(3, np.int64)
        self.last_fault = self._state[_LAST_FAULT]  # the number of each channel's last faulty hop
        self.last_sample = self._state[_LAST]
        self.set_typical(None)

    @property
    def filled_samples(self) -> int:
        """Return how many samples so far were made up by the sender."""
        return int(self._counters[_FILLED])

    def set_typical(self, amplitude: np.ndarray | None) -> None:
        """Set the limits from the RMS in 8-25 Hz and over all frequencies, (2, C) in counts. None lifts them."""
        if amplitude is None:
            self._state[[_BAND, _PEAK]], self._state[_WEAK] = np.inf, 0
        else:
            band, broad = amplitude
            self._state[[_BAND, _PEAK, _WEAK]] = np.square([BAND_LIMIT * band, PEAK_LIMIT * broad, WEAK_LIMIT * band])

    def window_verdicts(self) -> np.ndarray:
        """Apply the limits to the whole last window, which came before they were known."""
        n, state = len(self.verdicts), self._state
        loudest = self._conditioner.levels[..., :n].max(axis=0)
        verdicts = np.where(self._conditioner.measures[WINDOW_POWER, :n] < state[_WEAK], WEAK, GOOD)
        verdicts[(loudest[POWER] > state[_BAND]) | (loudest[PEAK] > state[_PEAK])] = ARTEFACT
        return verdicts

    def compile(self) -> None:
        """Judge a block and forget it, so that the first real one waits for no compiler."""
        block = self._conditioner.compile()
        self.judge(block, 0, 0, 0, False)
        self._state[_FLAT_FOR:], self._counters[:], self.verdicts[:] = 0, 0, GOOD

    def judge(self, block: np.ndarray, slot: int, hop: int, good_hops: int, learn: bool) -> int:
        """Return the flags of a block that follows so many `good_hops`. With `learn`, it counts as usual."""
        conditioner = self._conditioner
        return _judge(
            block,
            slot,
            hop,
            good_hops,
            learn,
            self._rate,
            self._roles,
            conditioner.levels,
            conditioner.measures,
            self._state,
            self._counters,
            self.verdicts,
            conditioner.restarts,
            conditioner.signal,
        )


@hot
def _judge(
    block: np.ndarray,
    slot: int,
    hop: int,
    good_hops: int,
    learn: bool,
    rate: float,
    roles: np.ndarray,
    levels: np.ndarray,
    measures: np.ndarray,
    state: np.ndarray,
    counters: np.ndarray,
    verdicts: np.ndarray,
    restarts: np.ndarray,
    signal: np.ndarray,
) -> int:
    count, found = len(block), _find_filled(block, rate, roles, measures, state, counters)
    for c in range(len(roles)):
        still = 1
        while still < count and abs(block[still, c] - block[0, c]) <= 1e-11 * abs(block[0, c]):
            still += 1
        if count == 1 and block[0, c] != state[_LAST, c]:
            still = 0
        state[_FLAT_FOR, c] = state[_FLAT_FOR, c] + count if still == count else 0
        state[_BEFORE_LAST, c] = block[count - 2, c] if count > 1 else state[_LAST, c]
        state[_LAST, c] = block[count - 1, c]
        power = levels[slot, POWER, c]
        if not math.isfinite(power):
            verdict = NOT_A_NUMBER
        elif state[_FLAT_FOR, c] >= FLAT_SAMPLES:
            verdict = FLAT
        elif power > state[_BAND, c] or levels[slot, PEAK, c] > state[_PEAK, c]:
            verdict = ARTEFACT
        elif good_hops + 1 >= len(levels) and measures[WINDOW_POWER, c] < state[_WEAK, c]:
            verdict = WEAK
        elif verdicts[c] == WEAK and power < state[_WEAK, c]:
            verdict = WEAK  # until it is really back, so that the next window holds none of it
        else:
            verdict = GOOD
        verdicts[c] = GOOD if roles[c] == ABSENT else verdict
        if verdict != GOOD:
            state[_LAST_FAULT, c] = hop
            restarts[c] = RESTART_NOTCHES if verdict in (NOT_A_NUMBER, FLAT) else RESTART
            if roles[c] == IN_USE:
                found |= FAULT
        if verdict != GOOD or roles[c] == ABSENT:
            for t in range(count):
                signal[t, c] = 0
    if good_hops and not found & FAULT:
        found |= _find_change(measures, count / rate, learn, roles, state, counters)
    return found


@inner
def _find_filled(
    block: np.ndarray, rate: float, roles: np.ndarray, measures: np.ndarray, state: np.ndarray, counters: np.ndarray
) -> int:
    """A sender hides lost packets by holding or interpolating, which makes every channel straight at once."""
    found, tolerance = 0, (STRAIGHT * min(160 / rate, 1.0) ** 2) ** 2
    shortest, long = max(round(FILLED_S[0] * rate), 2), round(FILLED_S[1] * rate)
    for t in range(len(block)):
        straight = False
        for c in range(min(len(roles), SAMPLED)):
            if roles[c] == IN_USE:
                last = block[t - 1, c] if t else state[_LAST, c]
                before = block[t - 2, c] if t > 1 else state[_LAST if t else _BEFORE_LAST, c]
                bend = block[t, c] - 2 * last + before
                roughness = min(state[_USUAL_OWN, c], measures[ROUGHNESS, c])
                straight = block[t, c] == last or bend * bend <= tolerance * roughness
                if not straight:
                    break
        counters[_RUN] = counters[_RUN] + 1 if straight else 0
        if counters[_RUN] >= shortest:
            counters[_FILLED] += shortest if counters[_RUN] == shortest else 1
            found |= FILLED | LONG_FILLED if counters[_RUN] >= long else FILLED
    return found


@inner
def _find_change(
    measures: np.ndarray, hop_s: float, learn: bool, roles: np.ndarray, state: np.ndarray, counters: np.ndarray
) -> int:
    """Return whether most channels have just changed in kind, as when the cap comes off or the jaw is clenched."""
    settled = counters[_LEARNT] * hop_s >= 0.5
    quick = min(hop_s / 0.045, 1.0)
    n, judged, strange, any_changed = min(len(roles), SAMPLED), 0, 0, False
    for c in range(n):
        paired = c + 1 < n and roles[c + 1] == IN_USE
        if roles[c] == IN_USE and math.isfinite(measures[ROUGHNESS, c]):
            state[_OWN, c] += quick * (measures[ROUGHNESS, c] - state[_OWN, c])
            if paired and math.isfinite(measures[PAIR_ROUGHNESS, c]):
                state[_PAIR, c] += quick * (measures[PAIR_ROUGHNESS, c] - state[_PAIR, c])
                own, pair = state[_OWN, c] / state[_USUAL_OWN, c], state[_PAIR, c] / state[_USUAL_PAIR, c]
                unrelated = state[_PAIR, c] > UNRELATED * state[_OWN, c] and pair > PARTED * min(own, 1.0)
                related_otherwise = pair > ABRUPT_PAIR or unrelated or pair < own / FUSED
                strange += own > ABRUPT or related_otherwise if n >= FEWEST_FOR_PAIRS else own > ABRUPT_PAIR
                any_changed |= not 1 / FUSED < pair < DISTURBED_PAIR or own < 1 / ABRUPT
                judged += 1
    if learn:
        counters[_LEARNT] += 1
        slow = max(hop_s / ROUGHNESS_MEMORY_S, 1 / counters[_LEARNT])
        for recent, usual in ((_OWN, _USUAL_OWN), (_PAIR, _USUAL_PAIR)):
            for c in range(n):
                value = state[recent, c]
                if settled and state[usual, c] > 0:  # one spike must not blunt the check
                    value = min(value, 3 * state[usual, c])
                state[usual, c] += slow * (value - state[usual, c])
    if not settled:
        return 0
    return (MOST_CHANGED if judged and 4 * strange >= 3 * judged else 0) | (ANY_CHANGED if any_changed else 0)
