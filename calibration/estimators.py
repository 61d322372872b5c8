"""The burst kernels and the whole pipeline as scikit-learn estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from bci_online.base.errors import InputError
from bci_online.base.tasks import HANDS, MOST_TASKS, Task, TaskSet, usual_task
from bci_online.learning.scores import FEWEST_TRIALS
from bci_online.model.parts import ACTIVE
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import tidy
from bci_online.recordings.recording import GAP, Event, Recording

from .bursts.catalogue import BurstCatalogue
from .bursts.kernels import fit_kernels
from .cutting import cut_trials
from .pipeline import run_calibration
from .recipe import Recipe, load_recipe
from .runs import Run
from .signals import convolve, remove_offset
from .training.features import run_features, window_ends
from .training.trainer import Trainer
from .trials import Trials


@dataclass(repr=False, eq=False)  # scikit-learn prints and hashes estimators in its own way
class _OnEpochs(BaseEstimator):
    sfreq: float | None = None
    ch_names: Sequence[str] | None = None
    tmin: float = 0.0
    recipe: str = "default"
    config: Mapping[str, Any] | None = None
    c3: str | None = None
    c4: str | None = None

    def _trials(self, X: Any, y: Any) -> tuple[Trials, Recipe]:
        """Sets what `fit` learns of the input: its classes, channels, start and unit."""
        data, first = _array(X), X[0] if isinstance(X, list) else X
        described = hasattr(first, "info")
        rate, names = (first.info["sfreq"], first.ch_names) if described else (self.sfreq, self.ch_names)
        if rate is None or names is None or data.ndim != 3 or len(names) != data.shape[1]:
            raise InputError("Pass MNE Epochs, or an array (trials, channels, samples) with sfreq and ch_names.")
        self.classes_, labels = np.unique(y, return_inverse=True)
        if not 2 <= len(self.classes_) <= MOST_TASKS or len(labels) != len(data):
            raise InputError(f"y must give each trial one of two to {MOST_TASKS} classes.")
        tasks = _task_names(self.classes_)
        self.start_ = min(first.tmin if described else self.tmin, 0.0)
        length = data.shape[2] / rate
        events = [Event(number * length, 0.0, GAP) for number in range(len(data))]
        events += [
            Event(n * length - self.start_, length + self.start_, tasks[label]) for n, label in enumerate(labels)
        ]
        options = ReadOptions(TaskSet(tuple(Task(name, name) for name in tasks)), c3=self.c3, c4=self.c4)
        recording = tidy(Recording("epochs", np.concatenate(data, axis=1), rate, list(names), events), options)
        self.channels_ = recording.channels
        self.scale_ = float(np.nanmax(np.abs(recording.signal)) / np.nanmax(np.abs(data)))
        task_s = min(load_recipe(self.recipe, self.config).trials.task_s, length + self.start_)
        # Epochs come in any order and are scored one by one, so there is no sitting to re-centre on.
        changes = {"trials": {"task_s": task_s}, "adaptation": {"enabled": False}}
        recipe = load_recipe(self.recipe, self.config, changes)
        return cut_trials([recording], options, recipe), recipe


def _task_names(classes: np.ndarray) -> Sequence[str]:
    """Two classes are the left and the right hand unless a name says otherwise."""
    usual = [usual_task(str(name)) for name in classes]
    if len(classes) == 2 and set(usual) <= {None, *HANDS}:
        return HANDS
    return [name if name in HANDS and usual.count(name) == 1 else f"class{n}" for n, name in enumerate(usual)]


def _array(X: Any) -> np.ndarray:
    if isinstance(X, list) and hasattr(X[0], "get_data"):  # what scikit-learn makes of Epochs when it splits them
        return np.concatenate([epochs.get_data(picks="all") for epochs in X])
    return np.asarray(X.get_data(picks="all") if hasattr(X, "get_data") else X, float)


class BurstKernelFilter(TransformerMixin, _OnEpochs):
    """Learns burst kernels (Papadopoulos et al. 2024) and convolves every channel with each, causally.

    `X` is MNE Epochs, or an array (trials, channels, samples) that the first three parameters describe. `y` has two
    to four classes. Of two, the one that sorts first is the left hand, unless a name such as "feet" says otherwise.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz.
    ch_names : sequence of str, optional
    tmin : float
        The first sample's time from the cue, in seconds.
    recipe : {"default", "paper"}
    config : dict, optional
        Settings that override the recipe's, by section.
    c3, c4 : str, optional
        The channels over the left and right motor cortex, if they are not called C3 and C4.

    Attributes
    ----------
    kernels_ : array, shape (kernels, taps)
    """

    def fit(self, X: Any, y: Any) -> Self:
        trials, recipe = self._trials(X, y)
        sample = BurstCatalogue(trials, recipe).sample(np.arange(len(trials)))
        self.kernels_ = fit_kernels(sample, recipe.kernels).kernels
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Returns an array (trials, kernels × channels, samples)."""
        check_is_fitted(self, "kernels_")
        data = _array(X)
        return convolve((data - data[..., :1])[:, None], self.kernels_[:, None]).reshape(len(data), -1, data.shape[2])


class BurstClassifier(ClassifierMixin, _OnEpochs):
    """A whole recipe as a classifier. A trial's score is the mean over the daemon's windows in its task.

    The parameters, `X` and `y` are as for `BurstKernelFilter`.

    Attributes
    ----------
    classes_ : array
    model_ : Model

    Examples
    --------
    >>> scores = cross_val_score(BurstClassifier(), epochs, epochs.events[:, 2], scoring="roc_auc")
    """

    def fit(self, X: Any, y: Any) -> Self:
        trials, recipe = self._trials(X, y)
        if recipe.validation.calibrate and trials.class_counts().min() >= FEWEST_TRIALS:
            self.model_ = run_calibration(trials, recipe, self.recipe).model  # the views must earn their shares
        else:
            self.model_ = Trainer(trials, recipe).fit(np.arange(len(trials))).model
        self.first_window_ = recipe.training_span(trials.task_s)[0] + recipe.timing.window_s
        return self

    def _heads(self, X: Any) -> np.ndarray:
        """Return each class's probability, (trials, classes)."""
        check_is_fitted(self, "model_")
        model, timing = self.model_, self.model_.manifest.timing
        data = _array(X)[:, [self.channels_.index(name) for name in model.channels]] * self.scale_
        (n_trials, n_channels, n_samples), cue = data.shape, -self.start_
        signal = np.concatenate(remove_offset(data, timing.highpass_hz, model.rate), axis=1).T
        run = Run(signal, np.isfinite(signal).all(axis=1), n_samples * np.arange(n_trials + 1), model.rate)
        features = np.hstack([run_features(view, run, list(range(n_channels)), timing, None) for view in model.views])
        heads = model.readout.heads(features).reshape(n_trials, -1, len(model.tasks) + 1)
        times = window_ends(run, timing)[: heads.shape[1]] - cue
        first = min(self.first_window_, times[-1]) - timing.hop_s / 2
        in_task = (times >= first) & (times <= model.manifest.learning.task_s + timing.hop_s)
        return np.nanmean(heads[:, in_task, :ACTIVE], axis=1)

    def decision_function(self, X: Any) -> np.ndarray:
        """Return the log-odds of `classes_[1]`, (trials,), or with over two classes all scores, (trials, classes)."""
        heads = self._heads(X)
        return heads[:, 1] - heads[:, 0] if len(self.classes_) == 2 else heads

    def predict_proba(self, X: Any) -> np.ndarray:
        """Ordered as `classes_`."""
        return softmax(self._heads(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        return self.classes_[self._heads(X).argmax(axis=1)]
