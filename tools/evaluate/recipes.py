"""Every use of the product's own recipes. The published methods do not depend on them."""

import numpy as np

from bci_online.calibration.montage import model_columns
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_pass, convolve, window_covariances, window_powers
from bci_online.calibration.training.trainer import Fit, Trainer
from bci_online.calibration.trials import Trials
from bci_online.model.model import Model
from bci_online.model.parts import ACTIVE
from bci_online.numerics.geometry import inverse_root, to_vector
from bci_online.numerics.matrices import logarithms
from bci_online.views import View
from bci_online.views.band import BandView
from bci_online.views.kernels import KernelView

from .comparison import Comparison


def sensorimotor_columns(trials: Trials) -> list[int]:
    """Return the channels that the default recipe would decode from."""
    return model_columns(trials.channels, trials.hand_columns, load_recipe("default"), trials.signal[0])


def default_scores(comparison: Comparison) -> list[np.ndarray]:
    """Return each fold's test scores, (trials, windows). The recipe is trained once a fold, as for live use."""
    trainer = Trainer(comparison.trials, load_recipe("default", {"seed": comparison.plan.settings.seed}))
    return [
        model_scores(trainer.fit(training), comparison.trials.signal[test], comparison.starts, comparison.ends)
        for training, test in comparison.folds
    ]


def model_scores(fit: Fit, signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the score for the second class, in windows of any length. `signal` is (trials, channels, samples)."""
    model, signal = fit.model, signal[:, fit.columns]
    features = np.concatenate([_features(view, signal, starts, ends) for view in model.views], axis=2)
    heads = model.readout.heads(features)
    return heads[..., 1] - heads[..., 0] if len(model.tasks) > 1 else -heads[..., ACTIVE]


def _features(view: View, signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return (trials, windows, features), as the view's stream gives them for its own length of window."""
    if isinstance(view, KernelView):
        convolved = convolve(view.filters @ band_pass(signal, view.sos)[:, None], view.kernels[:, None])
        return (
            np.log(window_powers(convolved, starts, ends) + 1e-30).reshape(len(signal), -1, len(ends)).mT - view.centre
        )
    assert isinstance(view, BandView)
    covariances = window_covariances(band_pass(signal, view.sos), starts, ends)
    return to_vector(logarithms(covariances, inverse_root(view.centre), view.floor * np.diag(view.centre).mean()))


def default_model(trials: Trials, seed: int, source: np.ndarray) -> Model:
    """Calibrate on the `source` trials as `bci-calibrate` does."""
    return run_calibration(trials.take(source), load_recipe("default", {"seed": seed}), "default").model


def paper_model(trials: Trials, seed: int, source: np.ndarray, kernels: np.ndarray | None) -> Model:
    """Fit the `source` trials. This recipe's cross-validation would set nothing, so it is not run."""
    return (
        Trainer(trials.take(source), load_recipe("paper", {"seed": seed}), kernels=kernels)
        .fit(np.arange(len(source)))
        .model
    )
