"""Scores of a decoder, and the small classifier behind each window."""

import numpy as np
from scipy.special import entr


def accuracy(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the balanced accuracy, so that chance is a half."""
    return ((scores[labels == 1] > 0).mean(axis=0) + (scores[labels == 0] <= 0).mean(axis=0)) / 2


def itr(correct: np.ndarray | float, seconds: np.ndarray | float) -> np.ndarray:
    """Return (1 - H(p)) / T in bits a second. Being wrong more often than right transfers nothing."""
    p = np.maximum(correct, 0.5)
    return (1 - (entr(p) + entr(1 - p)) / np.log(2)) / seconds


def lda_scores(training: np.ndarray, labels: np.ndarray, test: np.ndarray, shrinkage: float) -> np.ndarray:
    """Fit an LDA for each window of the features, (trials, windows, n). Return (test trials, windows)."""
    first, second = training[labels == 0].mean(axis=0), training[labels == 1].mean(axis=0)
    residuals = (training - np.where(labels[:, None, None] == 1, second, first)).transpose(1, 0, 2)
    covariance = residuals.mT @ residuals / len(training)
    n = covariance.shape[-1]
    level = np.trace(covariance, axis1=1, axis2=2)[:, None, None] / n + 1e-12
    weights = np.linalg.solve((1 - shrinkage) * covariance + shrinkage * level * np.eye(n), (second - first)[..., None])
    return ((test - (first + second) / 2) * weights[..., 0]).sum(axis=-1)


def auc(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return the ROC-AUC of `scores`, (trials, ...), along the trials, for labels 0 and 1."""
    return (1 + np.sign(scores[labels == 1, None] - scores[labels == 0]).mean(axis=(0, 1))) / 2
