"""A lab's own decoder: a function, named as `module:function`, that returns a scikit-learn classifier."""

import hashlib
import importlib
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bci_online.base.errors import InputError
from bci_online.calibration.signals import band_pass, band_sos

if TYPE_CHECKING:
    from .comparison import Comparison

SHORT_S = 1.5  # in a longer window, a decoder that fails is an error


def is_own(method: str) -> bool:
    return ":" in method


def load_maker(method: str, folder: Path) -> Callable[[], Any]:
    """Import the function. Its module may lie in `folder`, where the command was run, also on another worker."""
    module, _, name = method.partition(":")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        maker = getattr(importlib.import_module(module), name)
        estimator = maker()
    except Exception as error:  # the lab's code may raise anything
        raise InputError(
            f"Could not load {method} ({type(error).__name__}: {error}). Name a module in this folder, without .py, "
            "and a function in it that takes no arguments."
        ) from error
    if not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
        raise InputError(f"{method} returned a {type(estimator).__name__}. Return a scikit-learn classifier.")
    return maker


def source_digest(method: str, folder: Path) -> str:
    """Return a word that changes when the method's module is edited."""
    load_maker(method, folder)
    file = sys.modules[method.partition(":")[0]].__file__
    return hashlib.sha256(method.encode() + (Path(file).read_bytes() if file else b"")).hexdigest()[:12]


def own_scores(comparison: "Comparison", method: str) -> list[np.ndarray]:
    """Return each fold's test scores, (trials, windows).

    As with `tangent`, one classifier is trained for each fold and read in every window. One that takes only the length
    it was trained on is trained anew for each window. A window that is too short even for that scores as a guess.
    """
    trials, make = comparison.trials, load_maker(method, comparison.plan.folder)
    signal = band_pass(trials.signal.astype(float), band_sos(comparison.plan.settings.own_band, trials.rate))

    def fit(training: np.ndarray, span: slice) -> Any:
        estimator = make()
        estimator.fit(signal[training, :, span], comparison.labels[training])
        return estimator

    def score(trained: Any, training: np.ndarray, test: np.ndarray, window: int) -> np.ndarray:
        start, end = comparison.starts[window], comparison.ends[window]
        try:
            return _decide(trained, signal[test, :, start:end])
        except Exception:
            # The window before the cue is read by a classifier that was trained on the task.
            shift = comparison.ends[comparison.fixed] - end if comparison.kinds[window] == "before_cue" else 0
            return _decide(fit(training, slice(start + shift, end + shift)), signal[test, :, start:end])

    def score_or_guess(trained: Any, training: np.ndarray, test: np.ndarray, window: int) -> np.ndarray:
        try:
            with warnings.catch_warnings(action="ignore"):  # short windows have singular covariances
                return score(trained, training, test, window)
        except Exception:
            if comparison.until[window] - comparison.since[window] > SHORT_S:
                raise
            return np.zeros(len(test))

    folds = []
    for training, test in comparison.folds:
        try:
            trained = fit(training, trials.span(*comparison.training_s))
            folds.append(
                np.column_stack([score_or_guess(trained, training, test, w) for w in range(len(comparison.ends))])
            )
        except Exception as error:
            raise InputError(f"{method} failed ({type(error).__name__}: {error}).") from error
    return folds


def _decide(estimator: Any, epochs: np.ndarray) -> np.ndarray:
    """Return scores that are positive for the second class."""
    if hasattr(estimator, "decision_function"):
        scores = estimator.decision_function(epochs)
    elif hasattr(estimator, "predict_proba"):
        scores = estimator.predict_proba(epochs)[:, 1] - 0.5
    else:
        scores = estimator.predict(epochs) - 0.5
    return np.asarray_chkfinite(scores).reshape(len(epochs))
