"""The arrays of a model beside its views.

The axes are:

- C, the channels, and F, the features of all views in a row.
- H, the heads. A head is one linear score. There is one for each task, and then one for "any task against rest".
- E, the experts, which are the sets of weights that a readout blends: the person's own for each view, and then the
  weights that the model started from.
- P, the phases of a trial: its onset, its hold, and the beta rebound after it. Free steering has no cue to count
  from, so it reads every window with the hold's weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..numerics.arrays import Arrays, covariance_problem

ACTIVE = -1  # the last head
START = -1  # the last expert
PHASES = ("onset", "hold", "rebound")
ONSET, HOLD, REBOUND = range(len(PHASES))
HOLD_ONLY = np.eye(len(PHASES))[HOLD]
PHASE_SHARES = np.array([0.6, 1.3, 1.1])  # until held-out trials say otherwise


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
    """A window's heads are `weights @ features + bias`. The tasks' go through a softmax, and ACTIVE is log-odds.

    A window that looks much more like one task than like the others is unlikely to be rest. So ACTIVE also gains
    `coupling` times the tasks' `distinctness`.
    """

    phase_weights: np.ndarray
    phase_bias: np.ndarray
    resting: np.ndarray  # the mean features at rest
    coupling: float
    phase_shares: np.ndarray  # how much each phase counts in a whole trial
    trial_bias: np.ndarray

    SHAPES: ClassVar = {
        "phase_weights": "P H F",
        "phase_bias": "P H",
        "resting": "F",
        "coupling": "",
        "phase_shares": "P H",
        "trial_bias": "H",
    }

    @classmethod
    def of_hold(cls, weights: np.ndarray, bias: np.ndarray, resting: np.ndarray, coupling: float = 0.0) -> Self:
        """Return a readout that knows only the hold, from its `weights`, (H, F), and `bias`, (H,)."""
        phased = (np.multiply.outer(HOLD_ONLY, values) for values in (weights, bias, np.ones_like(bias)))
        phase_weights, phase_bias, phase_shares = phased
        return cls(phase_weights, phase_bias, resting, coupling, phase_shares, np.zeros_like(bias))

    @classmethod
    def starting(cls, weights: np.ndarray, bias: np.ndarray | None = None, resting: np.ndarray | None = None) -> Self:
        """Return a readout to start learning from, with `weights`, (P, H, F). What is not given is zero."""
        bias = np.zeros(weights.shape[:2]) if bias is None else bias
        resting = np.zeros(weights.shape[2]) if resting is None else resting
        return cls(weights, bias, resting, 0.0, usual_phase_shares(bias.shape[1] - 1), np.zeros(bias.shape[1]))

    @classmethod
    def blank(cls, n_tasks: int, n_features: int) -> Self:
        return cls.starting(np.zeros((len(PHASES), n_tasks + 1, n_features)))

    @classmethod
    def side_by_side(cls, views: Sequence[Self]) -> Self:
        """Join the starting readouts of several views."""
        weights = np.concatenate([each.phase_weights for each in views], axis=-1)
        bias = np.sum([each.phase_bias for each in views], axis=0)
        return cls.starting(weights, bias, np.concatenate([each.resting for each in views]))

    @property
    def weights(self) -> np.ndarray:
        return self.phase_weights[HOLD]

    @property
    def bias(self) -> np.ndarray:
        return self.phase_bias[HOLD]

    def heads(self, features: np.ndarray) -> np.ndarray:
        """Return the heads that steer, for features of any leading shape."""
        heads = features @ self.weights.T + self.bias
        heads[..., ACTIVE] += self.coupling * distinctness(heads)
        return heads

    def phase_heads(self, phases: np.ndarray) -> np.ndarray:
        """Return each phase's heads under its own weights, (P, H), from its mean features, (P, F)."""
        return np.einsum("phf,pf->ph", self.phase_weights, phases) + self.phase_bias

    def whole_trial(self, means: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Return a whole trial's heads, (H,). The arguments are those of `phase_evidence`."""
        return (self.phase_shares * phase_evidence(means, seen, self.coupling)).sum(axis=-2) + self.trial_bias


def usual_phase_shares(n_tasks: int) -> np.ndarray:
    """Return the phases' shares, (P, H), before any trial has been held out.

    Rest differs much between labs, so the hold alone tells it, until there is cued rest to try the other phases on.
    """
    return np.column_stack([*[PHASE_SHARES] * n_tasks, HOLD_ONLY])


def phase_evidence(means: np.ndarray, seen: np.ndarray, coupling: float) -> np.ndarray:
    """Return what each phase adds to a trial's heads, before its share is applied.

    `means`, (..., P, H), are each phase's mean heads under its own weights. `seen`, (..., P), is the share of its
    windows that were usable, so a phase that is missing adds nothing.
    """
    evidence = means.copy()
    evidence[..., HOLD, ACTIVE] += coupling * distinctness(means[..., HOLD, :])
    return evidence * seen[..., None]


def distinctness(heads: np.ndarray) -> np.ndarray:
    """The log of the tasks' mean odds, less their mean log-odds: zero if all tasks are equally likely."""
    tasks = task_heads(heads)
    highest = tasks.max(axis=0)
    return highest + np.log(np.exp(tasks - highest).mean(axis=0)) - tasks.mean(axis=0)


def task_heads(heads: np.ndarray) -> np.ndarray:
    """Return the tasks' heads with the tasks on the first axis, since numpy is slow to reduce a short last one."""
    return np.ascontiguousarray(np.moveaxis(heads[..., :ACTIVE], -1, 0))


@dataclass(frozen=True, eq=False)
class Statistics(Arrays):
    """Sums over the windows that were learnt from, by class: each task, cued rest, and the pauses before cues.

    The phases share one covariance, which is that of the hold's windows.
    """

    trials: np.ndarray
    windows: np.ndarray
    sums: np.ndarray
    products: np.ndarray  # over all classes: for one view after another, the upper triangle of its features' products

    SHAPES: ClassVar = {"trials": "P classes", "windows": "P classes", "sums": "P classes F", "products": "products"}

    def value_problem(self) -> str:
        return "counts must not be negative" if (self.trials < 0).any() or (self.windows < 0).any() else ""


@dataclass(frozen=True, eq=False)
class Experts(Arrays):
    """Linear scores that the readout is a blend of.

    Own weights are divided by their `scale`, so that their scores mean the same however many trials they came from.
    The scale that is kept is the hold's.
    """

    weights: np.ndarray
    bias: np.ndarray
    scale: np.ndarray

    SHAPES: ClassVar = {"weights": "P E H F", "bias": "P E H", "scale": "E H"}


UNUSABLE, BETWEEN, PAUSE, CUED = range(4)  # a window's role: bad signal, none, rest before a cue, the cued task or rest


@dataclass(frozen=True, eq=False)
class HeldOutScores(Arrays):
    """How the latest T trials scored before they were learnt from.

    Their N hops, under the hold's weights, are laid end to end. Their phases are kept as means.
    """

    labels: np.ndarray  # a task's position, or the number of tasks for cued rest
    lengths: np.ndarray  # in hops
    times: np.ndarray  # of each window's end, in seconds from its cue
    roles: np.ndarray
    by_expert: np.ndarray
    heads: np.ndarray  # what the readout of the time made of them
    by_phase: np.ndarray  # the mean window of each phase, under the experts of each phase
    seen: np.ndarray  # the share of each phase's windows that were usable
    phase_heads: np.ndarray  # each phase's mean heads under its own weights, in the readout of the time
    whole: np.ndarray  # that readout's heads for the whole trial

    SHAPES: ClassVar = {
        "labels": "T",
        "lengths": "T",
        "times": "N",
        "roles": "N",
        "by_expert": "N E H",
        "heads": "N H",
        "by_phase": "T P P E H",
        "seen": "T P",
        "phase_heads": "T P H",
        "whole": "T H",
    }

    def value_problem(self) -> str:
        whole = np.isin(self.labels, range(self.heads.shape[1])).all() and (self.lengths % 1 == 0).all()
        fits = (self.lengths > 0).all() and self.lengths.sum() == len(self.times)
        return "" if whole and fits else "the record of trials does not add up"
