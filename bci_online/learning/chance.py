"""The test against chance."""

import itertools
import math

import numpy as np

# Models that share training trials spread an AUC wider than independent scores would.
FOLD_SPREAD = 1.15


def auc(low: np.ndarray, high: np.ndarray) -> float:
    """Return the ROC-AUC: how often a score of the class `high` exceeds one of the class `low`."""
    ordered = np.sort(low)
    below = np.searchsorted(ordered, high, "left") + np.searchsorted(ordered, high, "right")
    return float(below.mean() / 2 / len(low))


def class_pairs(by_class: list[np.ndarray]) -> dict[tuple[int, int], tuple[np.ndarray, np.ndarray]]:
    """Return each two classes' scores for the second against the first. A class is (trials, ..., heads)."""
    return {
        (a, b): (by_class[a][..., b] - by_class[a][..., a], by_class[b][..., b] - by_class[b][..., a])
        for a, b in itertools.combinations(range(len(by_class)), 2)
    }


def compare_with_chance(pairs: list[tuple[np.ndarray, np.ndarray]], n_classes: int = 2) -> tuple[float, float]:
    """Return the mean AUC over pairs of classes, and a one-sided Mann-Whitney p-value, widened by FOLD_SPREAD."""
    aucs, z_scores = [], []
    for low, high in pairs:
        aucs.append(auc(low, high))
        n_comparisons = len(low) * len(high)
        excess = (aucs[-1] - 0.5) * n_comparisons - 0.5
        z_scores.append(excess / math.sqrt(n_comparisons * (len(low) + len(high) + 1) / 12))
    z = float(np.mean(z_scores)) * math.sqrt(n_classes / 2)  # that many pairs share no trial
    return float(np.mean(aucs)), 0.5 * math.erfc(z / FOLD_SPREAD / math.sqrt(2))
