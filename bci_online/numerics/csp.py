"""Common spatial patterns (Ramoser et al. 2000), as MNE computes them but straight from covariances."""

import numpy as np

from .geometry import matrix_function


def csp_filters(covariances: np.ndarray, n_components: int, shrinkage: float = 0.0) -> np.ndarray:
    """The most telling filters, (components, channels), for two classes' covariances, (2, channels, channels).

    Directions without signal, as after an average reference, are left out; the last filter repeats if too few remain.
    """
    n = covariances.shape[-1]
    level = np.trace(covariances, axis1=1, axis2=2)[:, None, None] / n
    first, second = (1 - shrinkage) * covariances + shrinkage * level * np.eye(n)
    values, vectors = np.linalg.eigh(first + second)
    with_signal = values > 1e-7 * values[-1]
    whitener = vectors[:, with_signal] / np.sqrt(values[with_signal])
    shares, rotation = np.linalg.eigh(whitener.T @ first @ whitener)
    order = np.argsort(-np.abs(shares - 0.5), kind="stable")
    filters = (whitener @ rotation[:, order[np.minimum(np.arange(min(n_components, n)), len(order) - 1)]]).T
    strongest = np.take_along_axis(filters, np.abs(filters).argmax(axis=1)[:, None], axis=1)
    return filters * np.sign(strongest)


def with_mirror_image(covariances: np.ndarray, mirror: np.ndarray, weight: float) -> np.ndarray:
    """Each hand's covariance blended with the other hand's, flipped left to right.

    The flip is made after whitening, so the head and the reference need not be symmetric, only the effect.
    """
    mean = covariances.mean(axis=0)
    root = matrix_function(mean + 0.005 * np.trace(mean) / len(mean) * np.eye(len(mean)), np.sqrt)
    flip = root @ np.linalg.inv(root)[mirror]
    effect = (covariances[0] - covariances[1]) / 2
    effect = (effect - weight * flip @ effect @ flip.T) / (1 + weight)
    return np.array([mean + effect, mean - effect])
