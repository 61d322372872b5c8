"""What calibration does about bad signal, on simulated EEG."""

from dataclasses import replace

import numpy as np
import pytest

from bci_online import Decoder
from bci_online.calibration import calibrate
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import remove_lines
from bci_online.recordings.options import ReadOptions
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from benchmarks.fault_kinds import Spoiler
from tests.support.signals import as_raw, of

RATE, TRIAL_S = 160, 8


@pytest.fixture(scope="module")
def session():
    return SimulatedPerson(1, RATE, skill=CLEAR).session(20)


def spoilt(session, fault, start_s=0, stop_s=1000):
    signal, span = session.signal.copy(), slice(round(start_s * RATE), round(stop_s * RATE))
    signal[:, span] = fault(Spoiler(session.signal.T, session.channels, RATE)).T[:, span]
    return replace(session, signal=signal)


def cut(recording):
    return cut_trials([recording], ReadOptions(), load_recipe())


def test_clean_signal_loses_nothing(session):
    trials = cut(session)
    assert (len(trials), trials.channels, trials.lines, trials.notes) == (20, session.channels, (), [])


@pytest.mark.parametrize("fault", ["off", "loose", "railed", "not a number"])
def test_an_electrode_that_fails_halfway_is_dropped_and_the_trials_are_kept(session, fault):
    column = session.channels.index("CP1")
    recording = spoilt(session, lambda s: s.loose("CP1") if fault == "loose" else s.off("CP1"), 80)
    if fault in ("railed", "not a number"):
        recording.signal[column, 80 * RATE :] = 187_500 if fault == "railed" else np.nan
    trials = cut(recording)
    assert (len(trials), trials.dropped) == (20, {})
    assert set(session.channels) - set(trials.channels) == {"CP1"}
    assert "so that the trials can be kept: CP1 (" in trials.notes[0]
    np.testing.assert_allclose(trials.signal, np.delete(cut(session).signal, column, 1), atol=1e-3)


def test_a_short_failure_costs_its_trial_and_not_the_electrode(session):
    trials = cut(spoilt(session, lambda s: s.loose("CP1"), 4 * TRIAL_S + 5, 5 * TRIAL_S))
    assert (trials.channels, trials.dropped) == (session.channels, {"bad electrode": 1})
    assert 4 * TRIAL_S + 4 not in trials.onset


def test_trials_with_the_cap_off_are_dropped(session):
    trials = cut(spoilt(session, Spoiler.noise, 4 * TRIAL_S + 3, 7 * TRIAL_S))
    assert (trials.channels, trials.dropped) == (session.channels, {"noise, not EEG": 3})


def test_a_neighbour_stands_for_a_bad_hand_channel(session):
    trials = cut(spoilt(session, Spoiler.off))
    assert (len(trials), trials.c3, trials.c4) == (20, "FC3", "C4")
    assert "FC3 stands for C3." in trials.notes[0]


def test_a_line_is_removed_in_calibration_and_from_the_start_of_decoding(session):
    hummed = spoilt(session, lambda s: s.line(50, 500))
    model = calibrate(as_raw(hummed, labels={name: name for name in ("left_hand", "right_hand")}))
    assert model.baseline.lines == pytest.approx([50], abs=0.1)
    assert sum(model.manifest.scores.trials.values()) == 20
    assert model.auc > 0.9
    statuses = of(Decoder(model, session.channels).push(hummed.signal[:, :1600].T), "status")
    assert "bad_signal" not in [status["state"] for status in statuses]
    assert "Mains hum" in statuses[-1]["warnings"][0]


def test_removing_a_line_leaves_no_transient(session):
    signal = session.signal[:, :800] + 50_000
    with_line = Spoiler(signal.T, session.channels, RATE).line(50, 500).T
    assert np.abs(remove_lines(with_line, [50], RATE) - remove_lines(signal, [50], RATE)).max() < 1
