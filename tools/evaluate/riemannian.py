"""The default recipe and the tangent-space baseline: trained once a fold as for live use, and read in each window."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from bci_online.calibration.learning.learner import Fit
from bci_online.calibration.learning.tangent import TangentSpace, to_vector
from bci_online.calibration.montage import model_columns
from bci_online.calibration.signals import band_pass, band_sos, convolve, window_covariances, window_powers
from bci_online.model.model import SIDE

from .subject import Subject


def model_scores(fit: Fit, signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A model's left/right score on windows of any length of `signal`, (trials, channels, samples)."""
    arrays, signal = fit.model.arrays, signal[:, fit.columns]
    convolved = convolve(arrays.filters @ band_pass(signal, arrays.kernel_sos)[:, None], arrays.kernels[:, None])
    features = np.log(window_powers(convolved, starts, ends) + 1e-30).reshape(len(signal), -1, len(ends))
    views = [arrays.kernel_weights[SIDE] @ features]
    for band, sos in enumerate(arrays.band_sos):
        space = TangentSpace(arrays.band_means[band], arrays.band_floors[band], arrays.whiteners[band])
        vectors = space.vectors(window_covariances(band_pass(signal, sos), starts, ends))
        views.append(vectors @ to_vector(arrays.band_weights[SIDE, band]))
    return np.tensordot(arrays.view_shares[SIDE], views, 1) + arrays.bias[SIDE]


def default_scores(subject: Subject) -> list[np.ndarray]:
    signal = subject.trials.signal
    return [
        model_scores(subject.default.fit(train), signal[test], subject.starts, subject.ends)
        for train, test in subject.folds
    ]


def tangent_scores(subject: Subject) -> list[np.ndarray]:
    """One band on the sensorimotor channels, and logistic regression."""
    trials, windows = subject.trials, subject.paper.windows
    columns = model_columns(trials.channels, trials.hand_columns, subject.default.recipe, trials.signal[0])
    signal = band_pass(trials.signal[:, columns], band_sos(subject.plan.settings.tangent_band, trials.rate))
    task = window_covariances(signal, windows.starts, windows.ends)
    scores = []
    for training, test in subject.folds:
        covariances = np.concatenate(task[training])
        space = TangentSpace.fit(covariances, 1e-4)
        hands = np.repeat(subject.hands[training], task.shape[1])
        classifier = LogisticRegression(C=0.1, max_iter=1000).fit(space.vectors(covariances), hands)
        vectors = space.vectors(window_covariances(signal[test], subject.starts, subject.ends))
        scores.append(vectors @ classifier.coef_[0] + classifier.intercept_[0])
    return scores
