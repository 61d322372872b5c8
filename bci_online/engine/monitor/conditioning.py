"""Removes lines and the offset, measures each hop, and keeps the last seconds for the slower checks."""

import numpy as np

from ...base.jit import hot
from ...numerics.butterworth import band_pass_sections
from ...numerics.iir import offset_pole, run_section, section, step
from ...numerics.lanes import WIDTH, larger, like, load, padded, splat, store

QUALITY_HZ = (8.0, 25.0)  # the band in which amplitudes and covariances are judged
BAND_RATE_HZ = 62.0  # that band is remembered at no less than this rate
RAW_RATE_HZ = 250.0  # a faster signal is averaged down to no less than this, to be filtered and remembered
RAW_S = 4.0
SAMPLED = 64  # of a larger cap, only the first so many channels have their raw signal and roughness followed

KEEP, RESTART, RESTART_NOTCHES = range(3)  # what a channel's filters do at the next hop; the last implies the second
POWER, PEAK = range(2)  # rows of a hop's levels, which are squares
WINDOW_POWER, ROUGHNESS, PAIR_ROUGHNESS, _PREVIOUS, _SUM, _FILTER = range(6)  # rows of `measures`; the filter has four


def quality_sos(rate: float) -> np.ndarray:
    return band_pass_sections(*QUALITY_HZ, rate, order=2)


def notch_sos(frequency: float, width: float, rate: float) -> list[float]:
    """Return one section that removes `frequency` and halves the power `width / 2` hertz from it."""
    gain, cosine = 1 / (1 + np.tan(np.pi * width / rate)), np.cos(2 * np.pi * frequency / rate)
    return [gain, -2 * gain * cosine, gain, 1, -2 * gain * cosine, 2 * gain - 1]


class Conditioner:
    """Turns raw float64 blocks into float32 `signal` without lines or offset, still in the input's unit."""

    def __init__(self, n_channels: int, rate: float, highpass_hz: float, hops: int, longest_block: int) -> None:
        n = n_channels
        self.signal = padded((longest_block + WIDTH, n), np.float32)  # the views read whole groups of samples
        self.levels = padded((hops, 2, n), np.float32)
        self.measures = padded((_FILTER + 4, n), np.float32)
        self.restarts = np.full(self.signal.shape[1], RESTART_NOTCHES, np.int8)
        self._raw_stride = max(int(rate / RAW_RATE_HZ), 1)
        self.raw_rate = rate / self._raw_stride
        self._band_stride = int(self.raw_rate / BAND_RATE_HZ)
        self.band = padded((round(self.raw_rate / self._band_stride), n), np.float32)  # a ring of the last second
        self.raw = padded(
            (round(RAW_S * self.raw_rate) + 1, min(n, SAMPLED))
        )  # a ring of means; one row is being filled
        self._samples = 0
        self._pole = offset_pole(highpass_hz, rate)
        self._sos = quality_sos(self.raw_rate).astype(np.float32)
        self._offsets = padded((n,))
        self._rows = np.zeros(longest_block, np.int64)
        self._notched = padded((longest_block, n))
        self.set_notches(np.zeros((0, 6)))

    @property
    def raw_end(self) -> int:
        """Return how many rows of `raw` have been completed, counting those since overwritten."""
        return self._samples // self._raw_stride

    def set_notches(self, sos: np.ndarray) -> None:
        """Retuning keeps the filters' state; another number of notches starts them afresh."""
        if not len(sos) or len(sos) != len(self._notches):
            self._notch_state = padded((len(sos), 2, self.signal.shape[1]))
            self.restarts[:] = RESTART_NOTCHES
        self._notches: np.ndarray = sos

    def compile(self) -> np.ndarray:
        """Condition a block of zeros, which it returns, and forget it."""
        block = np.zeros_like(self._notched)
        self.process(block, 0)
        self._samples = 0
        return block

    def compile_notches(self) -> None:
        _notch(self._notched, self._notches[:0], self.restarts, self._notch_state, self._notched)

    def process(self, block: np.ndarray, slot: int) -> None:
        """Condition one padded block, and keep its levels in `slot`."""
        source = block
        if len(self._notches):
            source = self._notched
            _notch(block, self._notches, self.restarts, self._notch_state, source)
        _condition(
            block,
            source,
            slot,
            self._samples,
            self._band_stride,
            self._raw_stride,
            self._pole,
            self._sos,
            self.restarts,
            self._rows,
            self._offsets,
            self.measures,
            self.levels,
            self.signal,
            self.band,
            self.raw,
        )
        self._samples += len(block)


