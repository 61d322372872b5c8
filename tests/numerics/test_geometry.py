import numpy as np
import pytest
from scipy.linalg import expm

from bci_online.numerics.geometry import exponential, to_matrix, to_vector


@pytest.mark.parametrize("size", [0, 1e-3, 0.1, 3])
def test_the_exponential_equals_scipys(size):
    matrix = to_matrix(size * np.random.default_rng(0).standard_normal(36))
    np.testing.assert_allclose(exponential(matrix), expm(matrix), atol=1e-7 * np.abs(expm(matrix)).max())


def test_vectors_keep_the_dot_products_of_their_matrices():
    first, second = to_matrix(np.random.default_rng(0).standard_normal((2, 15)))
    assert to_vector(first) @ to_vector(second) == pytest.approx((first * second).sum())
