"""Doing without a dead electrode."""

from collections.abc import Sequence

import numpy as np


def repair(covariance: np.ndarray, absent: Sequence[int]) -> np.ndarray:
    """A mixing, (channels, channels), that puts in place of each `absent` channel its best estimate from the others."""
    mixing = np.eye(len(covariance))
    if absent:
        bad, good = np.array(absent), np.setdiff1d(np.arange(len(covariance)), absent)
        known = covariance[np.ix_(good, good)]
        known = known + 1e-6 * np.diag(np.diag(known))  # an average reference leaves it singular
        mixing[bad] = 0
        mixing[np.ix_(bad, good)] = np.linalg.solve(known, covariance[np.ix_(good, bad)]).T
    return mixing


def unexplained(mixing: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The part of `covariances` that the estimates of `repair` lack."""
    error = np.eye(len(mixing)) - mixing
    return error @ covariances @ error.T
