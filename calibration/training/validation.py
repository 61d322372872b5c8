"""Validation in the order of time: neighbouring trials are alike, so shuffled folds would flatter."""

import numpy as np

from bci_online.learning.blend import score_fold
from bci_online.learning.held_out import joined, score_held_out
from bci_online.learning.scores import FEWEST_TRIALS
from bci_online.model.model import Model
from bci_online.model.parts import HeldOutScores

from ..progress import Progress, silent
from ..threads import parallel_map
from ..trials import Trials
from .trainer import Fit, Trainer

LEAST_TRAINING = 0.35  # of each class, in every fold
Folds = list[tuple[np.ndarray, np.ndarray]]


def make_folds(trials: Trials, n_folds: int) -> Folds:
    """Hold out whole people of a pool, or else whole runs, or else blocks. Too few trials give no folds."""
    counts = trials.class_counts()
    if counts.min() < FEWEST_TRIALS:
        return []
    if len(set(trials.person)) > 1:
        return _folds(_grouped(trials.person, n_folds))
    for groups in (trials.run, np.arange(len(trials))):
        folds = _folds(_grouped(groups, n_folds))
        trained = [np.bincount(trials.labels[training], minlength=len(counts)) for training, _ in folds]
        if (np.min(trained, axis=0) >= LEAST_TRAINING * counts).all():
            return folds
    # The classes come one after another, so each is cut into blocks of its own.
    blocks = np.zeros(len(trials), int)
    for label in range(len(counts)):
        blocks[trials.labels == label] = _grouped(np.arange(counts[label]), n_folds)
    return _folds(blocks)


def _grouped(groups: np.ndarray, most: int) -> np.ndarray:
    """Merge neighbouring groups, so that there are at most `most`."""
    distinct, numbers = np.unique(groups, return_inverse=True)
    return numbers * min(most, len(distinct)) // len(distinct)


def _folds(groups: np.ndarray) -> Folds:
    return [(np.flatnonzero(groups != group), np.flatnonzero(groups == group)) for group in np.unique(groups)]


def cross_validate(trainer: Trainer, folds: Folds, progress: Progress = silent) -> tuple[Fit, HeldOutScores | None]:
    """Return the fit to all trials, and the record of held-out ones. Each fold refits everything."""

    def hold_out(fold: tuple[np.ndarray, np.ndarray]) -> tuple[Model, list[HeldOutScores]]:
        fit = trainer.fit(fold[0])
        model, examples = fit.model, trainer.sound_trials(fit.model, fit.features, fold[1])
        assert model.experts
        return model, [score_held_out(example, model.experts, model.readout) for example in examples]

    trainer.prepare()
    fit = trainer.fit(np.arange(len(trainer.trials)))
    outcomes = parallel_map(hold_out, folds, "Cross-validating", progress)
    records = []
    for number, (model, own) in enumerate(outcomes):
        others = [trial for other, (_, trials) in enumerate(outcomes) if other != number for trial in trials]
        assert model.experts
        records += [score_fold(model.manifest, model.experts, joined(own), joined(others))] if own and others else own
    return fit, joined(records) if records else None
