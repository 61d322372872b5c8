"""One row per burst, from either detector."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy.signal import butter, hilbert, resample_poly, sosfiltfilt

from bci_online.base.errors import InputError
from bci_online.base.tasks import REST
from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import Recipe
from bci_online.calibration.signals import band_sos
from bci_online.calibration.trials import UNLABELLED, Trials
from bci_online.eeg.channels import positions
from bci_online.engine import envelope
from bci_online.engine.envelope import RATE, SHORTEST
from bci_online.engine.nonlinear import FEATURES, nonlinear_features
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

COLUMNS = [
    *("subject", "recording", "run", "trial", "condition", "channel", "time_s", "time_from_cue_s"),
    *("frequency_hz", "span_hz", "amplitude_uv", "duration_s", "duration_class", *FEATURES),
]
UNCUED = "uncued"
WAVEFORM_MS = np.arange(-128, 129, 4)


@dataclass(frozen=True)
class Description:
    """The bursts within usable trials and their baselines."""

    table: pd.DataFrame  # COLUMNS, the trial's `cue`, and the `side`, which is C3, C4 or missing
    waveforms: np.ndarray  # (bursts, WAVEFORM_MS)
    trials: pd.DataFrame  # `cue`, `start_s` and `stop_s` of every trial searched, since some may hold no burst

    @classmethod
    def joined(cls, parts: list["Description"]) -> "Description":
        return cls(
            pd.concat([part.table for part in parts], ignore_index=True),
            np.concatenate([part.waveforms for part in parts]),
            pd.concat([part.trials for part in parts], ignore_index=True),
        )


def describe_person(person: Person, options: ReadOptions, recipe: Recipe, detector: str) -> Description:
    recordings = person.read(options)
    trials = cut_trials(recordings, options, recipe, need_cues=False)
    rows, waveforms = (_superlet if detector == "superlet" else _envelope)(recordings, trials, recipe)
    if not rows:
        raise InputError(f"No burst was found in {recordings[0].name}. Check it with bci-calibrate --inspect.")
    table = pd.DataFrame(rows)
    trial = table.trial.to_numpy()
    cues = np.where(trials.labels == UNLABELLED, UNCUED, np.array(trials.classes)[trials.labels])
    table["cue"] = cues[trial]
    table["condition"] = table.cue.where(table.time_from_cue_s >= 0, REST)
    table["time_s"] = trials.onset[trial] + table.time_from_cue_s
    table["duration_class"] = table.duration_s.map(envelope.duration_class)
    table = table.assign(subject=person.name, run=trials.run[trial] + 1, trial=trial + 1)
    table["recording"] = [recordings[run - 1].name for run in table.run]
    table["side"] = table.channel.map({trials.c3: "C3", trials.c4: "C4"})
    starts = -_baselines(trials, recipe)
    keep = (table.time_from_cue_s >= starts[trial]).to_numpy()
    order = np.flatnonzero(keep)[np.lexsort((table.time_s[keep], table.run[keep]))]
    table = table.iloc[order][[*COLUMNS, "cue", "side"]].astype(dict.fromkeys(FEATURES, float))
    searched = pd.DataFrame({"cue": cues, "start_s": starts, "stop_s": trials.task_s})
    return Description(table, np.array(waveforms)[order], searched)


def _baselines(trials: Trials, recipe: Recipe) -> np.ndarray:
    """The seconds before each cue that belong to no other trial, so that no burst is counted twice."""
    seconds = np.minimum(trials.lead, recipe.trials.baseline_s)
    if REST in trials.classes:  # a rest trial may be the next trial's lead
        seconds = np.minimum(seconds, trials.free_s)
    return np.where(trials.labels == UNLABELLED, 0.0, seconds)


def _at_one_kilohertz(signal: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The signal and its beta band, both zero-phase."""
    ratio = Fraction(RATE / rate).limit_denominator(1000)
    broad = resample_poly(signal, ratio.numerator, ratio.denominator, axis=-1, padtype="line", window=("kaiser", 10.0))
    return broad, sosfiltfilt(band_sos(envelope.BAND, RATE), broad)


