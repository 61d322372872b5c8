"""Symmetric matrices: their functions, and their upper triangles as vectors."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

TAYLOR_TERMS = 6  # which leave an error of 1e-10 for a norm of 1/8


def matrix_function(matrix: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """`function` applied to the eigenvalues of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def exponential(matrix: np.ndarray) -> np.ndarray:
    """Of one matrix, by scaling and squaring. For the small steps of re-centring this is far quicker than `eigh`."""
    halvings = max(math.frexp(8 * np.linalg.norm(matrix))[1], 0)
    scaled, identity = matrix / 2**halvings, np.eye(len(matrix))
    result = identity
    for order in range(TAYLOR_TERMS, 0, -1):
        result = identity + scaled @ result / order
    return np.linalg.matrix_power(result, 2**halvings)


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    return matrix_function(matrix, lambda values: values**-0.5)


def floored(covariances: np.ndarray, floor: float) -> np.ndarray:
    """With `floor` times the mean channel power added to each channel's."""
    n = covariances.shape[-1]
    return covariances + floor * np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / n * np.eye(n)


def triangle_size(n: int) -> int:
    return n * (n + 1) // 2


@cache
def _triangle(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(n)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def to_vector(matrices: np.ndarray) -> np.ndarray:
    """The upper triangles, weighted so that dot products are those of the whole matrices."""
    rows, columns, weights = _triangle(matrices.shape[-1])
    return matrices[..., rows, columns] * weights


def to_matrix(vectors: np.ndarray) -> np.ndarray:
    """The inverse of `to_vector`."""
    n = int(np.sqrt(2 * vectors.shape[-1]))
    rows, columns, weights = _triangle(n)
    matrices = np.zeros((*vectors.shape[:-1], n, n))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / weights
    return matrices


def submatrix(matrices: np.ndarray, positions: list[int]) -> np.ndarray:
    """The rows and columns at `positions`."""
    return matrices[..., positions, :][..., positions]
