"""The person's own weights for each view, by a linear discriminant that few trials keep small."""

import numpy as np

from ..base.tasks import HANDS
from ..model.model import Model
from ..model.parts import ACTIVE, START, Experts, Readout, Statistics
from ..views.anatomy import Anatomy
from .statistics import class_means, within_class_covariances

RIDGE_TRIALS = 30  # a view's ridge is stated for this many trials, and is weaker in proportion with more
OFFSET_TRIALS = 20  # of each class, at which the person's own means place the starting weights' bias by half


def fit_experts(model: Model, start: Readout, statistics: Statistics) -> Experts:
    """A head's own weights stay zero until each of its classes has had a trial."""
    manifest = model.manifest
    contrasts, midpoints, fewest_trials = _contrasts(statistics)
    n_trials = max(statistics.trials[:-1].sum(), 1)
    anatomy = Anatomy(manifest.channels, manifest.c3, manifest.c4)
    weights = np.zeros((len(model.views) + 1, *contrasts.shape))
    scale = np.ones(weights.shape[:2])
    views = zip(model.views, manifest.views, model.feature_slices, strict=True)
    for number, ((view, entry, part), within) in enumerate(
        zip(views, within_class_covariances(model, statistics), strict=True)
    ):
        ridge, own = entry.ridge * RIDGE_TRIALS / n_trials, weights[number, :, part]
        general = view.prior_covariance(anatomy, lateral=False)
        noise = _with_noisier(within, view.overall_level, entry.level_noise)
        own[:] = discriminant(noise, contrasts[:, part], ridge, general)
        if general is not None and manifest.tasks == HANDS:
            lateral = view.prior_covariance(anatomy, lateral=True)
            own[:ACTIVE] = discriminant(noise, contrasts[:ACTIVE, part], ridge, lateral)
        scale[number] = _spread(own, within)
        own /= np.maximum(scale[number], 1e-12)[:, None]
    weights[START] = start.weights
    bias = -(weights * midpoints).sum(axis=2)
    trust = fewest_trials / (fewest_trials + OFFSET_TRIALS)
    # The task with fewer trials has the noisier mean, which a midpoint would count against it. It is also the one most
    # likely to be cued next. The mean of all trials has no such bias, so it stands in while they are few.
    shrunk = [number for number, entry in enumerate(manifest.views) if entry.ridge]
    bias[shrunk, :ACTIVE] -= (1 - trust[:ACTIVE]) * (weights[shrunk, :ACTIVE] @ _lopsidedness(statistics))
    bias[START] = trust * bias[START] + (1 - trust) * start.bias
    return Experts(weights, bias, scale)


def discriminant(
    within: np.ndarray, contrasts: np.ndarray, ridge: float, prior_covariance: np.ndarray | None = None
) -> np.ndarray:
    """Weights, (heads, features), for differences of class means. Without a ridge this is plain LDA."""
    if prior_covariance is None:
        if ridge:
            return np.linalg.solve(within + ridge * np.eye(len(within)), contrasts.T).T
        spread = np.sqrt(np.maximum(np.diag(within), 1e-12))
        return contrasts / spread @ np.linalg.pinv(within / np.outer(spread, spread), 1e-8, hermitian=True) / spread
    return (prior_covariance @ np.linalg.solve(within @ prior_covariance + ridge * np.eye(len(within)), contrasts.T)).T


def _with_noisier(within: np.ndarray, direction: np.ndarray, factor: float) -> np.ndarray:
    """With `factor` times the variance along a direction of unit length."""
    return within + np.outer((factor - 1) * (direction @ within @ direction) * direction, direction)


def _contrasts(statistics: Statistics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each head: the difference between its two sides, the point midway, and the trials of its rarest class."""
    means, trials = class_means(statistics)
    tasks, rest = means[:-1], means[-1]
    seen = trials[:-1] > 0
    any_task = tasks[seen].mean(axis=0) if seen.any() else rest
    fewest = np.append(np.full(len(tasks), trials[:-1].min()), min(trials[:-1].sum(), trials[-1]))
    contrasts = np.vstack([tasks - any_task, any_task - rest]) * (fewest > 0)[:, None]
    return contrasts, np.vstack([tasks + any_task, any_task + rest]) / 2, fewest


def _lopsidedness(statistics: Statistics) -> np.ndarray:
    """The mean features of all task trials, less the mean of the tasks' means."""
    means, trials = (values[:-1] for values in class_means(statistics))
    return trials @ means / max(trials.sum(), 1) - means.mean(axis=0)


def _spread(weights: np.ndarray, within: np.ndarray) -> np.ndarray:
    """About how much each head's score varies on new windows. The tasks share one value, to stay comparable."""
    variances = ((weights @ within) * weights).sum(axis=1) + np.diag(within).mean() * (weights**2).sum(axis=1)
    variances[:ACTIVE] = variances[:ACTIVE].mean()
    return np.sqrt(np.maximum(variances, 0) / 2)
