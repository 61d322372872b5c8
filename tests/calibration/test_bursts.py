import mne
import numpy as np
import pytest
from autoreject import get_rejection_threshold
from sklearn.decomposition import PCA
from sklearn.preprocessing import robust_scale

from bci_online.calibration.bursts import cleaning
from bci_online.calibration.bursts.detect import BurstDetector, cut_waveforms, regress_out
from bci_online.calibration.bursts.kernels import BurstSample, WaveformSpace, fit_kernels, lateralisation_index
from bci_online.calibration.bursts.peaks import find_peaks
from bci_online.calibration.bursts.rejection import autoreject_keeps, rejection_threshold
from bci_online.calibration.bursts.superlets import Superlets
from bci_online.calibration.recipe import load_recipe
from benchmarks.peers import plain_peaks, plain_superlets

RECIPE = load_recipe("paper")


def test_superlets_equal_a_direct_time_domain_computation(signal):
    superlets, eeg = Superlets(160, 1120, RECIPE.bursts), signal[:1120, 8]
    ours = superlets.transform(superlets.spectrum(eeg[None]))[0]
    direct = plain_superlets(eeg, 160, superlets.frequencies, superlets.orders, np.convolve)
    samples = superlets.times * 160
    shared = (np.abs(samples - samples.round()) < 1e-6) & (superlets.times > 1) & (superlets.times < 6)
    assert shared.sum() > 5
    np.testing.assert_allclose(ours[:, shared], direct[:, samples[shared].round().astype(int)], rtol=0.01)
    assert (superlets.orders[0], superlets.orders[-1]) == (11, 31)
    np.testing.assert_array_equal(find_peaks(ours, 2.0)[0][:30, :2], plain_peaks(ours)[:30])


@pytest.mark.parametrize("rate", [160, 250, 1024])
def test_planted_bursts_are_found_at_their_time_and_frequency(rate):
    time = np.arange(7 * rate) / rate - 2
    planted = [(-0.5, 17.0, 1), (1.0, 22.0, -1), (2.8, 28.0, 1)]
    epoch = np.random.default_rng(0).standard_normal(len(time)) + 30 * np.exp(-0.5 * ((time - 2) / 0.1) ** 2) * np.cos(
        20 * np.pi * time
    )
    for at, frequency, sign in planted:
        epoch += sign * 20 * np.cos(2 * np.pi * frequency * (time - at)) * np.exp(-0.5 * ((time - at) / 0.08) ** 2)
    bursts = BurstDetector(rate, len(time), 2 * rate, (-1, 4), RECIPE.bursts).detect(epoch[None]).table
    strongest = np.sort(bursts[:3], order="time")
    assert strongest["time"] == pytest.approx([at for at, _, _ in planted], abs=0.02)
    assert strongest["frequency"] == pytest.approx([frequency for _, frequency, _ in planted], abs=0.5)
    assert bursts["frequency"].min() >= 15
    half = int(0.13 * rate)
    assert (cut_waveforms(epoch[None, None], strongest, half)[:, half] < -14).all()


def test_the_evoked_response_is_regressed_out():
    evoked = np.sin(np.linspace(0, 8 * np.pi, 400, endpoint=False))[None]
    assert np.abs(regress_out(np.array([2 * evoked, -3 * evoked]), evoked)).max() < 1e-9


def test_the_index_as_printed_cancels_where_the_sum_does_not():
    hemisphere, hand, task = np.array(list(np.ndindex(2, 2, 2))).T
    scores = np.c_[task * (hemisphere != hand) * 2.0, task * (hemisphere == 1) * (hand == 0) * 3.0]
    sample = BurstSample(scores, hemisphere, hand, task == 1, two_hands=True)
    assert lateralisation_index(scores, sample, "difference").tolist() == [0, 3]
    assert lateralisation_index(scores, sample, "sum").tolist() == [4, 3]


