"""The line frequency, as the signal shows it."""

import numpy as np

MAINS_HZ = (50, 60)
BESIDE_HZ = np.array([-5, -4, -3, 3, 4, 5])
LOG_SPREAD = 1.28  # of the logarithm of one periodogram's bin
FAINTEST = 0.25  # in the same logarithm; a spectrum's own bend stays below it
DEEP_NOTCH = 1.5
ENOUGH_S, MOST_VALUES = 120.0, 2**21


def samples_for_mains(channels: int, rate: float) -> int:
    """How many of a recording's first samples are worth looking at."""
    return int(min(ENOUGH_S * rate, max(MOST_VALUES / channels, rate)))


def mains_frequency(samples: np.ndarray, rate: float) -> float | None:
    """From the hum in `samples`, (n, channels), or else from the notch that removed it. None if neither shows."""
    second = round(rate)
    count = len(samples) // second
    seconds = samples[: count * second].reshape(count, second, samples.shape[1]).transpose(0, 2, 1)
    seconds = seconds[np.isfinite(seconds).all(axis=2) & (np.ptp(np.nan_to_num(seconds), axis=2) > 0)]
    if not len(seconds):
        return None
    tapered = (seconds - seconds.mean(axis=1, keepdims=True)) * np.hanning(second)
    spectrum = np.log(np.abs(np.fft.fft(tapered)) ** 2 + 1e-300).mean(axis=0)  # both halves, since low rates fold it
    heights = {hz: spectrum[hz % second] - np.median(spectrum[(hz + BESIDE_HZ) % second]) for hz in MAINS_HZ}
    by_chance = 4 * LOG_SPREAD / np.sqrt(count)
    hum, notch = max(heights, key=heights.__getitem__), min(heights, key=heights.__getitem__)
    if heights[hum] > max(by_chance, FAINTEST):
        return float(hum)
    return float(notch) if -heights[notch] > max(by_chance, DEEP_NOTCH) and notch < 0.45 * rate else None
