"""What the paper does to the signal before it looks for bursts: low-pass and ZapLine."""

import contextlib
import io

import numpy as np
from scipy.signal import butter, sosfiltfilt, welch

from bci_online.eeg.lines import find_lines

LINE_RATIO = 8.0  # the prominence of a line; no brain rhythm above 14 Hz is so narrow
MOST_LINES = 4


def low_pass(signal: np.ndarray, cutoff: float, rate: float) -> np.ndarray:
    """Filter with zero phase, if the rate allows."""
    return sosfiltfilt(butter(4, cutoff, fs=rate, output="sos"), signal) if rate > 2.2 * cutoff else signal


def spectra(epochs: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies, and each epoch's mean spectrum over its channels."""
    frequencies, power = welch(epochs, rate, nperseg=min(round(4 * rate), epochs.shape[-1]))
    return frequencies, power.mean(axis=1)


def interference(frequencies: np.ndarray, power: np.ndarray, highest: float) -> tuple[float, ...]:
    """Return the frequencies of narrow lines in a spectrum."""
    step = float(frequencies[1])
    lines = [round(line / step) * step for line in find_lines(power, step, LINE_RATIO) if line < highest]
    return tuple(sorted(lines[:MOST_LINES]))  # whole bins, so that the folds of a cross-validation agree on them


def zapline(epoch: np.ndarray, lines: tuple[float, ...], rate: float) -> np.ndarray:
    """Return one epoch, (channels, samples), without the spatial components of each line (de Cheveigné 2020)."""
    from meegkit.dss import dss_line

    samples = np.array(epoch.T, float)
    count = min(2, len(epoch) - 1)  # a line whose phase differs between channels spans two
    for line in lines:
        with contextlib.redirect_stdout(io.StringIO()):  # meegkit prints, and stdout is for results
            samples = dss_line(samples, line, rate, nremove=count, nfft=len(samples))[0].reshape(samples.shape)
    return samples.T
