"""Causal IIR filtering of all channels at once."""

import numpy as np

from ..jit import hot


@hot
def filter_block(sos: np.ndarray, state: np.ndarray, source: np.ndarray, target: np.ndarray) -> None:
    """Filter `source`, (samples, channels), into `target`. `state` is (sections, 2, channels)."""
    for t in range(len(source)):
        before, row = source[t], target[t]
        for c in range(len(row)):
            row[c] = before[c]
        for section in range(len(sos)):
            b0, b1, b2, a1, a2 = sos[section, 0], sos[section, 1], sos[section, 2], sos[section, 4], sos[section, 5]
            first, second = state[section, 0], state[section, 1]
            for c in range(len(row)):
                x = row[c]
                y = b0 * x + first[c]
                first[c] = b1 * x - a1 * y + second[c]
                second[c] = b2 * x - a2 * y
                row[c] = y


def offset_pole(highpass_hz: float, rate: float) -> float:
    """The pole of the first-order high-pass that removes the offset."""
    return float(np.exp(-2 * np.pi * highpass_hz / rate))
