"""Keeping and reading the record of how trials scored before they were learnt from."""

from collections.abc import Sequence

import numpy as np

from ..model.parts import ACTIVE, CUED, HOLD, PAUSE, Experts, HeldOutScores, Readout, task_heads
from .statistics import ENOUGH_CUED_REST
from .trial_features import TrialFeatures

MOST_TRIALS = 120


def score_held_out(example: TrialFeatures, experts: Experts, readout: Readout) -> HeldOutScores:
    """Return the record of one trial."""
    means = readout.phase_heads(example.phases)
    return HeldOutScores(
        labels=np.array([example.label]),
        lengths=np.array([len(example.times)]),
        times=example.times,
        roles=example.roles,
        by_expert=np.tensordot(example.features, experts.weights[HOLD], (1, -1)) + experts.bias[HOLD],
        heads=readout.heads(example.features),
        by_phase=(np.tensordot(example.phases, experts.weights, (1, -1)) + experts.bias)[None],
        seen=example.seen[None],
        phase_heads=means[None],
        whole=readout.whole_trial(means, example.seen)[None],
    )


def joined(records: Sequence[HeldOutScores]) -> HeldOutScores:
    return HeldOutScores(
        **{name: np.concatenate([getattr(record, name) for record in records]) for name in HeldOutScores.SHAPES}
    )


def trial_numbers(record: HeldOutScores) -> np.ndarray:
    """Return the number of the trial that each hop belongs to."""
    return np.repeat(np.arange(len(record.lengths)), record.lengths.astype(int))


def latest(record: HeldOutScores) -> HeldOutScores:
    """Return the last MOST_TRIALS."""
    first = {"T": -MOST_TRIALS, "N": -int(record.lengths[-MOST_TRIALS:].sum())}
    return HeldOutScores(
        **{name: getattr(record, name)[first[axes[0]] :] for name, axes in HeldOutScores.SHAPES.items()}
    )


def probabilities(heads: np.ndarray, knows_rest: bool = True) -> np.ndarray:
    """Return each task's probability among the tasks, and then that of any task against rest, on the last axis."""
    tasks = task_heads(heads)
    tasks = np.exp(tasks - tasks.max(axis=0))
    active = 0.5 + 0.5 * np.tanh(heads[..., ACTIVE:] / 2) if knows_rest else np.ones_like(heads[..., ACTIVE:])
    return np.concatenate([np.moveaxis(tasks / tasks.sum(axis=0), 0, -1), active], axis=-1).copy()


class Windows:
    """Masks that say which hops of a record show each task, and which show rest."""

    def __init__(self, record: HeldOutScores) -> None:
        n_tasks = record.heads.shape[1] - 1
        self.trial = trial_numbers(record)
        self.label = record.labels.astype(int)[self.trial]
        cued = record.roles == CUED
        self.of_task = [cued & (self.label == task) for task in range(n_tasks)]
        self.any_task = cued & (self.label < n_tasks)
        cued_rest = cued & (self.label == n_tasks)
        self.any_rest = cued_rest | (record.roles == PAUSE)
        # A pause still holds the end of the trial before, so cued rest is preferred.
        self.rest = cued_rest if np.sum(record.labels == n_tasks) >= ENOUGH_CUED_REST else self.any_rest

    def trial_means(self, values: np.ndarray, hops: np.ndarray) -> np.ndarray:
        """Return the mean of `values`, (hops, ...), over the chosen hops of each trial that has some."""
        if not hops.any():
            return values[hops]
        chosen = np.flatnonzero(hops)
        starts = np.flatnonzero(np.diff(self.trial[chosen], prepend=-1))
        return (np.add.reduceat(values.take(chosen, axis=0), starts).T / np.diff(starts, append=len(chosen))).T
