"""The tangent-space baseline: trained once a fold as for live use, and read in each window."""

import numpy as np
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from sklearn.linear_model import LogisticRegression

from bci_online.calibration.signals import band_pass, band_sos, window_covariances

from .comparison import SLIDING_S, Comparison

STEP_S = 0.25  # between training windows
LOADING = 1e-4  # of the mean channel power, since a short window's covariance is singular
MEAN_OF = 120  # covariances give the reference point; more hardly move it


def tangent_scores(comparison: Comparison, columns: list[int]) -> list[np.ndarray]:
    """Return each fold's test scores, from one band of the channels in `columns` and logistic regression."""
    trials, (start, stop) = comparison.trials, comparison.training_s
    signal = band_pass(trials.signal[:, columns], band_sos(comparison.plan.settings.tangent_band, trials.rate))
    ends = trials.at(np.arange(start + SLIDING_S, stop + 1e-9, STEP_S))
    task = window_covariances(signal, ends - round(SLIDING_S * trials.rate), ends)
    scores = []
    for training, test in comparison.folds:
        known = np.concatenate(task[training])
        loading = LOADING * np.trace(known.mean(axis=0)) / len(columns) * np.eye(len(columns))
        some = known[np.unique(np.linspace(0, len(known) - 1, MEAN_OF).astype(int))]
        centre = mean_riemann(some + loading, tol=0.05, maxiter=200)
        labels = np.repeat(comparison.labels[training], len(ends))
        classifier = LogisticRegression(C=0.1, max_iter=1000).fit(tangent_space(known + loading, centre), labels)
        unseen = np.concatenate(window_covariances(signal[test], comparison.starts, comparison.ends))
        scores.append(classifier.decision_function(tangent_space(unseen + loading, centre)).reshape(len(test), -1))
    return scores
