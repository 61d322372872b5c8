"""Autoreject's global threshold (Jas et al. 2017): the swing above which an epoch spoils the average."""

from functools import cache

import numpy as np
from sklearn.model_selection import KFold

FOLDS = 5


def autoreject_keeps(epochs: np.ndarray, hands: np.ndarray, rate: float, seed: int) -> np.ndarray:
    """Which epochs, (trials, channels, samples) in µV, pass. The cleaner half of each hand's always does."""
    if len(epochs) < 2 * FOLDS:
        return np.ones(len(epochs), bool)
    volts = epochs[..., :: max(int(rate // 125), 1)].astype(float) * 1e-6  # more samples only cost time
    swing = np.ptp(volts, axis=2).max(axis=1)
    keeps = swing <= rejection_threshold(volts, swing, seed)
    for hand in np.unique(hands):
        keeps |= (hands == hand) & (swing <= np.median(swing[hands == hand]))
    return keeps


def rejection_threshold(volts: np.ndarray, swing: np.ndarray, seed: int) -> float:
    """What `autoreject.get_rejection_threshold` returns, which takes every fold's median anew for each candidate."""
    from autoreject.bayesopt import bayes_opt, expected_improvement

    flat = volts.reshape(len(volts), -1)
    tests = [test for _, test in KFold(FOLDS).split(flat)]
    training = np.array([~np.isin(np.arange(len(flat)), test) for test in tests])
    medians = np.array([np.median(flat[test], axis=0) for test in tests])

    @cache
    def error(threshold: float) -> float:
        """How far the mean of the accepted training epochs is from the median of the others."""
        accepted = training & (swing <= threshold)
        if not accepted.any(axis=1).all():
            return np.inf
        means = accepted / accepted.sum(axis=1, keepdims=True) @ flat
        return float(np.sqrt(((means - medians) ** 2).mean(axis=1)).mean())

    candidates = np.sort(swing)
    first = np.unique([*np.linspace(0, len(swing), 5, endpoint=False, dtype=int), len(swing) - 1])
    return float(bayes_opt(error, candidates[first], candidates, expected_improvement, 10, random_state=seed)[0])
