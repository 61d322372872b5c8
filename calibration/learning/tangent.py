"""Covariances as vectors in the Riemannian tangent space."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyriemann.geometry.mean import mean_riemann

from bci_online.engine.drift import matrix_function
from bci_online.numerics.matrices import logarithms

MEAN_OF = 120  # covariances; more move the reference point by nothing that matters


@dataclass(frozen=True)
class TangentSpace:
    """The tangent space at the Riemannian mean of covariances whose diagonal is raised by `floor`."""

    mean: np.ndarray  # arithmetic, without the floor
    floor: float
    whitener: np.ndarray

    @classmethod
    def fit(cls, covariances: np.ndarray, relative_floor: float) -> Self:
        """From (windows, channels, channels)."""
        mean = covariances.mean(axis=0)
        floor = relative_floor * float(np.trace(mean)) / len(mean)
        some = covariances[np.unique(np.linspace(0, len(covariances) - 1, MEAN_OF).astype(int))]
        centre = mean_riemann(some + floor * np.eye(len(mean)), tol=0.05, maxiter=200)
        return cls(mean, floor, matrix_function(centre, lambda values: values**-0.5))

    def vectors(self, covariances: np.ndarray) -> np.ndarray:
        return to_vector(logarithms(covariances, self.whitener, self.floor))


def to_vector(matrices: np.ndarray) -> np.ndarray:
    """The upper triangle, weighted so that dot products are those of the whole matrices."""
    rows, columns = np.triu_indices(matrices.shape[-1])
    return matrices[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def to_matrix(vector: np.ndarray) -> np.ndarray:
    n = int(np.sqrt(2 * len(vector)))
    rows, columns = np.triu_indices(n)
    matrix = np.zeros((n, n))
    matrix[rows, columns] = matrix[columns, rows] = vector / np.where(rows == columns, 1, np.sqrt(2))
    return matrix
