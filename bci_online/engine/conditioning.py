"""Removes the offset, finds the unit and judges each channel's quality, a block at a time."""

import numpy as np

from ..inputs.units import fitting_scale
from ..jit import hot
from ..model.model import Model
from .iir import filter_block, offset_pole

GOOD, NOT_A_NUMBER, FLAT, ARTEFACT, WEAK = range(5)
VERDICTS = ("good", "not a number", "flat or railed", "artefact", "too weak")
BAND_LIMIT = 15.0  # times the typical RMS, over one hop
PEAK_LIMIT = 50.0  # times the typical broadband RMS, in one sample
WEAK_LIMIT = 1 / 20  # times the typical RMS, over a window
FLAT_SAMPLES = 10  # fewer equal values in a row do occur in coarsely quantised EEG

# Rows of the per-channel state, and of the per-hop levels.
_OFFSET, _MOVED, _FLAT_FOR = range(3)
_POWER, _PEAK = range(2)


class Conditioner:
    """Turns raw float64 blocks into float32 `signal` without offset, still in the input's unit."""

    def __init__(self, model: Model, longest_block: int, absent: list[int], scale: float | None) -> None:
        arrays, n = model.arrays, len(model.channels)
        self.scale = scale or 0.0  # microvolts per count; 0 until it is known
        self.signal = np.zeros((longest_block, n), np.float32)
        self.verdicts = np.zeros(n, np.int8)
        self._typical = arrays.amplitude[0]
        self._watched = np.ones(n, bool)
        self._watched[absent] = False
        self._limits = np.array([BAND_LIMIT, PEAK_LIMIT, WEAK_LIMIT])[:, None] * arrays.amplitude[[0, 1, 0]]
        self._limits[:, absent] = np.array([np.inf, np.inf, 0])[:, None]
        self._pole = offset_pole(model.manifest.timing.highpass_hz, model.rate)
        self._sos = arrays.quality_sos.astype(np.float32)
        self._sos_state = np.zeros((len(self._sos), 2, n), np.float32)
        self._band = np.zeros_like(self.signal)
        self._state = np.zeros((3, n))
        self._levels = np.zeros((model.manifest.timing.hops, 2, n), np.float32)
        self._sums = np.zeros(n, np.float32)

    def process(self, block: np.ndarray, slot: int, clean_hops: int) -> bool:
        """Condition one block, starting afresh if no clean hop precedes it. Returns whether a channel is bad."""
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
            self._sums,
            self._band,
            self.signal,
            self.verdicts,
        )

    def settle_unit(self, counts: bool) -> bool:
        """Take the unit from the first full window, unless that window is bad in every unit."""
        scale = fitting_scale(self.relative_amplitude(), 1.0, counts)
        if scale is None:
            return False
        power, peak = self._levels.max(axis=0).astype(float)
        self.verdicts[self.ratios() * scale < self._limits[2] / self._typical] = WEAK
        self.verdicts[(np.sqrt(power) * scale > self._limits[0]) | (peak * scale > self._limits[1])] = ARTEFACT
        if not self.verdicts.any():
            self.scale = scale
        return bool(self.scale)

    def ratios(self) -> np.ndarray:
        """Each channel's amplitude over the last window against the calibration's, in microvolts once known."""
        return np.sqrt(self._levels[:, _POWER].mean(axis=0, dtype=float)) * (self.scale or 1.0) / self._typical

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
    sums: np.ndarray,
    band: np.ndarray,
    signal: np.ndarray,
    verdicts: np.ndarray,
) -> bool:
    count, n = block.shape
    offset, moved, flat_for, first = state[_OFFSET], state[_MOVED], state[_FLAT_FOR], block[0]
    power, peak = levels[slot, _POWER], levels[slot, _PEAK]
    if clean_hops == 0:
        sos_state[:] = 0
        for c in range(n):
            offset[c] = first[c]
    moved[:] = 0
    levels[slot] = 0
    for t in range(count):
        raw, out = block[t], signal[t]
        for c in range(n):
            centred = raw[c] - offset[c]
            offset[c] += (1 - pole) * centred
            moved[c] += abs(raw[c] - first[c])
            out[c] = centred
    filter_block(sos, sos_state, signal[:count], band)
    for t in range(count):
        narrow, broad = band[t], signal[t]
        for c in range(n):
            power[c] += narrow[c] * narrow[c]
            peak[c] = abs(broad[c]) if abs(broad[c]) > peak[c] else peak[c]
    for c in range(n):
        power[c] /= count
    sums[:] = 0
    for hop in range(len(levels)):
        earlier = levels[hop, _POWER]
        for c in range(n):
            sums[c] += earlier[c]
    full, bad = clean_hops + 1 >= len(levels), False
    for c in range(n):
        flat_for[c] = flat_for[c] + count if moved[c] <= 1e-11 * abs(first[c]) else 0
        if not np.isfinite(power[c]):
            verdict = NOT_A_NUMBER
        elif flat_for[c] >= FLAT_SAMPLES:
            verdict = FLAT
        elif power[c] * scale**2 > limits[0, c] ** 2 or peak[c] * scale > limits[1, c]:
            verdict = ARTEFACT
        elif full and scale > 0 and sums[c] * scale**2 < len(levels) * limits[2, c] ** 2:
            verdict = WEAK
        else:
            verdict = GOOD
        verdicts[c] = verdict if limits[2, c] > 0 else GOOD
        bad |= verdicts[c] != GOOD
    return bad
