"""The waveform-resolved burst rate and its comparisons (Papadopoulos et al. 2023), on C3 and C4."""

from typing import NamedTuple

import numpy as np
from scipy.signal import hilbert, sosfiltfilt
from sklearn.model_selection import StratifiedKFold

from bci_online.calibration.bursts.catalogue import BurstCatalogue
from bci_online.calibration.bursts.kernels import WaveformSpace, score_bins
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_sos, window_powers

from .comparison import Comparison
from .metrics import auc, lda_scores
from .plan import BURST_RATE_METHODS

GROUPS = range(2, 10)
COMPONENTS = 8
WINSOR_PERCENT = 2.0
STRONG_PERCENTILE = 75
INNER_FOLDS = 3
HEMISPHERES = 2


def rate_scores(comparison: Comparison) -> dict[str, list[np.ndarray]]:
    """Return each fold's test scores. These methods are not causal: a wavelet sees both sides of a burst."""
    plan = comparison.plan
    scores: dict[str, list[np.ndarray]] = {method: [] for method in BURST_RATE_METHODS if method in plan.methods}
    if scores:
        recipe = load_recipe("paper", {"bursts": {"channels": [], "floor_for_rates": plan.settings.floor_for_rates}})
        catalogue = BurstCatalogue(comparison.trials, recipe)
        for training, test in comparison.folds:
            rates = _Rates(comparison, catalogue, training)
            for method, folds in scores.items():
                folds.append(comparison.classify(rates.features(method), training, test))
    if "beta_power" in plan.methods:
        power = _hilbert_power(comparison)
        scores["beta_power"] = [comparison.classify(power, training, test) for training, test in comparison.folds]
    return scores


def _hilbert_power(comparison: Comparison) -> np.ndarray:
    trials = comparison.trials
    beta = sosfiltfilt(band_sos(comparison.paper.bursts.band, trials.rate), trials.signal[:, trials.hand_columns])
    return np.log(window_powers(np.abs(hilbert(beta)), comparison.starts, comparison.ends)).mT


class _Binning(NamedTuple):
    bins: np.ndarray  # (bursts, axes)
    groups: int  # bins on each axis


class _Rates:
    """The noise floor, and every scale, bin and choice, come from the training trials."""

    def __init__(self, comparison: Comparison, catalogue: BurstCatalogue, training: np.ndarray) -> None:
        self._comparison, self._catalogue, self._training = comparison, catalogue, training
        self._bursts = catalogue.bursts_for_rates(training)
        self._table = self._bursts.table
        self._known = np.isin(self._table["trial"], training)
        labels = comparison.labels[training]
        self._inner = list(StratifiedKFold(min(INNER_FOLDS, np.bincount(labels).min())).split(training, labels))

    def features(self, method: str) -> np.ndarray:
        """Return the bursts a second in each bin and hemisphere, as (trials, windows, features)."""
        if method == "rate_threshold":
            amplitude = self._table["amplitude"]
            strong = amplitude > np.percentile(amplitude[self._known], STRONG_PERCENTILE)
            weak_and_strong = self._rates(_Binning(strong[:, None].astype(int), 2))
            return weak_and_strong[..., 1::2]
        return self._rates(self._best_binning(self._axes(method), choose_axes=method == "rate_waveform"))

    def _axes(self, method: str) -> np.ndarray:
        """Return the values that bursts are binned by, as (bursts, axes)."""
        table = self._table
        if method == "rate_waveform":
            waveforms = self._catalogue.waveforms(self._bursts, self._training, table)
            return WaveformSpace(waveforms[self._known], COMPONENTS).scores(waveforms)
        if method == "rate_volume":
            return (table["amplitude"] * table["duration"] * table["span"])[:, None]
        names = ["amplitude"] if method == "rate_amplitude" else ["amplitude", "frequency", "duration", "span"]
        return np.column_stack([table[name] for name in names])

    def _best_binning(self, values: np.ndarray, choose_axes: bool) -> _Binning:
        """Choose the bins by cross-validation within the training trials, on the rate over the whole task."""
        n_axes, whole_task = values.shape[1], self._comparison.whole_task
        candidates, aucs = [], []
        for groups in GROUPS:
            bins = np.column_stack([score_bins(axis, axis[self._known], groups, WINSOR_PERCENT) for axis in values.T])
            task = self._rates(_Binning(bins, groups), slice(whole_task, whole_task + 1))[self._training]
            for axes in range(1, n_axes + 1) if choose_axes else [n_axes]:
                candidates.append(_Binning(bins[:, :axes], groups))
                aucs.append(self._inner_auc(task[..., : HEMISPHERES * groups * axes]))
        return candidates[np.argmax(aucs)]

    def _inner_auc(self, features: np.ndarray) -> float:
        labels, shrinkage = self._comparison.labels[self._training], self._comparison.plan.settings.shrinkage
        aucs = [
            auc(lda_scores(features[training], labels[training], features[test], shrinkage), labels[test])
            for training, test in self._inner
        ]
        return float(np.mean(aucs))

    def _rates(self, binning: _Binning, windows: slice = slice(None)) -> np.ndarray:
        """Features run over bins fastest, then hemispheres, then axes."""
        comparison, table, n_axes = self._comparison, self._table, binning.bins.shape[1]
        since, until = comparison.since[windows], comparison.until[windows]
        edges = np.union1d(since, until)
        hemisphere = self._catalogue.hemispheres[table["channel"], None]
        feature = (HEMISPHERES * np.arange(n_axes) + hemisphere) * binning.groups + binning.bins
        interval = np.searchsorted(edges, table["time"], "right")
        counts = np.zeros((len(comparison.labels), len(edges) + 1, HEMISPHERES * binning.groups * n_axes))
        np.add.at(counts, (table["trial"][:, None], interval[:, None], feature), 1)
        before = counts.cumsum(axis=1)
        within = before[:, np.searchsorted(edges, until)] - before[:, np.searchsorted(edges, since)]
        return within / (until - since)[:, None]
