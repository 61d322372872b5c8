"""Burst kernels and band-power baselines: a temporal filter, CSP, and an LDA for each window."""

import numpy as np

from bci_online.calibration.learning.csp import csp_filters
from bci_online.calibration.learning.learner import Fit
from bci_online.calibration.signals import band_pass, band_sos, convolve, window_powers

from .metrics import lda_scores
from .subject import Subject

CSP_COMPONENTS = 4


def kernel_features(subject: Subject, fit: Fit) -> np.ndarray:
    """Log power through a fit's kernels and CSP filters, for all trials: (trials, windows, features)."""
    arrays = fit.model.arrays
    first = subject.starts.min() - arrays.kernels.shape[1]
    signal = subject.trials.signal[:, fit.columns, first : subject.ends.max()]
    pairs = zip(arrays.filters.astype(np.float32), arrays.kernels, strict=True)
    powers = [window_powers(convolve(w @ signal, k), subject.starts - first, subject.ends - first) for w, k in pairs]
    return np.log(np.concatenate(powers, axis=1) + 1e-30).mT


class BandPower:
    """One band of all trials, filtered causally."""

    def __init__(self, subject: Subject, band: tuple[float, float]) -> None:
        trials, self._subject, self._first = subject.trials, subject, subject.starts.min()
        sos = band_sos(band, trials.rate)
        self._signal = np.array(
            [band_pass(t, sos)[:, self._first : subject.ends.max()] for t in trials.signal], np.float32
        )
        task = (trial[:, subject.paper.windows.task_span.start - self._first :].astype(float) for trial in self._signal)
        self._covariances = np.array([piece @ piece.T / piece.shape[1] for piece in task])

    def features(self, training: np.ndarray) -> np.ndarray:
        """Log power through CSP filters fitted on `training`, for all trials: (trials, windows, components)."""
        subject = self._subject
        by_hand = np.array(
            [self._covariances[training[subject.hands[training] == hand]].mean(axis=0) for hand in (0, 1)]
        )
        sources = csp_filters(by_hand, CSP_COMPONENTS).astype(np.float32) @ self._signal
        return np.log(window_powers(sources, subject.starts - self._first, subject.ends - self._first) + 1e-30).mT


def classify(subject: Subject, features: np.ndarray, training: np.ndarray, test: np.ndarray) -> np.ndarray:
    return lda_scores(features[training], subject.hands[training], features[test], subject.plan.settings.shrinkage)


def spatial_scores(subject: Subject) -> dict[str, list[np.ndarray]]:
    """Each fold's test scores for `paper` and the baselines, which all train on the trials autoreject keeps."""
    plan, tests = subject.plan, [test for _, test in subject.folds]
    scores: dict[str, list[np.ndarray]] = {}
    kept = []
    for training, test in subject.folds:
        if "paper" in plan.methods:
            fit = subject.paper.fit(training, plan.kernels)
            scores.setdefault("paper", []).append(classify(subject, kernel_features(subject, fit), fit.kept, test))
            kept.append(fit.kept)
        else:
            kept.append(subject.paper.accepted(training))
    baselines = {name: bands for name, bands in plan.settings.baselines.items() if name in plan.methods}
    features = {}
    for band in {band for bands in baselines.values() for band in bands}:
        power = BandPower(subject, band)
        features[band] = [power.features(training).astype(np.float32) for training in kept]
    for name, bands in baselines.items():
        joined = (np.concatenate(parts, axis=2, dtype=float) for parts in zip(*map(features.get, bands), strict=True))
        scores[name] = [classify(subject, *fold) for fold in zip(joined, kept, tests, strict=True)]
    return scores
