"""Simulated recordings with beta bursts planted at a known rate."""

import mne
import numpy as np
from scipy.signal import lfilter

CHANNELS = ["C3", "Cz", "C4"]
RATE = 125
TRIAL_S, CUE_S, TASK_S = 7, 2.5, 4
BURSTS_A_SECOND = 3.0


def planted_raw(halved, trials_per_cue=12, shuffled=True):
    """Noise with bursts. `halved` maps each cue to the channels that lose half of theirs during its task.

    The channels share a slow background, or the signal monitor would not take them for EEG.
    """
    random = np.random.default_rng(0)
    cues = np.tile(list(halved), trials_per_cue)
    if shuffled:
        random.shuffle(cues)
    onsets = CUE_S + TRIAL_S * np.arange(len(cues))
    seconds = TRIAL_S * len(cues) + 1
    signal = 4 * random.standard_normal((len(CHANNELS), seconds * RATE))
    signal += lfilter([2], [1, -0.9], np.random.default_rng(1).standard_normal(seconds * RATE))
    around = np.arange(-RATE // 4, RATE // 4) / RATE
    for channel, row in zip(CHANNELS, signal, strict=True):
        quiet = onsets[[channel in halved[cue] for cue in cues]]
        times = np.arange(0.5, seconds - 0.5, 1 / BURSTS_A_SECOND)
        for number, time in enumerate(times + random.uniform(-0.1, 0.1, len(times))):
            if number % 2 and ((quiet <= time) & (time < quiet + TASK_S)).any():
                continue
            wave = np.cos(2 * np.pi * (random.uniform(17, 28) * around + random.random()))
            start = round((time + around[0]) * RATE)
            row[start : start + len(around)] += 20 * wave * np.exp(-0.5 * (around / 0.06) ** 2)
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(CHANNELS, RATE, "eeg"), verbose="ERROR")
    return raw.set_annotations(mne.Annotations(onsets, TASK_S, cues), verbose="ERROR")
