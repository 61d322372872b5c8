import numpy as np
import pytest
import scipy.stats

from bci_online.engine import nonlinear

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


@pytest.mark.slow
def test_fractal_dimension_and_sample_entropy_equal_antropys(signal):
    import antropy

    for segment in (*signal[:1000, 8].reshape(20, 50).copy(), np.sin(np.arange(50) / 8), NOISE[:50]):
        assert nonlinear.fractal_dimension(segment) == pytest.approx(antropy.higuchi_fd(segment, kmax=8))
        theirs = antropy.sample_entropy(segment, order=1, tolerance=0.3 * float(segment.std()))
        assert nonlinear.sample_entropy(segment) == pytest.approx(theirs)


def test_many_segments_at_once_give_what_each_gives_alone():
    segments = np.vstack([NOISE.reshape(-1, 50), np.zeros(50)])
    alone = [list(nonlinear.nonlinear_features(segment).values()) for segment in segments]
    np.testing.assert_allclose(nonlinear.feature_table(segments), np.array(alone, float))