@hot
def _notch(block: np.ndarray, sos: np.ndarray, restarts: np.ndarray, state: np.ndarray, target: np.ndarray) -> None:
    count, n = block.shape
    for index in range(len(sos)):
        for c in range(n):
            if restarts[c] == RESTART_NOTCHES:  # as if the first sample had always been there
                state[index, 0, c] = block[0, c] * (1 - sos[index, 0])
                state[index, 1, c] = block[0, c] * (sos[index, 2] - sos[index, 5])
        run_section(sos, index, state, target if index else block, count, target)


@hot
def _condition(
    block: np.ndarray,
    source: np.ndarray,
    slot: int,
    position: int,
    band_stride: int,
    raw_stride: int,
    pole: float,
    sos: np.ndarray,
    restarts: np.ndarray,
    rows: np.ndarray,
    offsets: np.ndarray,
    measures: np.ndarray,
    levels: np.ndarray,
    signal: np.ndarray,
    band_ring: np.ndarray,
    raw_ring: np.ndarray,
) -> None:
    count, n = block.shape
    for c in range(n):
        if restarts[c] != KEEP:
            restarts[c], offsets[c] = KEEP, source[0, c]
            for row in range(_PREVIOUS, _FILTER + 4):
                measures[row, c] = 0
    # `rows` says, for each sample that completes a mean, where in the band's ring that goes.
    share, sampled, means = splat(1 / raw_stride), raw_ring.shape[1], 0
    mean, begun = position // raw_stride, position % raw_stride
    row = mean % len(raw_ring)
    for t in range(count):
        for c in range(0, sampled, WIDTH):
            part = load(block, t * n + c) * share
            store(raw_ring, row * sampled + c, load(raw_ring, row * sampled + c) + part if begun else part)
        rows[t], begun = -1, begun + 1
        if begun == raw_stride:
            rows[t] = (mean + means) // band_stride % len(band_ring) * n
            row, begun, means = row + 1 if row + 1 < len(raw_ring) else 0, 0, means + 1
    leak, zero, low, high = splat(1 - pole), splat(np.float32(0)), section(sos, 0), section(sos, 1)
    for c in range(0, n, WIDTH):
        at = _FILTER * n + c
        s0, s1 = load(measures, at), load(measures, at + n)
        s2, s3 = load(measures, at + 2 * n), load(measures, at + 3 * n)
        offset, total, power, peak, window = load(offsets, c), load(measures, _SUM * n + c), zero, zero, zero
        for t in range(count):
            raw = load(source, t * n + c)
            broad = like(raw - offset, signal)
            offset = offset * splat(pole) + leak * raw
            store(signal, t * n + c, broad)
            total, peak = total + broad, larger(broad * broad, peak)
            if rows[t] >= 0:
                band, s0, s1 = step(low, total * like(share, signal), s0, s1)
                band, s2, s3 = step(high, band, s2, s3)
                store(band_ring, rows[t] + c, band)
                total, power = zero, power + band * band
        store(measures, _SUM * n + c, total)
        for row, value in enumerate((s0, s1, s2, s3)):
            store(measures, at + row * n, value)
        store(offsets, c, offset)
        power = power + total * zero  # so that a NaN in the last, unfinished mean shows too
        store(levels, (2 * slot + POWER) * n + c, power * splat(np.float32(1 / means)))
        store(levels, (2 * slot + PEAK) * n + c, peak)
        for hop in range(len(levels)):
            window = window + load(levels, (2 * hop + POWER) * n + c)
        store(measures, WINDOW_POWER * n + c, window * splat(np.float32(1 / len(levels))))
    # Roughness is the power of the steps from sample to sample: of a channel, and of its difference from the next.
    for c in range(0, sampled, WIDTH):
        before, next_before = load(measures, _PREVIOUS * n + c), load(measures, _PREVIOUS * n + c + 1)
        own, pair, steps = zero, zero, 0
        for t in range((count - 1) % raw_stride, count, raw_stride):
            now, next_now = load(signal, t * n + c), load(signal, t * n + c + 1)
            change = now - before
            apart = change - (next_now - next_before)
            own, pair, steps = own + change * change, pair + apart * apart, steps + 1
            before, next_before = now, next_now
        store(measures, _PREVIOUS * n + c, before)
        store(measures, ROUGHNESS * n + c, own * splat(np.float32(1 / steps)))
        store(measures, PAIR_ROUGHNESS * n + c, pair * splat(np.float32(1 / steps)))
