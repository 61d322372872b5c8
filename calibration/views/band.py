"""Fits a band view for each of the recipe's `tangent.bands`."""

from copy import deepcopy
from functools import lru_cache

import numpy as np

from bci_online.base.tasks import HANDS
from bci_online.eeg.channels import site_name
from bci_online.model.parts import Readout
from bci_online.numerics.butterworth import band_pass_sections
from bci_online.numerics.geometry import floored, inverse_root, matrix_function, submatrix, to_matrix, to_vector
from bci_online.numerics.matrices import logarithms
from bci_online.starter.population import BANDS, CHANNELS, Population
from bci_online.views.band import BandView

from ..signals import band_pass, window_covariances
from .fitter import Fitted, Fitter, Training

MEAN_OF_TRIALS = 30  # more move the centre by nothing that matters
MEAN_STEPS = 6

_population_readout = lru_cache(8)(Population.band_readout)  # it is slow, and the same in nearly every fold


class BandFitter(Fitter):
    def fit(self, training: Training) -> list[Fitted]:
        settings, fitted = self.recipe.tangent, []
        for number, band in enumerate(settings.bands):
            sos = band_pass_sections(*band, self.trials.rate, 4, settings.tilt)
            centre = riemannian_mean(self._covariances(training, sos), settings.floor)
            view = BandView(sos, centre, settings.floor, settings.reach, settings.symmetry)
            ridge = view.scaled_ridge(settings.ridge, settings.ridge_features)
            fitted.append(Fitted(view, ridge, self._start(training, number, view), level_noise=settings.level_noise))
        return fitted

    def _covariances(self, training: Training, sos: np.ndarray) -> np.ndarray:
        """Return the covariances of adjoining windows, at rest and in the task, in some of the trials."""
        trials, window_s = self.trials, self.recipe.timing.window_s
        chosen = training.trials[np.unique(np.linspace(0, len(training.trials) - 1, MEAN_OF_TRIALS).astype(int))]
        times = np.arange(trials.task_s, window_s - 3, -window_s)
        signal = band_pass(trials.signal[chosen][:, training.columns], sos)
        covariances = window_covariances(signal, trials.at(times - window_s), trials.at(times))
        return covariances[times - window_s >= -trials.lead[chosen, None] - 1e-9]

    def _start(self, training: Training, number: int, view: BandView) -> Readout:
        """Return the prior's weights if there is one, or else the population's plus what anatomy suggests."""
        transfer, population = self.givens.transfer, self.givens.population
        tasks, band = self.trials.tasks, self.recipe.tangent.bands[number]
        start = Readout.blank(len(tasks), view.n_features)
        if transfer and transfer.is_prior:
            earlier, rows = transfer.weights("band", number), transfer.rows(training.channels)
            return Readout.starting(to_vector(submatrix(to_matrix(earlier), rows)))
        if population and band in BANDS:
            roles = {self.trials.c3: "C3", self.trials.c4: "C4"}
            named = sum(site_name(name) in CHANNELS for name in training.channels) >= 2
            sites = training.channels if named else [roles.get(name, "") for name in training.channels]
            start = deepcopy(_population_readout(population, BANDS.index(band), tuple(sites), tuple(tasks)))
        if tasks == HANDS:
            lateral = self.recipe.tangent.anatomy * training.anatomy.right_hand_weights()
            start.weights[:] += np.outer([-0.5, 0.5, 0], lateral)
        return start


FITTER = BandFitter


def riemannian_mean(covariances: np.ndarray, floor: float) -> np.ndarray:
    """Average (windows, channels, channels), each raised by `floor` times the result's mean channel power."""
    mean = floored(covariances.mean(axis=0), floor)
    for _ in range(MEAN_STEPS):
        root = matrix_function(mean, np.sqrt)
        step = logarithms(covariances, inverse_root(mean), floor * np.diag(mean).mean()).mean(axis=0)
        mean = root @ matrix_function(step, np.exp) @ root
    return (mean + mean.T) / 2
