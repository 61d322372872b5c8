"""A quick look at each channel, from up to 120 seconds spread over a recording."""

import numpy as np

from .recording import Recording

NOISY_RATIO = 5.0  # what no other channel explains of one, against the same on the quieter channels
OFTEN = 0.1  # of the seconds


def band_amplitudes(recording: Recording) -> np.ndarray:
    """Return each usable channel's typical 8-25 Hz RMS."""
    rms = np.linalg.norm(_band(recording), axis=-1)
    return np.array([np.median(channel[channel > 0]) if (channel > 0).any() else 0.0 for channel in rms.T])


def poor_electrodes(recording: Recording) -> list[str]:
    """Return texts such as `C3 (noisy 68% of the time)`. The monitor sees more, but takes seconds to start."""
    noisy, dead = [], []
    for second in np.nan_to_num(_band(recording)):
        covariance = (second @ second.conj().T).real
        power = covariance.diagonal().copy()
        alive = power > 1e-12 * np.median(power)
        np.fill_diagonal(covariance, 0)
        unexplained = power - (covariance[:, alive] ** 2 / power[alive]).max(axis=1, initial=0)
        usual = np.quantile(unexplained[alive], 1 / 3, method="lower") if alive.any() else 0.0
        noisy.append((unexplained > NOISY_RATIO**2 * usual) & (unexplained > power / 2))
        dead.append(~alive & alive.any())
    return [
        f"{recording.channels[row]} ({fault} {share:.0%} of the time)"
        for fault, seconds in (("noisy", noisy), ("flat or missing", dead))
        for row, share in zip(recording.eeg, np.mean(seconds, axis=0), strict=True)
        if share >= OFTEN
    ]


def _band(recording: Recording) -> np.ndarray:
    """Return the spectra in 8-25 Hz, (seconds, channels, bins), scaled so that the norm of each is its RMS."""
    length = max(min(round(recording.rate), recording.signal.shape[1]), 1)
    starts = np.linspace(0, recording.signal.shape[1] - length, 120).astype(int)
    pieces = np.array([recording.signal[recording.eeg, start : start + length] for start in np.unique(starts)])
    pieces = np.where(np.abs(pieces) < 1e50, pieces, np.nan)
    taper = np.hanning(length + 2)[1:-1]
    frequencies = np.fft.rfftfreq(length, 1 / recording.rate)
    spectra = np.fft.rfft((pieces - pieces[..., :1]) * taper)[..., (frequencies >= 8) & (frequencies <= 25)]
    return spectra * np.sqrt(2 / (length * (taper**2).sum()))
