"""Doing without a dead electrode."""

import numpy as np

from ..model.model import Arrays


def repair(arrays: Arrays, absent: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """A mixing that estimates the `absent` channels from the others, and per band the covariance it cannot explain."""
    n = len(arrays.covariance)
    mixing = np.eye(n)
    if absent:
        live = np.setdiff1d(np.arange(n), absent)
        known = arrays.covariance[np.ix_(live, live)]
        known = known + 1e-6 * np.diag(np.diag(known))  # an average reference leaves it singular
        mixing[absent] = 0
        mixing[np.ix_(np.array(absent), live)] = np.linalg.solve(known, arrays.covariance[live][:, absent]).T
    error = np.eye(n) - mixing
    return mixing, error @ arrays.band_means @ error.T
