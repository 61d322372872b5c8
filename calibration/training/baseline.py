"""What the signal of some trials is like, for the daemon to compare its own with."""

import numpy as np

from bci_online.engine.monitor.expected import mu_to_beta
from bci_online.model.parts import Baseline
from bci_online.numerics.geometry import submatrix

from ..signals import band_pass, quality_sos
from ..trials import Trials


class TrialLevels:
    """Each trial's amplitudes and covariance on the channels in `columns`."""

    def __init__(self, trials: Trials, columns: list[int]) -> None:
        sos, amplitudes, covariances = quality_sos(trials.rate), [], []
        for trial, lead in zip(trials.signal, trials.lead, strict=True):
            span = trials.span(-min(lead, 3), trials.task_s)
            band = band_pass(trial[columns], sos)[:, span]
            amplitudes.append([band.std(axis=1), trial[columns, span].std(axis=1)])
            covariances.append(band @ band.T / band.shape[1])
        self._ratios = mu_to_beta(trials.signal[:, :, trials.span(0, 1)][:, columns])
        self._lines = np.array(trials.lines, float)
        self._columns, self._amplitudes, self._covariances = columns, np.array(amplitudes, float), np.array(covariances)

    def baseline(self, numbers: np.ndarray, columns: list[int]) -> Baseline:
        positions = [self._columns.index(column) for column in columns]
        amplitude = np.median(self._amplitudes[numbers], axis=0)[:, positions]
        covariance = submatrix(self._covariances[numbers].mean(axis=0), positions)
        return Baseline(amplitude, covariance, np.median(self._ratios[numbers], keepdims=True), self._lines)