def _superlet(recordings: list[Recording], trials: Trials, recipe: Recipe) -> tuple[list[dict], list[np.ndarray]]:
    catalogue, everything = BurstCatalogue(trials, recipe, rates_everywhere=True), np.arange(len(trials))
    bursts = catalogue.bursts_for_rates(everything)
    shapes = catalogue.waveforms(bursts, everything, bursts.table)
    native = (np.arange(shapes.shape[1]) - shapes.shape[1] // 2) / trials.rate * 1000
    rows = []
    for trial, epoch in enumerate(bursts.epochs):
        _, beta = _at_one_kilohertz(epoch, trials.rate)
        for burst in bursts.table[bursts.table["trial"] == trial]:
            start = round((burst["time"] + catalogue.detector.cue / trials.rate) * RATE) - SHORTEST // 2
            where = {"trial": trial, "channel": catalogue.channels[burst["channel"]], "time_from_cue_s": burst["time"]}
            size = {"frequency_hz": burst["frequency"], "span_hz": burst["span"], "amplitude_uv": burst["amplitude"]}
            features = nonlinear_features(beta[burst["channel"], start : start + SHORTEST])
            rows.append(where | size | {"duration_s": burst["duration"]} | features)
    return rows, [np.interp(WAVEFORM_MS, native, shape) for shape in shapes]


def envelope_bursts(beta: np.ndarray, sound: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Start and stop samples, (bursts, 2), and the analytic signal. The threshold comes from the `sound` samples."""
    analytic = hilbert(beta)
    amplitude = np.where(sound, np.abs(analytic), np.median(np.abs(analytic[sound])))
    trend = sosfiltfilt(
        butter(2, envelope.TREND_HZ, fs=RATE, output="sos"),
        amplitude,
        padtype="even",
        padlen=min(10 * RATE, len(beta) - 1),
    )
    relative = amplitude / np.maximum(trend, 1e-3 * amplitude.mean())
    above = relative > np.percentile(relative[sound], envelope.PERCENTILE)
    spans = np.flatnonzero(np.diff(np.r_[0, above, 0])).reshape(-1, 2)
    return spans[spans[:, 1] - spans[:, 0] >= SHORTEST], analytic


def _envelope(recordings: list[Recording], trials: Trials, recipe: Recipe) -> tuple[list[dict], list[np.ndarray]]:
    rows, waveforms, baselines = [], [], _baselines(trials, recipe)
    for run in np.unique(trials.run):
        recording, own = recordings[run], np.flatnonzero(trials.run == run)
        for centre in (trials.c3, trials.c4):
            members = [trials.channels[c] for c in envelope.cluster(trials.channels, centre)]
            signal = recording.signal[positions(members, recording.channels)].mean(axis=0)
            finite = np.flatnonzero(np.isfinite(signal))
            broad, beta = _at_one_kilohertz(np.interp(np.arange(len(signal)), finite, signal[finite]), recording.rate)
            owner = np.full(len(beta), -1)
            for trial in own[::-1]:
                cue = trials.onset[trial]
                owner[round((cue - baselines[trial]) * RATE) : round((cue + trials.task_s) * RATE)] = trial
            spans, analytic = envelope_bursts(beta, owner >= 0)
            for start, stop in spans:
                middle = (start + stop) // 2
                trough = middle - SHORTEST // 2 + beta[middle - SHORTEST // 2 : middle + SHORTEST // 2].argmin()
                if owner[middle] < 0 or not -WAVEFORM_MS[0] <= trough < len(beta) - WAVEFORM_MS[-1]:
                    continue
                pitch = np.diff(np.unwrap(np.angle(analytic[start:stop]))) * RATE / (2 * np.pi)
                where = {
                    "trial": owner[middle],
                    "channel": centre,
                    "time_from_cue_s": middle / RATE - trials.onset[owner[middle]],
                }
                size = {
                    "frequency_hz": pitch.mean(),
                    "span_hz": np.ptp(pitch),
                    "amplitude_uv": np.abs(analytic[start:stop]).max(),
                }
                features = nonlinear_features(beta[middle - SHORTEST // 2 : middle + SHORTEST // 2])
                rows.append(where | size | {"duration_s": (stop - start) / RATE} | features)
                waveforms.append(broad[trough + WAVEFORM_MS] - broad[trough + WAVEFORM_MS].mean())
    return rows, waveforms
