"""Linear classifiers on windows' features."""

import numpy as np
from scipy.linalg import solve
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


def plain_lda(features: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights and bias of the log-odds of label 1, with both classes equally likely."""
    lda = LinearDiscriminantAnalysis(priors=[0.5, 0.5]).fit(features, labels)
    return lda.coef_[0], float(lda.intercept_[0])


def shrunk_lda(
    features: np.ndarray,
    labels: np.ndarray,
    ridge: float,
    start: np.ndarray | None = None,
    freedom: np.ndarray | None = None,
) -> tuple[np.ndarray, float]:
    """LDA in its least-squares form, on targets of -1 and 1, shrunk towards the weights `start`.

    The weights may leave `start` by `freedom @ v`, at a cost of `ridge |v|²`. With one class or none they stay there.
    """
    weights = np.zeros(features.shape[1]) if start is None else start
    classes, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    shares = 1 / (len(classes) * counts[index])
    centre = shares @ features
    if len(classes) == 2:
        centred = (features - centre) * np.sqrt(shares)[:, None]
        gram, pull = centred.T @ centred, centred.T @ (np.sqrt(shares) * (2.0 * index - 1) - centred @ weights)
        if freedom is not None:
            gram, pull = freedom.T @ gram @ freedom, freedom.T @ pull
        step = solve(gram + ridge * np.eye(len(gram)), pull, assume_a="pos")
        weights = weights + (step if freedom is None else freedom @ step)
    return weights, float(-centre @ weights)
