import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online import starter_model
from bci_online.numerics.geometry import matrix_function, to_vector
from bci_online.numerics.lanes import padded
from bci_online.starter.population import SENSORIMOTOR
from bci_online.views.band import BandView


@given(hops=st.integers(1, 7), first=st.integers(0, 20), skipped=st.integers(0, 9), loudness=st.sampled_from([1, 1e15]))
def test_a_window_holds_its_own_hops_and_no_trace_of_earlier_ones(hops, first, skipped, loudness):
    view, random = BandView(np.zeros((0, 6)), np.eye(3), 0.1), np.random.default_rng(0)
    stream, block, recent = view.stream([4] * hops, features := np.zeros(6)), padded((12, 3), np.float32), []
    for hop in range(first):
        block[:4, :3] = loudness * random.standard_normal((4, 3))
        stream.push(block, 4, hop % hops, hop == 0, 0.0)
    for hop in range(first + skipped, first + skipped + 3 * hops):
        block[:4, :3] = random.standard_normal((4, 3))
        recent.append(block[:4, :3].astype(float))
        stream.push(block, 4, hop % hops, len(recent) == 1, float(len(recent) >= hops))
        if len(recent) >= hops:
            window = np.concatenate(recent[-hops:])
            covariance = window.T @ window / len(window) + 0.1 * np.eye(3)
            np.testing.assert_allclose(features, to_vector(matrix_function(covariance, np.log)), atol=1e-3)


def test_a_larger_cap_gets_a_firmer_ridge_unless_that_is_turned_off():
    small, large = (starter_model(cap, 250) for cap in (["C3", "Cz", "C4"], SENSORIMOTOR))
    assert large.manifest.views[1].ridge / small.manifest.views[1].ridge == pytest.approx(406 / 6)
    assert large.views[1].scaled_ridge(0.7, 0) == 0.7
