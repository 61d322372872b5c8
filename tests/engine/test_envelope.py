import numpy as np
import pytest
import scipy.stats

from bci_online.engine import nonlinear
from bci_online.engine.envelope import StreamingBursts, cluster

NOISE = np.random.default_rng(0).standard_normal(4000)


def test_nonlinear_features_of_known_signals():
    assert nonlinear.fractal_dimension(np.arange(200.0)) == pytest.approx(1, abs=0.01)
    assert nonlinear.fractal_dimension(NOISE) == pytest.approx(2, abs=0.03)
    assert nonlinear.teager_energy(3 * np.sin(0.4 * np.arange(50))) == pytest.approx((3 * np.sin(0.4)) ** 2)
    # Two Gaussian samples lie within 0.3 SD of each other with probability erf(0.15) = 0.168.
    assert nonlinear.sample_entropy(NOISE) == pytest.approx(-np.log(0.168), abs=0.03)
    assert nonlinear.sample_entropy(np.tile([0.0, 1.0], 50)) == pytest.approx(0, abs=0.01)
    # White noise spreads its energy over the levels as 1/2, 1/4, 1/8, 1/8.
    assert nonlinear.wavelet_entropy(NOISE) == pytest.approx(1.75, abs=0.05)
    assert nonlinear.wavelet_entropy(np.ones(50)) == pytest.approx(0, abs=1e-9)
    assert set(nonlinear.nonlinear_features(np.zeros(50)).values()) == {None}


@pytest.mark.parametrize("length", [49, 50])
def test_wavelet_entropy_is_that_of_pywavelets_transform(length):
    import pywt

    segment = np.random.default_rng(0).normal(size=length).cumsum()
    energies = []
    rest = segment
    for _ in range(3):
        rest, detail = pywt.dwt(rest, "db4")
        energies.append(detail @ detail)
    theirs = scipy.stats.entropy([*energies, rest @ rest], base=2)
    assert nonlinear.wavelet_entropy(segment) == pytest.approx(theirs, rel=1e-12)


def test_fractal_dimension_and_sample_entropy_equal_antropys(signal):
    import antropy

    for segment in (*signal[:1000, 8].reshape(20, 50).copy(), np.sin(np.arange(50) / 8), NOISE[:50]):
        assert nonlinear.fractal_dimension(segment) == pytest.approx(antropy.higuchi_fd(segment, kmax=8))
        theirs = antropy.sample_entropy(segment, order=1, tolerance=0.3 * float(segment.std()))
        assert nonlinear.sample_entropy(segment) == pytest.approx(theirs)


def test_planted_bursts_are_found_causally_in_any_chunks():
    time = np.arange(4000) / 250
    planted = [6.0, 9.0, 12.0]
    signal = 85_000 + NOISE + sum(20 * np.cos(2 * np.pi * 21 * time) * (np.abs(time - at) < 0.1) for at in planted)
    whole = StreamingBursts(250).push(signal)
    strong = [(position / 250, burst) for position, burst in whole if burst["amplitude"] > 5]
    assert [at for at, _ in strong] == pytest.approx(np.add(planted, 0.3), abs=0.12)
    assert {burst["duration_class"] for _, burst in strong} == {"long"}
    detector = StreamingBursts(250)
    chunked = [(start + at, b) for start in range(0, 2800, 7) for at, b in detector.push(signal[start : start + 7])]
    assert chunked == [found for found in whole if found[0] < 2800]


def test_a_cluster_is_a_channel_and_its_neighbours():
    assert cluster(["C3", "C1", "Cz", "FC3", "FC1", "X"], "C3") == [0, 1, 3]
    assert cluster(["Channel 1", "Channel 2"], "Channel 2") == [1]
