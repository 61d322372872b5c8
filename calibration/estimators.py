"""The burst kernels and the whole pipeline as scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from bci_online.errors import InputError
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import tidy
from bci_online.recordings.recording import GAP, Event, Recording

from .bursts.catalogue import BurstCatalogue
from .bursts.kernels import fit_kernels
from .learning.learner import Learner
from .learning.validation import score_trials
from .recipe import Recipe, load_recipe
from .signals import convolve, remove_offset
from .trials import Trials, cut_trials, pad_trial


class _OnEpochs(BaseEstimator):
    """`X` is MNE Epochs, or an array (trials, channels, samples) described by `sfreq`, `ch_names` and `tmin`."""

    def __init__(
        self,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        tmin: float = 0.0,
        recipe: str = "default",
        config: Mapping[str, Any] | None = None,
        c3: str | None = None,
        c4: str | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.tmin = tmin
        self.recipe = recipe
        self.config = config
        self.c3 = c3
        self.c4 = c4

    def _trials(self, X: Any, y: Any) -> tuple[Trials, Recipe]:
        """Sets what `fit` learns of the input: its classes, channels, start and unit."""
        data, first = _array(X), X[0] if isinstance(X, list) else X
        described = hasattr(first, "info")
        rate, names = (first.info["sfreq"], first.ch_names) if described else (self.sfreq, self.ch_names)
        if rate is None or names is None or data.ndim != 3 or len(names) != data.shape[1]:
            raise InputError("Pass MNE Epochs, or an array (trials, channels, samples) with sfreq and ch_names.")
        self.classes_, hands = np.unique(y, return_inverse=True)
        if len(self.classes_) != 2 or len(hands) != len(data):
            raise InputError("y must give each trial one of two classes; the one that sorts first is the left hand.")
        self.start_ = min(first.tmin if described else self.tmin, 0.0)
        length = data.shape[2] / rate
        events = [Event(number * length, 0.0, GAP) for number in range(len(data))]
        events += [
            Event(n * length - self.start_, length + self.start_, ("left", "right")[h]) for n, h in enumerate(hands)
        ]
        options = ReadOptions(c3=self.c3, c4=self.c4)
        recording = tidy(Recording("epochs", np.concatenate(data, axis=1), rate, list(names), events), options)
        self.channels_ = recording.channels
        self.scale_ = float(np.nanmax(np.abs(recording.signal)) / np.nanmax(np.abs(data)))
        recipe = load_recipe(self.recipe, self.config)
        recipe = load_recipe(
            self.recipe, self.config, {"trials": {"task_s": min(recipe.trials.task_s, length + self.start_)}}
        )
        return cut_trials([recording], options, recipe), recipe


def _array(X: Any) -> np.ndarray:
    if isinstance(X, list) and hasattr(X[0], "get_data"):  # what scikit-learn makes of Epochs when it splits them
        return np.concatenate([epochs.get_data(picks="all") for epochs in X])
    return np.asarray(X.get_data(picks="all") if hasattr(X, "get_data") else X, float)


class BurstKernelFilter(TransformerMixin, _OnEpochs):
    """Learns burst kernels (Papadopoulos et al. 2024) and convolves every channel with each, causally.

    The output is (trials, kernels × channels, samples). After `fit`, `kernels_` is (kernels, taps).
    """

    def fit(self, X: Any, y: Any) -> Self:
        trials, recipe = self._trials(X, y)
        sample = BurstCatalogue(trials, recipe).sample(np.arange(len(trials)))
        self.kernels_ = fit_kernels(sample, recipe.kernels).kernels
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "kernels_")
        data = _array(X)
        return convolve((data - data[..., :1])[:, None], self.kernels_[:, None]).reshape(len(data), -1, data.shape[2])


class BurstClassifier(ClassifierMixin, _OnEpochs):
    """A whole recipe. A trial's score is the mean over the windows that the streaming engine scores in its task."""

    def fit(self, X: Any, y: Any) -> Self:
        trials, recipe = self._trials(X, y)
        learner = Learner(trials, recipe)
        self.model_ = learner.fit(np.arange(len(trials))).model
        self.template_ = trials.take(np.zeros(1, int))
        self.first_window_ = learner.windows.task_from
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Positive for `classes_[1]`."""
        check_is_fitted(self, "model_")
        model, template = self.model_, self.template_
        data = _array(X)[:, [self.channels_.index(name) for name in model.channels]] * self.scale_
        signal = remove_offset(data, model.manifest.timing.highpass_hz, model.rate)
        signal = pad_trial(signal, round(-self.start_ * model.rate), model.rate, template.task_s)
        trials = replace(template, signal=signal, lead=np.full(len(data), -self.start_))
        times, odds = score_trials(model, trials, list(range(len(model.channels))), np.arange(len(data)))
        return np.nanmean(odds[:, times >= self.first_window_, 0], axis=1)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Ordered as `classes_`. Unlike the daemon's, these are not calibrated on held-out trials."""
        second = expit(self.decision_function(X))
        return np.c_[1 - second, second]

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[(self.decision_function(X) > 0).astype(int)]
