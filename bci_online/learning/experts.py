"""The person's own weights for each view, by a linear discriminant that few trials keep small."""

import numpy as np

from ..base.tasks import HANDS
from ..model.model import Model
from ..model.parts import ACTIVE, HOLD, PHASES, START, Experts, Readout, Statistics
from ..views.anatomy import Anatomy
from .statistics import class_means, within_class_covariances

RIDGE_TRIALS = 30  # a view's ridge is stated for this many trials, and is weaker in proportion with more
OFFSET_TRIALS = 20  # of each class, at which the person's own means place the starting weights' bias by half


def fit_experts(model: Model, start: Readout, statistics: Statistics) -> Experts:
    """Solve each view's weights for every phase. A head's stay zero until each of its classes has had a trial."""
    manifest = model.manifest
    means, trials = class_means(statistics)
    contrasts, midpoints, fewest_trials = map(np.array, zip(*map(_contrasts, means, trials), strict=True))
    n_trials = np.maximum(statistics.trials[:, :-1].sum(axis=1), 1)
    anatomy = Anatomy(manifest.channels, manifest.c3, manifest.c4)
    weights = np.zeros((len(PHASES), len(model.views) + 1, *contrasts.shape[1:]))
    scale = np.ones(weights.shape[:3])
    views = zip(model.views, manifest.views, model.feature_slices, strict=True)
    for number, ((view, entry, part), within) in enumerate(
        zip(views, within_class_covariances(model, statistics), strict=True)
    ):
        ridge, own = entry.ridge * RIDGE_TRIALS / n_trials[HOLD], weights[:, number, :, part]
        general = view.prior_covariance(anatomy, lateral=False)
        noise = _with_noisier(within, view.overall_level, entry.level_noise)
        own[:] = discriminant(noise, contrasts[..., part], ridge, general)
        if general is not None and manifest.tasks == HANDS:
            lateral = view.prior_covariance(anatomy, lateral=True)
            own[:, :ACTIVE] = discriminant(noise, contrasts[:, :ACTIVE, part], ridge, lateral)
        scale[:, number] = _spread(own, within)
        own /= np.maximum(scale[:, number], 1e-12)[..., None]
    # A phase that few of the trials had is known less well than the hold.
    weights *= (n_trials / n_trials[HOLD])[:, None, None, None]
    weights[:, START] = start.phase_weights
    bias = -np.einsum("pehf,phf->peh", weights, midpoints)
    trust = fewest_trials / (fewest_trials + OFFSET_TRIALS)
    # The task with fewer trials has the noisier mean, which a midpoint would count against it. It is also the one most
    # likely to be cued next. The mean of all trials has no such bias, so it stands in while they are few.
    shrunk = [number for number, entry in enumerate(manifest.views) if entry.ridge]
    imbalances = np.array([_imbalance(*phase) for phase in zip(means, trials, strict=True)])
    biases = np.einsum("pehf,pf->peh", weights[:, shrunk, :ACTIVE], imbalances)
    bias[:, shrunk, :ACTIVE] -= (1 - trust[:, None, :ACTIVE]) * biases
    bias[:, START] = trust * bias[:, START] + (1 - trust) * start.phase_bias
    return Experts(weights, bias, scale[HOLD])


def discriminant(
    within: np.ndarray, contrasts: np.ndarray, ridge: float, prior_covariance: np.ndarray | None = None
) -> np.ndarray:
    """Return weights for differences of class means, both (..., features). Without a ridge this is plain LDA."""
    columns, identity = contrasts.reshape(-1, len(within)).T, np.eye(len(within))
    if prior_covariance is not None:
        weights = prior_covariance @ np.linalg.solve(within @ prior_covariance + ridge * identity, columns)
    elif ridge:
        weights = np.linalg.solve(within + ridge * identity, columns)
    else:
        spread = np.sqrt(np.maximum(np.diag(within), 1e-12))[:, None]
        weights = np.linalg.pinv(within / (spread * spread.T), 1e-8, hermitian=True) @ (columns / spread) / spread
    return weights.T.reshape(contrasts.shape)


def _with_noisier(within: np.ndarray, direction: np.ndarray, factor: float) -> np.ndarray:
    """Return the covariance with `factor` times the variance along a direction of unit length."""
    return within + np.outer((factor - 1) * (direction @ within @ direction) * direction, direction)


def _contrasts(means: np.ndarray, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each head's difference of class means, their midpoint, and the trial count of its rarest class."""
    tasks, rest = means[:-1], means[-1]
    seen = trials[:-1] > 0
    any_task = tasks[seen].mean(axis=0) if seen.any() else rest
    fewest = np.append(np.full(len(tasks), trials[:-1].min()), min(trials[:-1].sum(), trials[-1]))
    contrasts = np.vstack([tasks - any_task, any_task - rest]) * (fewest > 0)[:, None]
    return contrasts, np.vstack([tasks + any_task, any_task + rest]) / 2, fewest


def _imbalance(means: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """Return the mean features of all task trials, less the mean of the tasks' means."""
    means, trials = means[:-1], trials[:-1]
    return trials @ means / max(trials.sum(), 1) - means.mean(axis=0)


def _spread(weights: np.ndarray, within: np.ndarray) -> np.ndarray:
    """Estimate how much each head's score varies on new windows. The tasks share one value, to stay comparable."""
    variances = ((weights @ within) * weights).sum(axis=-1) + np.diag(within).mean() * (weights**2).sum(axis=-1)
    variances[..., :ACTIVE] = variances[..., :ACTIVE].mean(axis=-1, keepdims=True)
    return np.sqrt(np.maximum(variances, 0) / 2)
