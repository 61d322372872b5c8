"""Every use of the product's own recipes. The published methods do not depend on them."""

import numpy as np

from bci_online.calibration.learning.learner import Fit, Learner
from bci_online.calibration.learning.tangent import TangentSpace, to_vector
from bci_online.calibration.montage import model_columns
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_pass, convolve, window_covariances, window_powers
from bci_online.calibration.trials import Trials
from bci_online.model.model import SIDE, Model
from bci_online.playback import decode_recording
from bci_online.recordings.recording import Recording

from .comparison import Comparison
from .plan import Plan


def sensorimotor_columns(trials: Trials) -> list[int]:
    """The channels that the default recipe would decode from."""
    return model_columns(trials.channels, trials.hand_columns, load_recipe("default"), trials.signal[0])


def default_scores(comparison: Comparison) -> list[np.ndarray]:
    """Each fold's test scores, (trials, windows). The recipe is trained once a fold, as for live use."""
    learner = Learner(comparison.trials, load_recipe("default", {"seed": comparison.plan.settings.seed}))
    return [
        model_scores(learner.fit(training), comparison.trials.signal[test], comparison.starts, comparison.ends)
        for training, test in comparison.folds
    ]


def model_scores(fit: Fit, signal: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A model's score for the second class, on windows of any length of `signal`, (trials, channels, samples)."""
    arrays, signal = fit.model.arrays, signal[:, fit.columns]
    convolved = convolve(arrays.filters @ band_pass(signal, arrays.kernel_sos)[:, None], arrays.kernels[:, None])
    features = np.log(window_powers(convolved, starts, ends) + 1e-30).reshape(len(signal), -1, len(ends))
    views = [arrays.kernel_weights[SIDE] @ features]
    for band, sos in enumerate(arrays.band_sos):
        space = TangentSpace(arrays.band_means[band], arrays.band_floors[band], arrays.whiteners[band])
        vectors = space.vectors(window_covariances(band_pass(signal, sos), starts, ends))
        views.append(vectors @ to_vector(arrays.band_weights[SIDE, band]))
    return np.tensordot(arrays.view_shares[SIDE], views, 1) + arrays.bias[SIDE]


def calibrated(name: str, trials: Trials, plan: Plan) -> Model:
    """The model that the recipe `name` gives on these trials."""
    recipe = load_recipe(name, {"seed": plan.settings.seed})
    if name == "paper":  # its cross-validation would set nothing
        return Learner(trials, recipe).fit(np.arange(len(trials)), plan.kernels).model
    return run_calibration(trials, recipe, name).model


def commands(model: Model, recording: Recording) -> list[tuple[float, str]]:
    """The time and task of each command that the streaming engine gives."""
    messages = decode_recording(recording, model)
    return [(message["time"], message["label"]) for message in messages if message["type"] == "command"]
