import numpy as np
import pytest
from scipy.special import logit

from bci_online.engine.limiter import Limiter
from tests.support.signals import decode, of, p_right


def limited(windows):
    windows = windows.copy()
    Limiter([40, 60], 100.0).apply(windows)
    return windows


@pytest.fixture
def windows():
    return np.random.default_rng(0).standard_normal((300, 100))


def test_a_far_window_keeps_its_direction_and_gets_about_the_usual_length(windows):
    windows[200, :40] *= 50
    far = limited(windows)[200, :40]
    assert np.linalg.norm(far) == pytest.approx(1.1 * np.sqrt(40), rel=0.05)
    np.testing.assert_allclose(far / np.linalg.norm(far), windows[200, :40] / np.linalg.norm(windows[200, :40]))


def test_no_window_grows_and_a_far_one_affects_little_else(windows):
    calm = limited(windows)
    assert (np.abs(calm) <= np.abs(windows)).all()
    windows[200, :40] *= 1e6
    disturbed = limited(windows)
    np.testing.assert_array_equal(disturbed[:, 40:], calm[:, 40:])
    np.testing.assert_allclose(disturbed[201:], calm[201:], rtol=0.01)


def test_unusable_windows_are_passed_over(windows):
    with_gaps = np.insert(windows, [0, 50, 50], [[np.nan], [np.inf], [0.0]], axis=0)
    np.testing.assert_array_equal(np.delete(limited(with_gaps), [0, 51, 52], axis=0), limited(windows))


def test_the_decoder_is_less_sure_of_a_twitch_than_without_the_limit(models, held_out):
    model, signal = models["default"], held_out.signal.T[:5000].copy()
    signal[4000:4080, held_out.channels.index("C3")] += 25 * np.sin(2 * np.pi * 11 * np.arange(80) / held_out.rate)
    unlimited = model.with_manifest(adaptation=model.manifest.adaptation.model_copy(update={"limit_windows": False}))
    odds = []
    for each in (model, unlimited):
        scores = [m for m in of(decode(each, signal, held_out.channels), "score") if 4080 <= m["sample"] <= 4160]
        odds.append(np.abs(logit(p_right(scores))).mean())
    assert odds[0] < 0.85 * odds[1]
