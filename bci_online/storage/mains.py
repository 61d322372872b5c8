"""The line frequency, as the signal shows it."""

import numpy as np

from ..eeg.lines import find_mains

ENOUGH_S, MOST_VALUES = 120.0, 2**21


def samples_for_mains(channels: int, rate: float) -> int:
    """How many of a recording's first samples are worth looking at."""
    return int(min(ENOUGH_S * rate, max(MOST_VALUES / channels, rate)))


def mains_frequency(samples: np.ndarray, rate: float) -> float | None:
    """From the hum in `samples`, (n, channels), or else from the notch that removed it. None if neither shows."""
    found = find_mains(samples, rate) or find_mains(samples, rate, notched=True)
    return float(found[0]) if found else None
