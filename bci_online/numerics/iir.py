"""Causal IIR filtering of all channels at once."""

from typing import Any

import numpy as np

from ..base.jit import inlined, inner
from .lanes import WIDTH, like, load, splat, store


@inlined
def section(sos: np.ndarray, index: int) -> tuple:
    """b0, b1, b2, a1 and a2 of one second-order section, in every lane."""
    return splat(sos[index, 0]), splat(sos[index, 1]), splat(sos[index, 2]), splat(sos[index, 4]), splat(sos[index, 5])


@inlined
def step(coefficients: tuple, x: Any, first: Any, second: Any) -> tuple:
    """One sample through a section: the output and the new state."""
    b0, b1, b2, a1, a2 = coefficients
    y = b0 * x + first
    return y, b1 * x + second - a1 * y, b2 * x - a2 * y


@inlined
def run_section(
    sos: np.ndarray, index: int, state: np.ndarray, source: np.ndarray, count: int, target: np.ndarray
) -> None:
    """`source[:count]` through one of the sections into `target`, which may be `source` itself."""
    n, coefficients = source.shape[1], section(sos, index)
    for c in range(0, n, WIDTH):
        first, second = load(state, 2 * index * n + c), load(state, (2 * index + 1) * n + c)
        for t in range(count):
            y, first, second = step(coefficients, load(source, t * n + c), first, second)
            store(target, t * n + c, y)
        store(state, 2 * index * n + c, first)
        store(state, (2 * index + 1) * n + c, second)


@inner
def filter_block(sos: np.ndarray, state: np.ndarray, source: np.ndarray, count: int, target: np.ndarray) -> None:
    """Filter `source[:count]`, (samples, channels), into `target`. `state` is (sections, 2, channels)."""
    n = source.shape[1]
    for at in range(0, count * n, WIDTH):
        store(target, at, like(load(source, at), target))
    for index in range(len(sos)):
        run_section(sos, index, state, target, count, target)


def offset_pole(highpass_hz: float, rate: float) -> float:
    """The pole of the first-order high-pass that removes the offset."""
    return float(np.exp(-2 * np.pi * highpass_hz / rate))
