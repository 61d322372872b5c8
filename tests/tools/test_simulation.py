from collections import Counter

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, welch

from bci_online import InputError
from bci_online.calibration import calibrate
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CHANNELS, CLEAR, SimulatedPerson

RATE = 125
MU, BETA = (8, 13), (15, 30)


def power(signal, band, rate=RATE):
    """Of each channel of `signal`, (..., samples, channels), against the average reference."""
    hz, spectrum = welch(signal - signal.mean(axis=-1, keepdims=True), rate, nperseg=round(rate), axis=-2)
    return spectrum[..., (hz >= band[0]) & (hz <= band[1]), :].mean(axis=-2)


def trials(task, count=40, **options):
    """(trials, samples, channels): 4 s of the task and 4 s of rest."""
    person = SimulatedPerson(rate=RATE, **options)
    return np.array([np.concatenate([person.generate(4 * RATE, now) for now in (task, None)]) for _ in range(count)])


def change(signal, band):
    """The logarithm of each channel's power in the task over that at rest."""
    return np.log(power(signal[:, RATE : 4 * RATE], band) / power(signal[:, 6 * RATE :], band)).mean(axis=0)


@pytest.mark.parametrize(
    ("task", "falls", "spared"),
    [
        ("left", ["C4"], ["C3"]),
        ("right", ["C3"], ["C4"]),
        ("hands", ["C3", "C4"], ["Pz"]),
        ("feet", ["Cz"], ["C3", "C4"]),
        ("tongue", ["C5", "C6"], ["Cz"]),
    ],
)
def test_a_task_weakens_the_rhythms_of_its_own_area(task, falls, spared):
    signal = trials(task, skill=2)
    for band in (MU, BETA):
        changes = dict(zip(CHANNELS, change(signal, band), strict=True))
        assert max(changes[name] for name in falls) < min(0, *(changes[name] for name in spared)) - 0.05, band


def test_any_other_task_has_a_pattern_that_lasts_from_day_to_day():
    first, again, other = (
        change(trials(task, 100, seed=seed, skill=CLEAR), MU) for seed, task in enumerate(["sing", "sing", "subtract"])
    )
    assert np.linalg.norm(first - again) < 0.7 * min(np.linalg.norm(first - other), np.linalg.norm(first))


def test_beta_rebounds_after_the_task():
    signal, c4 = trials("left", 100), CHANNELS.index("C4")
    after, later = (power(signal[:, round(s * RATE) :][:, :RATE], BETA)[:, c4].mean() for s in (4.5, 7))
    assert after > 1.15 * later


@pytest.mark.slow
def test_the_person_is_as_hard_as_a_real_good_one():
    aucs = [calibrate(SimulatedPerson(seed, RATE).session(40)).auc for seed in range(3)]
    assert 0.8 < np.mean(aucs) < 0.97


def test_a_session_shares_its_cues_among_the_tasks_and_rest():
    recording = SimulatedPerson(rate=RATE).session(9, rest_s=2, tasks=["left", "feet"], cued_rest=True)
    assert Counter(event.label for event in recording.events) == {"left_hand": 3, "feet": 3, "rest": 3}
    assert [event.onset for event in recording.events] == list(range(2, 56, 6))
    assert recording.seconds == 56


def test_small_chunks_join_up():
    whole, person = SimulatedPerson(rate=RATE).generate(60 * RATE, None), SimulatedPerson(rate=RATE)
    joined = np.concatenate([person.generate(size, None) for size in [0, 1, 14] * 500])
    for band in ((1, 4), MU, BETA, (35, 60)):
        assert power(joined, band).mean() == pytest.approx(power(whole, band).mean(), rel=0.25)


def test_an_unknown_site_is_named():
    with pytest.raises(InputError, match="no site EMG"):
        SimulatedPerson(channels=["C3", "EMG"])


def test_spectrum_and_correlations_are_like_those_of_real_eeg(data):
    def figures(recording):
        """C3's spectrum against its 8-30 Hz in dB, and its correlation with near and far channels there."""
        signal = recording.signal[[recording.channels.index(name) for name in ("C3", "FC1", "CP1", "Cz", "C4")]]
        signal = signal[:, : round(100 * recording.rate)] - signal[:, :1]
        hz, spectrum = welch(signal[0], recording.rate, nperseg=round(recording.rate))
        bands = [spectrum[(hz >= a) & (hz < b)].mean() for a, b in ((8, 30), (2, 4), (4, 8), MU, BETA, (30, 45))]
        band_passed = sosfilt(butter(4, (8, 30), "bandpass", fs=recording.rate, output="sos"), signal)
        return 10 * np.log10(bands[1:] / bands[0]), np.corrcoef(band_passed)[0, 1:]

    paths = [data / "physionet" / f"S{subject:03}R04.edf" for subject in (1, 2, 7)]
    real = [figures(read_recording(path)) for path in paths]
    simulated = [figures(SimulatedPerson(day, rate=160).session(12)) for day in range(3)]  # they differ by 0.05
    spectrum, correlations = (np.mean(each, axis=0) for each in zip(*simulated, strict=True))
    assert spectrum == pytest.approx(np.mean([each for each, _ in real], axis=0), abs=3)
    assert correlations == pytest.approx(np.mean([each for _, each in real], axis=0), abs=0.12)
