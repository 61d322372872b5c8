"""What every view's fitter is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np

from bci_online.model.parts import Readout
from bci_online.starter.population import Population
from bci_online.views import View
from bci_online.views.anatomy import Anatomy

from ..progress import Progress, silent
from ..recipe import Recipe
from ..training.transfer import Transfer
from ..trials import Trials


@dataclass(frozen=True)
class Training:
    """The trials and channels of one fit. A fitter must use no others."""

    trials: np.ndarray  # their numbers
    columns: list[int]
    channels: list[str]
    anatomy: Anatomy
    covariance: np.ndarray  # of those channels, in 8-25 Hz


@dataclass(frozen=True)
class Fitted:
    view: View
    ridge: float  # of the discriminant on its features
    start: Readout | None = None  # the weights to start from, if any are known
    details: object = None  # for the report
    level_noise: float = 1.0  # as the recipes explain under `tangent`


@dataclass(frozen=True)
class Givens:
    """What a calibration has besides its trials and its recipe."""

    transfer: Transfer | None = None
    population: Population | None = None  # to start from
    kernels: np.ndarray | None = None  # (kernels, taps), to use in place of the person's own
    progress: Progress = silent


class Fitter:
    """One is made for each calibration, so it can keep what is computed of single trials for all folds to share."""

    def __init__(self, trials: Trials, recipe: Recipe, givens: Givens) -> None:
        self.trials, self.recipe, self.givens = trials, recipe, givens

    def prepare(self) -> None:
        """Do, on all cores, the long work that every fold needs."""

    def fit(self, training: Training) -> list[Fitted]:
        """Return any number of views, each centred on the training trials."""
        raise NotImplementedError
