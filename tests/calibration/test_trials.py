from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from bci_online import InputError
from bci_online.calibration import calibrate
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.training.trainer import Trainer
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Event
from benchmarks.cases import OPTIONS
from benchmarks.robustness import streamed
from tests.support.signals import as_raw

NINE = ["FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4"]


def picked(recording, names=NINE):
    return replace(
        recording, signal=recording.signal[[recording.channels.index(n) for n in names]], channels=list(names)
    )


@pytest.fixture(scope="module")
def first(runs):
    return read_recording(runs[0])


def auc_after(training, test, recipe="default"):
    recipe = load_recipe(recipe, {"cleaning": {"autoreject": False}, "bursts": {"channels": []}})
    trials = cut_trials([read_recording(as_raw(recording)) for recording in training], ReadOptions(), recipe)
    model = Trainer(trials, recipe).fit(np.arange(len(trials))).model
    return streamed(model, test)[0]


def test_spoilt_trials_are_dropped_and_counted(first):
    recording = picked(first)
    cues = [round(event.onset * 160) for event in first.events if event.label != "T0"]
    recording.signal[0, cues[0] + 100 : cues[0] + 110] = np.nan
    recording.signal[:, cues[1] + 200 : cues[1] + 400] = 0
    recording.signal[3, cues[2] + 300 : cues[2] + 380] *= 100
    recording.signal = recording.signal[:, : cues[-1] + 300]
    recording.events = [*first.events, Event(cues[4] / 160 + 1, 0.5, "BAD_cough")]
    trials = cut_trials([recording], OPTIONS, load_recipe())
    assert trials.dropped == dict.fromkeys(
        ["not a number", "flat or zero-padded", "large artefact", "marked bad", "cut off"], 1
    )
    assert (len(trials), sum(trials.found.values())) == (10, 15)
    assert np.abs(trials.signal).max() < 1000


def test_what_is_not_eeg_is_left_out_and_said(first):
    recording, n = picked(first), first.signal.shape[1]
    extra = {
        "VEOG": first.signal[22],
        "EMG1": first.signal[40],
        "Accel X": first.signal[41],
        "Ch 70": np.arange(n) % 256.0,
        "P3": np.ones(n),
    }
    raw = as_raw(replace(recording, signal=np.r_[recording.signal, list(extra.values())], channels=[*NINE, *extra]))
    raw.info["bads"] = ["FCz"]
    trials = cut_trials([read_recording(raw)], ReadOptions(), load_recipe())
    assert trials.channels == [name for name in NINE if name != "FCz"]
    assert all(name in " ".join(trials.notes) for name in [*extra, "FCz"])


@pytest.mark.parametrize("recipe", ["default", "paper"])
@pytest.mark.parametrize("fault", ["average reference", "duplicate", "three channels"])
def test_singular_or_tiny_montages_work(first, held_out, recipe, fault):
    def spoil(recording):
        recording = picked(recording, ["C3", "Cz", "C4"] if fault == "three channels" else NINE)
        if fault == "average reference":
            recording.signal -= recording.signal.mean(axis=0)
        if fault == "duplicate":
            recording.signal[1] = recording.signal[4]
        return recording

    assert auc_after([spoil(first)], spoil(held_out), recipe) > 0.7


@pytest.mark.parametrize("rates", [(125, 160), (2048, 2048), (500, 256)])
def test_runs_of_other_rates_and_channel_orders(first, runs, held_out, rates):
    training = [picked(first), picked(read_recording(runs[1]), NINE[::-1])]
    training = [
        replace(r, signal=resample_poly(r.signal, rate, 160, axis=1), rate=rate)
        for r, rate in zip(training, rates, strict=True)
    ]
    assert auc_after(training, held_out) > 0.9


def test_a_missing_baseline_is_worked_around_and_named(first):
    pieces = [(round(e.onset * 160), e.label) for e in first.events if e.label != "T0"]
    signal = np.concatenate([picked(first).signal[:, start : start + 640] for start, _ in pieces], axis=1)
    events = [Event(4.0 * n, 0, name) for n, (_, label) in enumerate(pieces) for name in ("EDGE boundary", label)]
    recording = replace(picked(first), signal=signal, events=events)
    assert "no baseline" in cut_trials([recording], OPTIONS, load_recipe()).notes[0]
    model = calibrate(recording, left="T1", right="T2")
    assert model.auc > 0.8
    assert model.manifest.knows_rest
    assert model.manifest.scores.rest_auc is None
    assert model.manifest.scores.expect.false_per_minute is None


def test_unnamed_channels_ask_for_c3_and_c4(data):
    graz = data / "formats" / "graz_imagery.gdf"
    with pytest.raises(InputError, match=r"Channel 5.*--c3 NAME --c4 NAME"):
        calibrate(graz)
    assert calibrate(graz, c3="Channel 1", c4="Channel 3").auc > 0.9
    named = read_recording(graz, ReadOptions(channels=["C3", "Cz", "C4", "Pz"]))
    assert cut_trials([named], ReadOptions(), load_recipe()).hand_columns == (0, 2)


def test_one_class_or_a_handful_of_trials_is_refused(first):
    with pytest.raises(InputError, match="no right cues"):
        calibrate(replace(first, events=[e for e in first.events if e.label == "T1"]), left="T1", right="T2")
    with pytest.raises(InputError, match="5 of each"):
        calibrate(replace(first, events=first.events[:10]), left="T1", right="T2")