def test_waveform_scores_are_those_of_robust_scaling_and_pca(held_out):
    waveforms = held_out.signal[8, :16400].reshape(400, 41)
    theirs = PCA(9, svd_solver="full").fit_transform(robust_scale(waveforms))
    np.testing.assert_allclose(WaveformSpace(waveforms, 9).scores(waveforms), theirs, atol=1e-8)


def test_kernels_come_from_the_lateralised_component_despite_outliers():
    random = np.random.default_rng(0)
    shapes = np.linalg.qr(random.standard_normal((41, 10)))[0].T
    hemisphere, hand, task = random.integers(2, size=(3, 6000))
    weights = random.standard_normal((6000, 10)) * np.geomspace(10, 1, 10)
    weights[:, 5] += 3 * task * hemisphere * (1 - hand)
    weights[:3, 5] = 60
    fit = fit_kernels(BurstSample(weights @ shapes, hemisphere, hand, task == 1, two_hands=True), RECIPE.kernels)
    assert fit.kernels.shape == (6, 41)
    assert 0 not in fit.chosen
    assert abs(fit.kernels[0] @ shapes[5]) > 0.8
    assert fit.kernels[0] @ fit.kernels[1] < -0.7


@pytest.mark.parametrize("n_classes", [1, 2, 4])
def test_for_other_tasks_kernels_come_from_the_component_that_tells_the_classes_apart(n_classes):
    random = np.random.default_rng(0)
    shapes = np.linalg.qr(random.standard_normal((41, 10)))[0].T
    hemisphere, task = random.integers(2, size=(2, 6000))
    label = random.integers(n_classes, size=6000)
    weights = random.standard_normal((6000, 10)) * np.geomspace(10, 1, 10)
    # The last class moves the hemispheres in opposite directions, which cancels in their mean.
    weights[:, 5] += 2 * task * (label == n_classes - 1) * (2 * hemisphere - 1)
    weights[:, 2] += 3 * hemisphere  # differs by place, but not by class
    fit = fit_kernels(BurstSample(weights @ shapes, hemisphere, label, task == 1, two_hands=False), RECIPE.kernels)
    assert abs(fit.kernels[0] @ shapes[5]) > 0.8


def test_zapline_acts_only_where_there_is_interference(held_out):
    epochs = held_out.signal[:21, :11200].reshape(21, 10, 1120).swapaxes(0, 1)
    line = np.linspace(10, 25, 21)[:, None] * np.sin(2 * np.pi * 27 * np.arange(1120) / 160)

    def lines(signals):
        frequencies, power = cleaning.spectra(signals, 160)
        return cleaning.interference(frequencies, power.mean(axis=0), 45)

    assert lines(epochs) == ()
    assert lines(epochs + line) == (27.0,)
    assert lines(np.array([cleaning.zapline(epoch, (27.0,), 160) for epoch in epochs + line])) == ()


def test_autoreject_drops_a_noisy_trial(held_out):
    epochs = held_out.signal[:21, :16000].reshape(21, 20, 800).swapaxes(0, 1).copy()
    epochs[7] *= 12
    keeps = autoreject_keeps(epochs, np.arange(20) % 2, 160, 0)
    assert not keeps[7]
    assert keeps.sum() >= 10


@pytest.mark.parametrize("count", [10, 17, 24])
def test_the_rejection_threshold_is_autorejects_own(held_out, count):
    volts = held_out.signal[:30, : count * 800].reshape(30, count, 800).swapaxes(0, 1) * 1e-6
    volts[[2, 7]] *= 4
    epochs = mne.EpochsArray(volts, mne.create_info(30, 160, "eeg"), verbose="ERROR")
    theirs = get_rejection_threshold(epochs, random_state=0, ch_types="eeg", verbose=False)["eeg"]
    assert rejection_threshold(volts, np.ptp(volts, axis=2).max(axis=1), 0) == theirs


def test_no_kernel_is_mains_hum(real_model):
    """This person's recording has a strong 60 Hz line."""
    power = np.abs(np.fft.rfft(real_model.views[0].kernels, 160)) ** 2
    assert (power[:, 55:66].sum(axis=1) / power.sum(axis=1)).max() < 0.05
