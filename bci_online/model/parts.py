"""The arrays of a model beside its views.

Axes: C channels; F features, those of all views in a row; H heads, which are one score for each task and then one for
"any task against rest"; E experts, which are the person's own weights for each view and then the starting weights.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..numerics.arrays import Arrays, count_problem, covariance_problem

ACTIVE = -1  # the last head
START = -1  # the last expert


@dataclass(frozen=True, eq=False)
class Baseline(Arrays):
    """What the person's signal was like, in microvolts."""

    amplitude: np.ndarray  # typical RMS in 8-25 Hz, and over all frequencies
    covariance: np.ndarray  # in 8-25 Hz
    mu_to_beta: np.ndarray  # the ratio of the two bands' power per hertz; empty if it is not known
    lines: np.ndarray  # the frequencies of interference that was removed

    SHAPES: ClassVar = {"amplitude": "2 C", "covariance": "C C", "mu_to_beta": "ratios", "lines": "lines"}

    def value_problem(self) -> str:
        if any((values <= 0).any() for values in (self.amplitude, self.mu_to_beta, self.lines)):
            return "amplitudes and frequencies must be positive"
        return covariance_problem(self.covariance)


@dataclass(frozen=True, eq=False)
class Readout(Arrays):
    """The heads are `weights @ features + bias`. The tasks' go through a softmax, and ACTIVE is log-odds.

    A window that looks much more like one task than like the others is unlikely to be rest. So ACTIVE also gains
    `coupling` times the tasks' `distinctness`.
    """

    weights: np.ndarray
    bias: np.ndarray
    resting: np.ndarray  # the mean features at rest
    coupling: float = 0.0

    SHAPES: ClassVar = {"weights": "H F", "bias": "H", "resting": "F", "coupling": ""}

    def heads(self, features: np.ndarray) -> np.ndarray:
        """For features of any leading shape."""
        heads = features @ self.weights.T + self.bias
        heads[..., ACTIVE] += self.coupling * distinctness(heads)
        return heads


def distinctness(heads: np.ndarray) -> np.ndarray:
    """The log of the tasks' mean odds, less their mean log-odds: zero if all tasks are equally likely."""
    tasks = heads[..., :ACTIVE]
    highest = tasks.max(axis=-1)
    return highest + np.log(np.exp(tasks - highest[..., None]).mean(axis=-1)) - tasks.mean(axis=-1)


@dataclass(frozen=True, eq=False)
class Drift(Arrays):
    """What a format 1 model follows drift with."""

    band_means: np.ndarray
    limits: np.ndarray  # how far a mean over 1, 2, ... windows strays from `band_means` without any drift

    SHAPES: ClassVar = {"band_means": "B C C", "limits": "N"}

    def value_problem(self) -> str:
        if (self.limits <= 0).any():
            return "drift limits must be positive"
        problems = [count_problem("drift limits", len(self.limits), 0, 60), *map(covariance_problem, self.band_means)]
        return next(filter(None, problems), "")


@dataclass(frozen=True, eq=False)
class Statistics(Arrays):
    """Sums over the windows that were learnt from, by class: each task, cued rest, and the pauses before cues."""

    trials: np.ndarray
    windows: np.ndarray
    sums: np.ndarray
    products: np.ndarray  # over all classes: for one view after another, the upper triangle of its features' products

    SHAPES: ClassVar = {"trials": "classes", "windows": "classes", "sums": "classes F", "products": "products"}

    def value_problem(self) -> str:
        return "counts must not be negative" if (self.trials < 0).any() or (self.windows < 0).any() else ""


@dataclass(frozen=True, eq=False)
class Experts(Arrays):
    """Linear scores that the readout is a blend of.

    Own weights are divided by their `scale`, so that their scores mean the same however many trials they came from.
    """

    weights: np.ndarray
    bias: np.ndarray
    scale: np.ndarray

    SHAPES: ClassVar = {"weights": "E H F", "bias": "E H", "scale": "E H"}


UNUSABLE, BETWEEN, PAUSE, CUED = range(4)  # a window's role: bad signal, none, rest before a cue, the cued task or rest


@dataclass(frozen=True, eq=False)
class Record(Arrays):
    """How the latest T trials scored before they were learnt from, hop by hop. Their N hops are laid end to end."""

    labels: np.ndarray  # a task's position, or the number of tasks for cued rest
    lengths: np.ndarray  # in hops
    times: np.ndarray  # of each window's end, in seconds from its cue
    roles: np.ndarray
    by_expert: np.ndarray
    heads: np.ndarray  # what the readout of the time made of them

    SHAPES: ClassVar = {
        "labels": "T",
        "lengths": "T",
        "times": "N",
        "roles": "N",
        "by_expert": "N E H",
        "heads": "N H",
    }

    def value_problem(self) -> str:
        whole = np.isin(self.labels, range(self.heads.shape[1])).all() and (self.lengths % 1 == 0).all()
        fits = (self.lengths > 0).all() and self.lengths.sum() == len(self.times)
        return "" if whole and fits else "the record of trials does not add up"
