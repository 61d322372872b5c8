"""The waveform-resolved burst rate and its comparisons (Papadopoulos et al. 2023), on C3 and C4."""

import numpy as np
from scipy.signal import hilbert, sosfiltfilt
from sklearn.model_selection import StratifiedKFold

from bci_online.calibration.bursts.kernels import WaveformSpace, score_bins
from bci_online.calibration.learning.chance import auc
from bci_online.calibration.signals import band_sos, window_powers

from .metrics import lda_scores
from .plan import RATE_METHODS
from .spatial import classify
from .subject import Subject

GROUPS = range(2, 10)
COMPONENTS = 8
WINSOR_PERCENT = 2.0
INNER_FOLDS = 3


def rate_scores(subject: Subject) -> dict[str, list[np.ndarray]]:
    """Each fold's test scores. These methods are not causal: a wavelet sees both sides of a burst."""
    methods = [method for method in RATE_METHODS if method in subject.plan.methods]
    scores: dict[str, list[np.ndarray]] = {method: [] for method in methods}
    power = _hilbert_power(subject)
    for training, test in subject.folds:
        rates = _Rates(subject, training) if methods != ["beta_power"] else None
        for method in methods:
            features = rates.features(method) if rates and method != "beta_power" else power
            scores[method].append(classify(subject, features, training, test))
    return scores


def _hilbert_power(subject: Subject) -> np.ndarray:
    trials = subject.trials
    beta = sosfiltfilt(band_sos(subject.default.recipe.bursts.band, trials.rate), trials.signal[:, trials.hand_columns])
    return np.log(window_powers(np.abs(hilbert(beta)), subject.starts, subject.ends)).mT


class _Rates:
    """Every scale, bin and choice is made on the training trials."""

    def __init__(self, subject: Subject, training: np.ndarray) -> None:
        self._subject, self._training, self._catalogue = subject, training, subject.default.catalogue
        self._bursts = self._catalogue.bursts_for_rates(training)
        self._table = self._bursts.table
        self._known = np.isin(self._table["trial"], training)
        splitter = StratifiedKFold(min(INNER_FOLDS, np.bincount(subject.hands[training]).min()))
        self._inner = list(splitter.split(training, subject.hands[training]))

    def features(self, method: str) -> np.ndarray:
        """Bursts a second in each bin and hemisphere: (trials, windows, features)."""
        table, subject = self._table, self._subject
        if method == "rate_threshold":
            strong = table["amplitude"] > np.percentile(table["amplitude"][self._known], 75)
            return self._rates(strong[:, None].astype(int), 2, slice(None))[..., 1::2]
        if method == "rate_waveform":
            waveforms = self._catalogue.waveforms(self._bursts, self._training, table)
            values = WaveformSpace(waveforms[self._known], COMPONENTS).scores(waveforms)
        elif method == "rate_volume":
            values = (table["amplitude"] * table["duration"] * table["span"])[:, None]
        else:
            names = ["amplitude"] if method == "rate_amplitude" else ["amplitude", "frequency", "duration", "span"]
            values = np.column_stack([table[name] for name in names])
        candidates = []
        for groups in GROUPS:
            bins = np.column_stack([score_bins(axis, axis[self._known], groups, WINSOR_PERCENT) for axis in values.T])
            task = self._rates(bins, groups, slice(subject.whole_task, subject.whole_task + 1))[self._training]
            for axes in range(1, values.shape[1] + 1) if method == "rate_waveform" else [values.shape[1]]:
                candidates.append((self._inner_auc(task[..., : 2 * groups * axes]), groups, bins[:, :axes]))
        _, groups, bins = max(candidates, key=lambda candidate: candidate[0])
        return self._rates(bins, groups, slice(None))

    def _inner_auc(self, features: np.ndarray) -> float:
        hands, shrinkage = self._subject.hands[self._training], self._subject.plan.settings.shrinkage
        return float(
            np.mean([auc(lda_scores(features[a], hands[a], features[b], shrinkage), hands[b]) for a, b in self._inner])
        )

    def _rates(self, bins: np.ndarray, groups: int, windows: slice) -> np.ndarray:
        """Features run over bins fastest, then hemispheres, then axes."""
        subject, table = self._subject, self._table
        since, until = subject.since[windows], subject.until[windows]
        edges = np.union1d(since, until)
        feature = (2 * np.arange(bins.shape[1]) + self._catalogue.hemispheres[table["channel"], None]) * groups + bins
        counts = np.zeros((len(subject.hands), len(edges) + 1, 2 * groups * bins.shape[1]))
        np.add.at(
            counts, (table["trial"][:, None], np.searchsorted(edges, table["time"], "right")[:, None], feature), 1
        )
        before = counts.cumsum(axis=1)
        within = before[:, np.searchsorted(edges, until)] - before[:, np.searchsorted(edges, since)]
        return within / (until - since)[:, None]
