"""Each trial's event-related desynchronisation (ERD), beta rebound and burst rate at the two hand areas.

ERD follows Pfurtscheller's definition: the band-passed signal is squared and averaged over the trial, and given in
percent of the power before the cues, less 100. That reference is the mean over all clean trials of the recording, since
one second of a single trial is too noisy to divide by.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.signal import sosfiltfilt

from bci_online.calibration.runs import CheckedRecording
from bci_online.calibration.signals import band_sos
from bci_online.eeg.channels import site_name
from bci_online.engine.bursts import BETA, MU, burst_onsets, ring
from bci_online.recordings.recording import Event, Recording

from ..start.study.record import BASELINE

AREAS = ("C3", "C4")
REFERENCE_S = 1.0  # before the cue
REACTION_S = 0.5  # after the cue, when the trial's window begins
REBOUND_S = (0.5, 2.0)  # after the trial's end
BAD_SHARE = 0.25  # of the time; a neighbour that is faulty for longer is not used
MEASURES = ("mu_erd", "beta_erd", "rebound", "burst_rate")
COLUMNS = ["artefact", "burst_baseline", *(f"{measure}_{area.lower()}" for measure in MEASURES for area in AREAS)]
_HIGHPASS_HZ = 0.5


def measure_trials(recording: Recording, onsets: np.ndarray, seconds: np.ndarray) -> pd.DataFrame:
    """Return a row of COLUMNS for each trial. Without both hand areas, the rows are empty."""
    table = pd.DataFrame(np.nan, range(len(onsets)), COLUMNS)
    sites = [site_name(name) if row in recording.eeg else "" for row, name in enumerate(recording.channels)]
    if not len(onsets) or not set(AREAS) <= set(sites):
        return table
    signal, channels, sound = _around_hand_areas(replace(recording, channels=sites))
    rate, ends = recording.rate, onsets + seconds

    def mean_over(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
        """Return the mean of `values` in each span, or NaN if any of the span is faulty or missing."""
        spans = zip(np.round(starts * rate).astype(int), np.round(stops * rate).astype(int), strict=True)
        whole = [slice(a, b) if 0 <= a < b <= len(sound) and sound[a:b].all() else None for a, b in spans]
        return np.array([values[span].mean() if span else np.nan for span in whole])

    clean = np.isfinite(mean_over(sound, onsets - REFERENCE_S, ends))
    table["artefact"] = ~clean
    if not clean.any():
        return table
    during = np.where(clean, onsets + REACTION_S, ends), ends
    has_pause = clean & (np.r_[onsets[1:], np.inf] >= ends + REBOUND_S[1])
    after = ends + np.where(has_pause, *REBOUND_S), ends + REBOUND_S[1]
    rest, table["burst_baseline"] = _rest(recording, onsets[clean], sound)
    bursts = burst_onsets(signal, rate, channels, rest, AREAS)
    for area in AREAS:
        centre, side = channels.index(area), area.lower()
        neighbours = ring(channels, centre)
        local = signal[centre] - signal[neighbours].mean(axis=0) if neighbours else signal[centre]
        mu, beta = (sosfiltfilt(band_sos(band, rate), local) ** 2 for band in (MU, BETA))
        for name, power, spans in (("mu_erd", mu, during), ("beta_erd", beta, during), ("rebound", beta, after)):
            reference = mean_over(power, onsets[clean] - REFERENCE_S, onsets[clean]).mean()
            table[f"{name}_{side}"] = 100 * (mean_over(power, *spans) / reference - 1)
        counts = np.bincount(np.round(bursts[area] * rate).astype(int).clip(0), minlength=len(sound))
        table[f"burst_rate_{side}"] = rate * mean_over(counts, *during)
    return table


def markers(recording: Recording) -> list[Event]:
    """Return the events of every source, whichever of them the reader took for the cues."""
    return sorted({*recording.events, *(event for source in recording.sources for event in source.events)})


def _around_hand_areas(recording: Recording) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Return the signal of the hand areas and their good neighbours, their names, and which samples are sound."""
    sites = recording.channels
    near = sorted({row for area in AREAS for row in (sites.index(area), *ring(sites, sites.index(area)))})
    names = [sites[row] for row in near]
    checked = CheckedRecording(
        replace(recording, signal=recording.signal[near], channels=names), names, recording.rate, _HIGHPASS_HZ
    )
    faulty = (checked.survey.electrodes > 0).mean(axis=0) > BAD_SHARE
    columns = [column for column, name in enumerate(names) if name in AREAS or not faulty[column]]
    checked.find_faults(columns, ())
    run = checked.run()
    sound = run.sound.copy()
    sound[run.edges[1:-1]] = False  # so that no span crosses a gap
    # Faulty samples are silenced, or a large one would ring into the trials beside it.
    return run.signal.T.astype(float) * sound, [names[column] for column in columns], sound


def _rest(recording: Recording, onsets: np.ndarray, sound: np.ndarray) -> tuple[np.ndarray, str]:
    """Return the samples that fix the bursts' threshold, and what they are."""

    def within(spans: list[tuple[float, float]]) -> np.ndarray:
        mask = np.zeros(len(sound), bool)
        for start, stop in spans:
            mask[recording.sample_at(start) : recording.sample_at(stop)] = True
        return mask & sound

    baseline = within([(e.onset, e.onset + e.duration) for e in markers(recording) if e.label == BASELINE])
    return (
        (baseline, BASELINE) if baseline.any() else (within([(at - REFERENCE_S, at) for at in onsets]), "before cues")
    )
