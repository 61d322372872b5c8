"""The test against chance."""

import numpy as np
from scipy.stats import mannwhitneyu, norm, rankdata

# Folds share training trials, which spreads a cross-validated AUC wider than that of independent scores.
FOLD_SPREAD = 1.15


def auc(scores: np.ndarray, hands: np.ndarray) -> np.ndarray:
    """ROC-AUC of `scores`, (trials, ...), along the trials."""
    right, left = (hands == 1).sum(), (hands == 0).sum()
    return (rankdata(scores, axis=0)[hands == 1].sum(axis=0) - right * (right + 1) / 2) / (right * left)


def compare_with_chance(scores: np.ndarray, labels: np.ndarray) -> tuple[float, float]:
    """The AUC of held-out scores, and the one-sided p-value of a Mann-Whitney test widened for cross-validation."""
    test = mannwhitneyu(scores[labels == 1], scores[labels == 0], alternative="greater", method="asymptotic")
    p_value = float(norm.sf(norm.isf(test.pvalue) / FOLD_SPREAD)) if np.ptp(scores) else 1.0
    return float(auc(scores, labels)), p_value
