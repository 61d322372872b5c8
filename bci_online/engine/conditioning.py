"""Removes the offset, finds the unit and judges each channel's quality, a block at a time."""

import numpy as np

from ..eeg.units import fitting_scale
from ..jit import hot
from ..model.model import Model
from ..numerics.butterworth import band_pass_sections
from ..numerics.iir import offset_pole, section, step
from ..numerics.lanes import WIDTH, larger, like, load, padded, splat, store

GOOD, NOT_A_NUMBER, FLAT, ARTEFACT, WEAK = range(5)
VERDICTS = ("good", "not a number", "flat or railed", "artefact", "too weak")
BAND_LIMIT = 15.0  # times the typical RMS, over one hop
PEAK_LIMIT = 50.0  # times the typical broadband RMS, in one sample
WEAK_LIMIT = 1 / 20  # times the typical RMS, over a window
FLAT_SAMPLES = 10  # fewer equal values in a row do occur in coarsely quantised EEG

# Rows of the per-channel state, and of the per-hop levels, which are squares.
_OFFSET, _MOVED, _FLAT_FOR, _WINDOW = range(4)
_POWER, _PEAK = range(2)


class Conditioner:
    """Turns raw float64 blocks into float32 `signal` without offset, still in the input's unit."""

    def __init__(self, model: Model, longest_block: int, absent: list[int], scale: float | None) -> None:
        n = len(model.channels)
        amplitude = model.baseline.amplitude if model.baseline else np.tile([[8.0], [40.0]], n)
        self.scale = scale or 0.0  # microvolts per count; 0 until it is known
        self.signal = padded((longest_block + WIDTH, n), np.float32)  # the views read whole groups of samples
        self.verdicts = np.zeros(n, np.int8)
        self._typical = amplitude[0]
        self._watched = np.ones(n, bool)
        self._watched[absent] = False
        self._limits = np.array([BAND_LIMIT, PEAK_LIMIT, WEAK_LIMIT])[:, None] * amplitude[[0, 1, 0]]
        self._limits[:, absent] = np.array([np.inf, np.inf, 0])[:, None]
        self._pole = offset_pole(model.manifest.timing.highpass_hz, model.rate)
        self._sos = band_pass_sections(8, 25, model.rate, 2).astype(np.float32)
        self._sos_state = padded((4, n), np.float32)
        self._state = padded((4, n))
        self._levels = padded((model.manifest.timing.hops, 2, n), np.float32)

    def process(self, block: np.ndarray, slot: int, clean_hops: int) -> bool:
        """Condition one padded block, afresh if no clean hop precedes it. Returns whether a channel is bad."""
        return _condition(
            block,
            slot,
            clean_hops,
            self._pole,
            self.scale,
            self._sos,
            self._sos_state,
            self._state,
            self._limits,
            self._levels,
            self.signal,
            self.verdicts,
        )

    def settle_unit(self, counts: bool) -> bool:
        """Take the unit from the first full window, unless that window is bad in every unit."""
        scale = fitting_scale(self.relative_amplitude(), 1.0, counts)
        if scale is None:
            return False
        loudest = np.sqrt(self._levels[..., : len(self.verdicts)].max(axis=0), dtype=float) * scale
        self.verdicts[self.ratios() * scale < self._limits[2] / self._typical] = WEAK
        self.verdicts[(loudest > self._limits[:2]).any(axis=0)] = ARTEFACT
        if not self.verdicts.any():
            self.scale = scale
        return bool(self.scale)

    def ratios(self) -> np.ndarray:
        """Each channel's amplitude over the last window against the calibration's, in microvolts once known."""
        power = self._levels[:, _POWER, : len(self.verdicts)].mean(axis=0, dtype=float)
        return np.sqrt(power) * (self.scale or 1.0) / self._typical

    def relative_amplitude(self) -> float:
        """The typical channel's ratio."""
        return float(np.median(self.ratios()[self._watched]))


@hot
def _condition(
    block: np.ndarray,
    slot: int,
    clean_hops: int,
    pole: float,
    scale: float,
    sos: np.ndarray,
    sos_state: np.ndarray,
    state: np.ndarray,
    limits: np.ndarray,
    levels: np.ndarray,
    signal: np.ndarray,
    verdicts: np.ndarray,
) -> bool:
    count, n = block.shape
    leak, zero, low, high = splat(1 - pole), splat(np.float32(0)), section(sos, 0), section(sos, 1)
    for c in range(0, n, WIDTH):
        first = offset = load(block, c)
        s0 = s1 = s2 = s3 = power = peak = window = zero
        moved = splat(0.0)
        if clean_hops:
            offset = load(state, _OFFSET * n + c)
            s0, s1, s2, s3 = (
                load(sos_state, c),
                load(sos_state, n + c),
                load(sos_state, 2 * n + c),
                load(sos_state, 3 * n + c),
            )
        for t in range(count):
            raw = load(block, t * n + c)
            centred, change = raw - offset, raw - first
            offset, moved = offset + leak * centred, moved + change * change
            broad = like(centred, signal)
            store(signal, t * n + c, broad)
            band, s0, s1 = step(low, broad, s0, s1)
            band, s2, s3 = step(high, band, s2, s3)
            power, peak = power + band * band, larger(broad * broad, peak)
        for row, value in enumerate((s0, s1, s2, s3)):
            store(sos_state, row * n + c, value)
        store(levels, (2 * slot + _POWER) * n + c, power * splat(np.float32(1 / count)))
        store(levels, (2 * slot + _PEAK) * n + c, peak)
        for hop in range(len(levels)):
            window = window + load(levels, (2 * hop + _POWER) * n + c)
        for row, value in ((_OFFSET, offset), (_MOVED, moved), (_WINDOW, like(window, state))):
            store(state, row * n + c, value)
    full, gain, bad = clean_hops + 1 >= len(levels), scale * scale, False
    for c in range(len(verdicts)):
        still = state[_MOVED, c] <= 1e-22 * block[0, c] ** 2
        state[_FLAT_FOR, c] = state[_FLAT_FOR, c] + count if still else 0
        if not np.isfinite(levels[slot, _POWER, c]):
            verdict = NOT_A_NUMBER
        elif state[_FLAT_FOR, c] >= FLAT_SAMPLES:
            verdict = FLAT
        elif levels[slot, _POWER, c] * gain > limits[0, c] ** 2 or levels[slot, _PEAK, c] * gain > limits[1, c] ** 2:
            verdict = ARTEFACT
        elif full and gain > 0 and state[_WINDOW, c] * gain < len(levels) * limits[2, c] ** 2:
            verdict = WEAK
        elif verdicts[c] == WEAK and gain > 0 and levels[slot, _POWER, c] * gain < limits[2, c] ** 2:
            verdict = WEAK  # until it is really back, so that the next window holds none of it
        else:
            verdict = GOOD
        verdicts[c] = verdict if limits[2, c] > 0 else GOOD
        bad |= verdicts[c] != GOOD
    return bad
