"""The decoder's causal filters and windows, over whole arrays. Time is the last axis."""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.signal import butter, lfilter, sosfilt

from bci_online.engine.monitor.lines import notches
from bci_online.numerics.iir import offset_pole

QUALITY_BAND = (8.0, 25.0)


def band_sos(band: tuple[float, ...], rate: float, order: int = 4) -> np.ndarray:
    """Return a Butterworth band-pass; no sections for an empty band."""
    return butter(order, band, "bandpass", fs=rate, output="sos") if band else np.zeros((0, 6))


def quality_sos(rate: float) -> np.ndarray:
    return band_sos(QUALITY_BAND, rate, 2)


def band_pass(signal: np.ndarray, sos: np.ndarray) -> np.ndarray:
    return sosfilt(sos, signal) if len(sos) else signal


def remove_offset(signal: np.ndarray, highpass_hz: float, rate: float) -> np.ndarray:
    return lfilter([1, -1], [1, -offset_pole(highpass_hz, rate)], signal - signal[..., :1])


def remove_lines(signal: np.ndarray, lines: Sequence[float], rate: float) -> np.ndarray:
    """Apply the monitor's notches, settled beforehand on the lines as they are at the start of `signal`."""
    centred, second = signal - signal[:, :1], round(rate)
    phases = 2 * np.pi / rate * np.outer(np.arange(-2 * second, min(second // 2, signal.shape[1])), lines)
    waves = np.column_stack([np.ones(len(phases)), np.cos(phases), np.sin(phases)])
    before, start = waves[: 2 * second], waves[2 * second :]
    prelude = before @ np.linalg.lstsq(start, centred[:, : len(start)].T, rcond=1e-3)[0]
    return sosfilt(notches(lines, rate), np.hstack([prelude.T, centred]))[:, len(before) :] + signal[:, :1]


def convolve(signal: np.ndarray, kernels: np.ndarray) -> np.ndarray:
    """Convolve causally. The leading axes broadcast."""
    length = signal.shape[-1]
    n_fft = fft.next_fast_len(length + kernels.shape[-1], real=True)
    spectrum = fft.rfft(signal, n_fft) * fft.rfft(kernels.astype(signal.dtype), n_fft)
    return fft.irfft(spectrum, n_fft, overwrite_x=True)[..., :length]


def window_powers(signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the mean square over each `signal[..., start:end]`, as (..., windows)."""
    running = np.zeros((*signal.shape[:-1], signal.shape[-1] + 1))
    np.cumsum(np.square(signal, dtype=float), axis=-1, out=running[..., 1:])
    return (running[..., ends] - running[..., starts]) / (ends - starts)


def window_covariances(signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the covariances, (..., windows, channels, channels), of `signal`, (..., channels, samples)."""
    pieces = (signal[..., start:end] for start, end in zip(starts, ends, strict=True))
    return np.stack([piece @ piece.mT / piece.shape[-1] for piece in pieces], axis=-3)
