"""The two published detectors. Each returns a table with a row for each burst, and the bursts' waveforms."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy.signal import butter, hilbert, resample_poly, sosfiltfilt

from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.recipe import Recipe
from bci_online.calibration.signals import band_sos
from bci_online.calibration.trials import Trials, pad_trial
from bci_online.eeg.channels import grid_position
from bci_online.engine.nonlinear import FEATURES, SEGMENT_RATE, SEGMENT_SAMPLES, duration_class, feature_table

from .windows import AFTER, sound_span

WAVEFORM_MS = np.arange(-128, 129, 4)
SEGMENT = np.arange(SEGMENT_SAMPLES) - SEGMENT_SAMPLES // 2  # the samples about a burst's middle that features describe
# The envelope detector of Torbati et al. 2025.
BAND, TREND_HZ, PERCENTILE = (13.0, 30.0), 0.1, 75

Found = tuple[pd.DataFrame, np.ndarray]


def superlet(trials: Trials, windows: pd.DataFrame, recipe: Recipe) -> Found:
    """Find the peaks of each trial's time-frequency map (Papadopoulos et al. 2023)."""
    longer = _extended(trials, max(windows.stop_s.max(), trials.task_s))
    catalogue, everything = BurstCatalogue(longer, recipe, rates_everywhere=True), np.arange(len(trials))
    bursts = catalogue.bursts_for_rates(everything)
    found, cue_s = bursts.table, catalogue.detector.cue / trials.rate
    features = np.zeros((len(found), len(FEATURES)))
    for trial, epoch in enumerate(bursts.epochs):
        own = found["trial"] == trial
        middles = np.round((found["time"][own] + cue_s) * SEGMENT_RATE).astype(int)
        beta = _at_one_kilohertz(epoch, trials.rate)[1]
        features[own] = feature_table(beta[found["channel"][own, None], middles[:, None] + SEGMENT])
    table = pd.DataFrame(features, columns=FEATURES).assign(
        trial=found["trial"],
        channel=np.array(catalogue.channels)[found["channel"]],
        time_from_cue_s=found["time"],
        frequency_hz=found["frequency"],
        span_hz=found["span"],
        amplitude_uv=found["amplitude"],
        duration_s=found["duration"],
        duration_class="",  # the classes are of an envelope's durations; nearly every width on a map would be long
    )
    shapes = catalogue.waveforms(bursts, everything, found)
    native_ms = (np.arange(shapes.shape[1]) - shapes.shape[1] // 2) / trials.rate * 1000
    return table, shapes @ [np.interp(WAVEFORM_MS, native_ms, sample) for sample in np.eye(len(native_ms))]


def _extended(trials: Trials, seconds: float) -> Trials:
    """Return the trials cut anew to last `seconds`. They are mirrored outwards where the signal is faulty."""
    signals = []
    for trial, run in enumerate(trials.run):
        start, cue, stop = sound_span(trials, trial)
        signals.append(pad_trial(trials.runs[run].signal[start:stop].T, cue - start, trials.rate, seconds))
    return replace(trials, signal=np.array(signals), task_s=seconds)


def _at_one_kilohertz(signal: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the resampled signal and its beta band, both without delay."""
    ratio = Fraction(SEGMENT_RATE / rate).limit_denominator(1000)
    broad = resample_poly(signal, ratio.numerator, ratio.denominator, axis=-1, padtype="line", window=("kaiser", 10.0))
    return broad, sosfiltfilt(band_sos(BAND, SEGMENT_RATE), broad)


def envelope(trials: Trials, windows: pd.DataFrame, recipe: Recipe) -> Found:
    """Find where the beta envelope of the electrodes around each hand area is high (Torbati et al. 2025)."""
    rows, segments, waveforms = [], [], []
    for run, own in windows.groupby(trials.run[windows.trial]):
        for centre in (trials.c3, trials.c4):
            signal = trials.runs[run].signal[:, cluster(trials.channels, centre)].mean(axis=1, dtype=float)
            broad, beta = _at_one_kilohertz(signal, trials.rate)
            owner, sound = np.full(len(beta), -1), np.zeros(len(beta), bool)
            for window in own.itertuples():
                cue = trials.onset[window.trial]
                span = slice(*(max(round((cue + s) * SEGMENT_RATE), 0) for s in (window.start_s, window.stop_s)))
                owner[span], sound[span] = window.trial, window.period != AFTER
            spans, analytic = envelope_bursts(beta, sound)
            for start, stop in spans:
                middle = (start + stop) // 2
                trough = middle + SEGMENT[beta[middle + SEGMENT].argmin()]
                if owner[middle] < 0 or not -WAVEFORM_MS[0] <= trough < len(beta) - WAVEFORM_MS[-1]:
                    continue
                time = middle / SEGMENT_RATE - trials.onset[owner[middle]]
                rows.append(
                    {"trial": owner[middle], "channel": centre, "time_from_cue_s": time} | _size(analytic[start:stop])
                )
                segments.append(beta[middle + SEGMENT])
                waveforms.append(broad[trough + WAVEFORM_MS] - broad[trough + WAVEFORM_MS].mean())
    features = pd.DataFrame(feature_table(np.reshape(segments, (-1, SEGMENT_SAMPLES))), columns=FEATURES)
    return pd.DataFrame(rows).join(features), np.array(waveforms)


def _size(analytic: np.ndarray) -> dict[str, float | str]:
    frequencies = np.diff(np.unwrap(np.angle(analytic))) * SEGMENT_RATE / (2 * np.pi)
    seconds = len(analytic) / SEGMENT_RATE
    return {
        "frequency_hz": frequencies.mean(),
        "span_hz": np.ptp(frequencies),
        "amplitude_uv": np.abs(analytic).max(),
        "duration_s": seconds,
        "duration_class": duration_class(seconds),
    }


def cluster(channels: list[str], centre: str) -> list[int]:
    """Return the positions of `centre` and of its four nearest neighbours in the 10-10 system, where present."""
    here = grid_position(centre)
    sites = [grid_position(name) for name in channels]
    near = [bool(here and site and abs(site[0] - here[0]) + abs(site[1] - here[1]) <= 1) for site in sites]
    return [index for index, name in enumerate(channels) if near[index] or name == centre]


def envelope_bursts(beta: np.ndarray, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each burst's start and stop sample, and the analytic signal. The `sound` samples set the threshold."""
    analytic = hilbert(beta)
    amplitude = np.abs(analytic)
    filled = np.where(sound, amplitude, np.median(amplitude[sound]))
    low_pass = butter(2, TREND_HZ, fs=SEGMENT_RATE, output="sos")
    trend = sosfiltfilt(low_pass, filled, padtype="even", padlen=min(10 * SEGMENT_RATE, len(beta) - 1))
    relative = amplitude / np.maximum(trend, 1e-3 * filled.mean())
    above = relative > np.percentile(relative[sound], PERCENTILE)
    spans = np.flatnonzero(np.diff(np.r_[0, above, 0])).reshape(-1, 2)
    return spans[spans[:, 1] - spans[:, 0] >= SEGMENT_SAMPLES], analytic


DETECTORS = {"superlet": superlet, "envelope": envelope}
