"""Each channel's quality, judged without a model."""

import numpy as np

from bci_online.eeg.channels import grid_position, is_auxiliary
from bci_online.eeg.units import TYPICAL_UV, nearest_scale
from bci_online.recordings.reader import band_amplitudes
from bci_online.recordings.recording import Recording

WEAK_UV, NOISY_UV, BAD_UV = 0.3, 40.0, 100.0  # RMS in 8-25 Hz
MAINS_UV = 50.0


def channel_quality(samples: np.ndarray, labels: list[str], rate: float, scale: float | None) -> list[dict]:
    """For the head map, from about two seconds of `samples`, (n, channels)."""
    rows = [row for row, label in enumerate(labels) if not is_auxiliary(label)]
    signal = samples.T[rows].astype(float)
    amplitudes = band_amplitudes(Recording("", signal, rate, [labels[row] for row in rows]))
    scale = scale or (
        nearest_scale(float(np.median(amplitudes[amplitudes > 0])), TYPICAL_UV) if amplitudes.any() else 1
    )
    finite = np.nan_to_num(signal, posinf=0, neginf=0)
    taper = np.hanning(signal.shape[1])
    carriers = np.exp(-2j * np.pi * np.outer(np.arange(len(taper)) / rate, [50, 60])) * taper[:, None] / taper.sum()
    mains = np.sqrt(2) * np.abs((finite - finite.mean(axis=1, keepdims=True)) @ carriers).max(axis=1) * scale
    channels = []
    for row, values, amplitude, hum in zip(rows, signal, amplitudes * scale, mains, strict=True):
        grade, note = _judge(values[-int(rate / 4) :], amplitude, hum)
        channels.append({"name": labels[row], "site": grid_position(labels[row]), "grade": grade, "note": note})
    return channels


def _judge(newest: np.ndarray, amplitude: float, hum: float) -> tuple[str, str]:
    if not np.isfinite(newest).all():
        return "bad", "not a number"
    if np.ptp(newest) == 0 or amplitude < WEAK_UV:
        return "bad", "flat or railed"
    if amplitude > NOISY_UV:
        return "bad" if amplitude > BAD_UV else "fair", f"noisy, {amplitude:.0f} µV"
    return ("fair", f"mains hum, {hum:.0f} µV") if hum > MAINS_UV else ("good", f"{amplitude:.1f} µV")
