"""Burst kernels and band-power baselines: a temporal filter, CSP, and an LDA for each window."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.bursts.kernels import fit_kernels
from bci_online.calibration.bursts.rejection import autoreject_keeps
from bci_online.calibration.signals import band_pass, band_sos, convolve, window_powers
from bci_online.numerics.csp import csp_filters

from .comparison import Comparison

CSP_COMPONENTS = 4


def accepted(comparison: Comparison, training: np.ndarray) -> np.ndarray:
    """Return the training trials that autoreject keeps."""
    trials, recipe = comparison.trials, comparison.paper
    epochs = trials.signal[training, :, trials.span(-recipe.trials.baseline_s, trials.task_s)]
    return training[autoreject_keeps(epochs, comparison.labels[training], trials.rate, recipe.seed)]


class KernelFilters(NamedTuple):
    kernels: np.ndarray  # (kernels, taps)
    filters: np.ndarray  # (kernels, components, channels)


class KernelPower:
    """The method `paper`: power after convolution with each burst kernel."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison

    @cached_property
    def _catalogue(self) -> BurstCatalogue:
        return BurstCatalogue(self._comparison.trials, self._comparison.paper)

    def kernels(self, training: np.ndarray) -> np.ndarray:
        return fit_kernels(self._catalogue.sample(training), self._comparison.paper.kernels).kernels

    def fit(self, training: np.ndarray, kernels: np.ndarray | None = None) -> KernelFilters:
        """Fit CSP filters for the given `kernels`, or for ones learnt from the `training` trials."""
        comparison, trials = self._comparison, self._comparison.trials
        kernels = self.kernels(training) if kernels is None else kernels
        span, taps, labels = trials.span(*comparison.training_s), kernels.shape[1], comparison.labels[training]
        by_class = np.zeros((len(kernels), 2, len(trials.channels), len(trials.channels)))
        for trial, label in zip(training, labels, strict=True):
            signal = trials.signal[trial, :, span.start - taps : span.stop]
            convolved = convolve(signal, kernels[:, None])[..., taps:].astype(float)
            by_class[:, label] += convolved @ convolved.mT / convolved.shape[-1] / (labels == label).sum()
        return KernelFilters(kernels, np.array([csp_filters(pair, CSP_COMPONENTS) for pair in by_class]))

    def features(self, fit: KernelFilters) -> np.ndarray:
        """Return the log power of all trials, as (trials, windows, features)."""
        starts, ends = self._comparison.starts, self._comparison.ends
        first = starts.min() - fit.kernels.shape[1]
        signal = self._comparison.trials.signal[..., first : ends.max()]
        powers = [
            window_powers(convolve(filters.astype(np.float32) @ signal, kernel), starts - first, ends - first)
            for kernel, filters in zip(fit.kernels, fit.filters, strict=True)
        ]
        return np.log(np.concatenate(powers, axis=1) + 1e-30).mT


class BandPower:
    """One band of all trials, filtered causally."""

    def __init__(self, comparison: Comparison, band: tuple[float, float]) -> None:
        trials, self._comparison, self._first = comparison.trials, comparison, comparison.starts.min()
        sos, shown = band_sos(band, trials.rate), slice(self._first, comparison.ends.max())
        self._signal = np.array([band_pass(trial, sos)[:, shown] for trial in trials.signal], np.float32)
        task_start = trials.span(*comparison.training_s).start - self._first
        tasks = (trial[:, task_start:].astype(float) for trial in self._signal)
        self._covariances = np.array([task @ task.T / task.shape[1] for task in tasks])

    def features(self, training: np.ndarray) -> np.ndarray:
        """Return all trials' log power through CSP filters fitted on `training`, (trials, windows, components)."""
        comparison, labels = self._comparison, self._comparison.labels[training]
        by_class = np.array([self._covariances[training[labels == label]].mean(axis=0) for label in (0, 1)])
        sources = csp_filters(by_class, CSP_COMPONENTS).astype(np.float32) @ self._signal
        powers = window_powers(sources, comparison.starts - self._first, comparison.ends - self._first)
        return np.log(powers + 1e-30).mT


def spatial_scores(comparison: Comparison, paper: KernelPower) -> dict[str, list[np.ndarray]]:
    """Return each fold's test scores for `paper` and the baselines. They train on what autoreject keeps."""
    plan = comparison.plan
    folds = [(accepted(comparison, training), test) for training, test in comparison.folds]
    scores = {}
    if "paper" in plan.methods:
        scores["paper"] = [
            comparison.classify(paper.features(paper.fit(training, plan.kernels)), training, test)
            for training, test in folds
        ]
    baselines = {name: bands for name, bands in plan.settings.baselines.items() if name in plan.methods}
    features = {}  # by band and fold, since the banks share their bands
    for band in {band for bands in baselines.values() for band in bands}:
        power = BandPower(comparison, band)
        features[band] = [power.features(training).astype(np.float32) for training, _ in folds]
    for name, bands in baselines.items():
        scores[name] = [
            comparison.classify(np.concatenate([features[band][number] for band in bands], axis=2, dtype=float), *fold)
            for number, fold in enumerate(folds)
        ]
    return scores
