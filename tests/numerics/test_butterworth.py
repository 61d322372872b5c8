import numpy as np
import pytest
from scipy.signal import butter, freqz_sos

from bci_online.numerics.butterworth import band_pass_sections


@pytest.mark.parametrize(("low", "high", "order"), [(8, 14, 4), (14, 30, 4), (7, 35, 3), (8, 25, 2), (1, 45, 3)])
@pytest.mark.parametrize("rate", [100, 250, 2000])
def test_it_has_scipys_response(low, high, order, rate):
    designs = band_pass_sections(low, high, rate, order), butter(order, (low, high), "bandpass", fs=rate, output="sos")
    np.testing.assert_allclose(*(freqz_sos(sos, np.arange(0.5, 50, 0.5), fs=rate)[1] for sos in designs), atol=1e-7)


@pytest.mark.parametrize("rate", [100, 250, 2000])
@pytest.mark.parametrize("tilt", [1, 2, 4])
def test_a_tilt_makes_the_gain_rise_with_frequency_and_keeps_it_in_the_middle(rate, tilt):
    frequencies = np.array([6, 8, np.sqrt(8 * 14), 14, 16])
    level, tilted = (abs(freqz_sos(band_pass_sections(8, 14, rate, 4, t), frequencies, fs=rate)[1]) for t in (0, tilt))
    np.testing.assert_allclose(tilted / level, (frequencies / frequencies[2]) ** tilt, rtol=0.06 * tilt)
