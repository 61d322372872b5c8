from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.bursts.superlets import Superlets
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.report.figures import plot_rate
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from tests.support.planted import planted_raw

EVERY = np.arange(24)


def recipe(**bursts):
    return load_recipe("paper", {"bursts": {"channels": [], "order_max": 20, **bursts}})


@pytest.fixture(scope="module")
def trials():
    """The left hand halves the bursts of C4, and the right hand changes nothing."""
    return cut_trials([read_recording(planted_raw({"left": ["C4"], "right": []}))], ReadOptions(), recipe())


def left_over_right(trials, table):
    """The bursts during the left hand's task, as a share of those during the right hand's, on C3 and C4."""
    table = table[table["time"] >= 0]
    counts = np.zeros((2, 2))
    np.add.at(counts, (trials.labels[table["trial"]], table["channel"]), 1)
    return counts[0] / counts[1]


def test_a_rate_that_halves_on_one_side_falls_there_and_not_on_the_other(trials):
    c3, c4 = left_over_right(trials, BurstCatalogue(trials, recipe()).bursts_for_rates(EVERY).table)
    assert c3 == pytest.approx(1, abs=0.12)
    assert 0.25 < c4 < 0.65  # bursts that lie close together leave further peaks between them, so it may fall by more


@pytest.mark.parametrize(("floor", "low", "high"), [("shared", 0, 0.5), ("trial", 0.99, 1.01)])
def test_only_the_shared_floor_sees_that_a_trial_is_quiet(trials, floor, low, high):
    signal = trials.signal.copy()
    signal[0] = signal[1] / 4
    table = BurstCatalogue(replace(trials, signal=signal), recipe(floor_for_rates=floor)).bursts_for_rates(EVERY).table
    assert low <= (table["trial"] == 0).sum() / (table["trial"] == 1).sum() <= high


def test_the_shared_floor_comes_from_the_training_trials_alone(trials):
    training, louder = EVERY[:10], trials.signal.copy()
    louder[10:] *= 8
    catalogues = [BurstCatalogue(replace(trials, signal=signal), recipe()) for signal in (trials.signal, louder)]
    plain, loud = (catalogue.bursts_for_rates(training).table for catalogue in catalogues)
    np.testing.assert_array_equal(plain[plain["trial"] < 10], loud[loud["trial"] < 10])
    assert (catalogues[1].bursts_for_rates(EVERY).table["trial"] < 10).sum() < (loud["trial"] < 10).sum() / 2


def test_folds_share_the_maps(trials, monkeypatch):
    catalogue = BurstCatalogue(trials, recipe())
    catalogue.bursts(EVERY)
    monkeypatch.delattr(Superlets, "transform")
    assert len(catalogue.bursts_for_rates(EVERY[:12]).table) != len(catalogue.bursts_for_rates(EVERY[12:]).table)


def test_kernels_have_their_own_choice_of_floor(trials):
    as_published, shared = (BurstCatalogue(trials, r) for r in (recipe(), recipe(floor_for_kernels="shared")))
    own = BurstCatalogue(trials, recipe(floor_for_rates="trial"))
    np.testing.assert_array_equal(as_published.bursts(EVERY).table, own.bursts_for_rates(EVERY).table)
    np.testing.assert_array_equal(shared.bursts(EVERY).table, as_published.bursts_for_rates(EVERY).table)


def test_a_plotted_rate_counts_only_the_time_that_was_searched():
    starts = np.array([-1.0, 0.0, 0.0, 0.0])
    times = np.concatenate([np.arange(start + 0.025, 4, 0.05) for start in starts])
    axis = Figure().subplots()
    plot_rate(axis, times, starts, 4.0)
    np.testing.assert_allclose(axis.lines[0].get_ydata(), 20)
