"""Doing without a dead electrode, or without the reference."""

from collections.abc import Sequence

import numpy as np


def repair(covariance: np.ndarray, absent: Sequence[int], any_reference: bool = False) -> np.ndarray:
    """A mixing, (channels, channels), that puts in place of each `absent` channel its best estimate from the others.

    With `any_reference` it reads only the differences between channels, and estimates the rest from those.
    """
    mixing = np.eye(len(covariance))
    if absent or any_reference:
        bad, good = np.array(absent, int), np.setdiff1d(np.arange(len(covariance)), absent)
        known = covariance[np.ix_(good, good)]
        known = known + 1e-6 * np.diag(np.diag(known))  # an average reference leaves it singular
        mixing[bad] = 0
        mixing[np.ix_(bad, good)] = np.linalg.solve(known, covariance[np.ix_(good, bad)]).T
        if any_reference:
            weights = np.linalg.solve(known, np.ones(len(good)))
            mixing[:, good] -= np.outer(mixing.sum(axis=1), weights / weights.sum())
    return mixing


def unexplained(mixing: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """The part of `covariances` that the estimates of `repair` lack."""
    error = np.eye(len(mixing)) - mixing
    return error @ covariances @ error.T
