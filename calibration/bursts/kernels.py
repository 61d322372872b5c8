"""Convolution kernels from burst waveforms (Papadopoulos et al. 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.decomposition import PCA

from bci_online.base.errors import InputError

from ..recipe import KernelSettings

FEWEST_BURSTS = 30
C3, C4, ELSEWHERE = 0, 1, -1  # where a burst was found
LEFT, RIGHT = 0, 1  # the labels of the two hands


@dataclass(frozen=True)
class BurstSample:
    """Waveforms, (bursts, samples), with where and when each burst was found."""

    waveforms: np.ndarray
    hemisphere: np.ndarray  # C3, C4 or ELSEWHERE
    label: np.ndarray  # the class of the burst's trial: a task, or cued rest
    in_task: np.ndarray  # after the cue
    two_hands: bool  # the tasks are LEFT and RIGHT

    @classmethod
    def pooled(cls, samples: Sequence[Self]) -> Self:
        """Join several people's bursts into one sample. They must share their tasks and their sampling rate."""
        return cls(
            waveforms=np.concatenate([sample.waveforms for sample in samples]),
            hemisphere=np.concatenate([sample.hemisphere for sample in samples]),
            label=np.concatenate([sample.label for sample in samples]),
            in_task=np.concatenate([sample.in_task for sample in samples]),
            two_hands=all(sample.two_hands for sample in samples),
        )


class WaveformSpace:
    """Robust scaling and PCA of waveforms. A waveform's scores are `(waveform - centre) / spread @ components.T`."""

    def __init__(self, waveforms: np.ndarray, n_components: int) -> None:
        if len(waveforms) < FEWEST_BURSTS:
            raise InputError(
                f"Only {len(waveforms)} beta bursts were found, and {FEWEST_BURSTS} are needed. "
                "Record more trials, and check that C3 and C4 carry EEG (bci-calibrate --inspect)."
            )
        # This equals scikit-learn's RobustScaler, and takes half its time.
        low, median, high = np.percentile(waveforms, [25, 50, 75], axis=0)
        self.spread = np.where(high > low, high - low, 1.0)
        pca = PCA(min(n_components, *waveforms.shape), svd_solver="covariance_eigh")
        pca.fit((waveforms - median) / self.spread)
        self.centre = median + pca.mean_ * self.spread
        self.components, self.explained = pca.components_, pca.explained_variance_ratio_

    def scores(self, waveforms: np.ndarray) -> np.ndarray:
        """Return each waveform's score along each component, (bursts, components)."""
        axes = (self.components / self.spread).T
        return waveforms @ axes - self.centre @ axes


@dataclass(frozen=True)
class KernelFit:
    """Kernels, (kernels, samples), of unit norm, and how they were chosen."""

    kernels: np.ndarray
    space: WaveformSpace
    index: np.ndarray
    chosen: np.ndarray


def lateralisation_index(scores: np.ndarray, sample: BurstSample, form: str) -> np.ndarray:
    """Return, for each component, how differently the hemispheres' mean shape moves between baseline and task."""
    shift = np.zeros((2, 2, scores.shape[1]))
    for hemisphere, hand in np.ndindex(2, 2):
        cell = (sample.hemisphere == hemisphere) & (sample.label == hand)
        task, baseline = scores[cell & sample.in_task], scores[cell & ~sample.in_task]
        if len(task):
            # Without a baseline the origin, which is the average burst, stands in for it.
            shift[hemisphere, hand] = np.abs(task.mean(axis=0) - (baseline.mean(axis=0) if len(baseline) else 0))
    left, right = shift[C3, LEFT] - shift[C4, LEFT], shift[C4, RIGHT] - shift[C3, RIGHT]
    return np.abs(left - right if form == "difference" else left + right)


def class_index(scores: np.ndarray, sample: BurstSample) -> np.ndarray:
    """Return, for each component, how far the classes' mean scores lie apart, in standard deviations.

    Classes are compared within C3, within C4 and within the other channels, so opposite changes do not cancel.
    A single class is compared with the time before its cues.
    """
    if len(np.unique(sample.label[sample.in_task])) > 1:
        used, classes = sample.in_task, sample.label
    else:
        used, classes = np.ones(len(scores), bool), sample.in_task
    between = np.zeros(scores.shape[1])
    for hemisphere in np.unique(sample.hemisphere[used]):
        here = used & (sample.hemisphere == hemisphere)
        for label in np.unique(classes[here]):
            cell = here & (classes == label)
            between += cell.sum() * (scores[cell].mean(axis=0) - scores[here].mean(axis=0)) ** 2
    return np.sqrt(between / used.sum() / np.maximum(scores[used].var(axis=0), 1e-300))


def score_bins(scores: np.ndarray, reference: np.ndarray, n_bins: int, winsor: float) -> np.ndarray:
    """Return the bin of each of `scores`, among equal bins over the winsorised range of `reference`."""
    low, high = np.percentile(reference, [winsor, 100 - winsor])
    return np.digitize(scores, np.linspace(low, high, n_bins + 1)[1:-1])


def fit_kernels(sample: BurstSample, settings: KernelSettings) -> KernelFit:
    """Return the mean waveforms of the outer bins of the components that differ most between the classes."""
    first, last = settings.components
    space = WaveformSpace(sample.waveforms, last)
    scores = space.scores(sample.waveforms)
    index = lateralisation_index(scores, sample, settings.index) if sample.two_hands else class_index(scores, sample)
    chosen = first - 1 + np.argsort(-index[first - 1 :], kind="stable")[: settings.n_axes]
    kernels = []
    for axis in scores.T[chosen]:
        bins = score_bins(axis, axis, settings.n_bins, settings.winsor_percent)
        low, high = np.percentile(axis, [settings.winsor_percent, 100 - settings.winsor_percent])
        inside = ((axis >= low) & (axis <= high)) | (settings.outliers == "clip")
        for outer in (0, settings.n_bins - 1):
            members = (bins == outer) & inside
            kernels.append(sample.waveforms[members if members.any() else bins == outer].mean(axis=0))
    return KernelFit(kernels / np.linalg.norm(kernels, axis=1, keepdims=True), space, index, chosen)
