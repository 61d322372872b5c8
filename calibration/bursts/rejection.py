"""Autoreject's global threshold (Jas et al. 2017): the swing above which an epoch spoils the average."""

import warnings
from collections.abc import Callable
from functools import cache

import numpy as np
from sklearn.model_selection import KFold

FOLDS = 5
FIRST_TRIES, LATER_TRIES = 5, 10


def autoreject_keeps(epochs: np.ndarray, hands: np.ndarray, rate: float, seed: int) -> np.ndarray:
    """Return which epochs, (trials, channels, samples) in µV, pass. The cleaner half of each class always does."""
    if len(epochs) < 2 * FOLDS:
        return np.ones(len(epochs), bool)
    volts = epochs[..., :: max(int(rate // 125), 1)].astype(float) * 1e-6  # more samples only cost time
    swing = np.ptp(volts, axis=2).max(axis=1)
    keeps = swing <= rejection_threshold(volts, swing, seed)
    for hand in np.unique(hands):
        keeps |= (hands == hand) & (swing <= np.median(swing[hands == hand]))
    return keeps


def rejection_threshold(volts: np.ndarray, swing: np.ndarray, seed: int) -> float:
    """Return the same as `autoreject.get_rejection_threshold`, but take each fold's median only once."""
    flat = volts.reshape(len(volts), -1)
    tests = [test for _, test in KFold(FOLDS).split(flat)]
    training = np.array([~np.isin(np.arange(len(flat)), test) for test in tests])
    medians = np.array([np.median(flat[test], axis=0) for test in tests])

    @cache
    def error(threshold: float) -> float:
        """Return how far the mean of the accepted training epochs is from the median of the others."""
        accepted = training & (swing <= threshold)
        if not accepted.any(axis=1).all():
            return np.inf
        means = accepted / accepted.sum(axis=1, keepdims=True) @ flat
        return float(np.sqrt(((means - medians) ** 2).mean(axis=1)).mean())

    return _search(error, np.sort(swing), seed)


def _search(error: Callable[[float], float], candidates: np.ndarray, seed: int) -> float:
    """Return the best of the candidates that a Bayesian search by expected improvement tries."""
    from scipy.stats import norm
    from sklearn.gaussian_process import GaussianProcessRegressor

    spread = np.linspace(0, len(candidates), FIRST_TRIES, endpoint=False, dtype=int)
    tried = [each for each in candidates[np.union1d(spread, [len(candidates) - 1])] if error(each) < np.inf]
    process = GaussianProcessRegressor(optimizer=None, random_state=seed)
    for _ in range(LATER_TRIES):
        errors = [error(each) for each in tried]
        process.fit(np.array(tried)[:, None], errors)
        with warnings.catch_warnings(action="ignore"):  # rounding makes some variances negative
            mean, deviation = process.predict(candidates[:, None], return_std=True)
        excess = mean - min(errors)
        z = excess / (deviation + 1e-12)
        proposal = candidates[np.argmin(excess * norm.cdf(z) + deviation * norm.pdf(z))]
        if error(proposal) < np.inf:
            tried.append(proposal)
    return float(min(tried, key=error))
