"""Fits the burst-kernel view: kernels from the bursts' waveforms, then CSP filters for each kernel."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bci_online.base.tasks import HANDS
from bci_online.model.parts import Readout
from bci_online.numerics.csp import csp_filters, with_mirror_image
from bci_online.views.kernels import KernelView

from ..bursts.catalogue import BurstCatalogue
from ..bursts.kernels import KernelFit, fit_kernels
from ..signals import band_pass, band_sos, convolve
from .fitter import Fitted, Fitter, Training


@dataclass(frozen=True)
class KernelDetails:
    catalogue: BurstCatalogue
    kernel_fit: KernelFit | None  # None if the kernels were given
    patterns: np.ndarray  # (kernels, components, channels)


class KernelFitter(Fitter):
    @cached_property
    def catalogue(self) -> BurstCatalogue:
        return BurstCatalogue(self.trials, self.recipe, self.givens.progress)

    def prepare(self) -> None:
        if not self.givens.transfer and self.givens.kernels is None:
            self.catalogue.bursts(np.arange(len(self.trials)))

    def fit(self, training: Training) -> list[Fitted]:
        recipe, transfer, kernel_fit = self.recipe, self.givens.transfer, None
        if transfer:
            kernels = transfer.kernels(self.trials.rate)
        elif self.givens.kernels is not None:
            kernels = self.givens.kernels
        else:
            kernel_fit = fit_kernels(self.catalogue.sample(training.trials), recipe.kernels)
            kernels = kernel_fit.kernels
        sos = band_sos(recipe.kernels.band, self.trials.rate, 3)
        by_class = self._class_covariances(training, sos, kernels)
        if transfer and transfer.reuse != "kernels":
            filters = transfer.filters(training.channels, training.covariance)
        else:
            filters = np.array([self._filters(classes, training) for classes in by_class])
        patterns = filters @ by_class.mean(axis=1)
        centre = np.log((patterns * filters).sum(axis=2) + 1e-30).ravel()
        start = None
        if transfer and transfer.is_prior:
            start = Readout.starting(transfer.weights("kernels", 0))
        view = KernelView(sos, kernels, filters, centre, training.covariance)
        return [Fitted(view, recipe.lda.ridge, start, KernelDetails(self.catalogue, kernel_fit, patterns))]

    def _class_covariances(self, training: Training, sos: np.ndarray, kernels: np.ndarray) -> np.ndarray:
        """Return the covariances of the convolved task period, (kernels, classes, channels, channels)."""
        trials, taps, n = self.trials, kernels.shape[1], len(training.columns)
        span = trials.span(*self.recipe.training_span(trials.task_s))
        _, classes, counts = np.unique(trials.labels[training.trials], return_inverse=True, return_counts=True)
        means = np.zeros((len(kernels), len(counts), n, n))
        for trial, own_class in zip(training.trials, classes, strict=True):
            limited = band_pass(trials.signal[trial, training.columns, : span.stop], sos).astype(np.float32)
            convolved = convolve(limited[:, span.start - taps :], kernels[:, None])[..., taps:].astype(float)
            means[:, own_class] += convolved @ convolved.mT / convolved.shape[-1] / counts[own_class]
        return means

    def _filters(self, classes: np.ndarray, training: Training) -> np.ndarray:
        """Return CSP filters. With over two classes, each is set against the others and gets half the components."""
        settings, anatomy = self.recipe.csp, training.anatomy
        if len(classes) > 2:
            pairs = [np.array([own, (classes.sum(axis=0) - own) / (len(classes) - 1)]) for own in classes]
            return np.vstack(
                [csp_filters(pair, math.ceil(settings.components / 2), settings.shrinkage) for pair in pairs]
            )
        if settings.mirror and anatomy.symmetric and self.trials.tasks == HANDS:
            classes = with_mirror_image(classes, anatomy.mirror, settings.mirror)
        return csp_filters(classes, settings.components, settings.shrinkage)


FITTER = KernelFitter
