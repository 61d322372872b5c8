"""The sums that a readout is solved from. Their size does not depend on the number of trials."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..model.model import Model
from ..model.parts import CUED, HOLD, PAUSE, PHASES, Statistics
from ..numerics.geometry import to_matrix, to_vector, triangle_size
from .trial_features import STEP_S, TrialFeatures

CUED_REST, PAUSES = -2, -1  # the classes that follow the tasks
ENOUGH_CUED_REST = 5  # trials; from here on, the pauses before cues hardly count as rest


def no_statistics(model: Model) -> Statistics:
    shape = len(PHASES), len(model.tasks) + 2
    n_products = sum(triangle_size(view.n_features) for view in model.views)
    sums = np.zeros((*shape, model.readout.weights.shape[1]))
    return Statistics(np.zeros(shape), np.zeros(shape), sums, np.zeros(n_products))


def with_trials(
    model: Model, known: Statistics, examples: Iterable[TrialFeatures], step_s: float = STEP_S
) -> Statistics:
    """Add the trials to the sums. Beyond the model's memory, all earlier trials fade alike."""
    trials, windows, sums = known.trials.copy(), known.windows.copy(), known.sums.copy()
    every, learnt = max(round(step_s / model.manifest.timing.hop_s), 1), [np.zeros((0, sums.shape[-1]))]
    for trial in examples:
        cued, pause = (trial.spaced(role, every).astype(float) for role in (CUED, PAUSE))
        # The hold's sums are those of the very windows whose products are kept. The other phases count as many.
        seen, means = trial.seen.copy(), trial.phases.astype(float)
        seen[HOLD], means[HOLD] = 1, cued.mean(axis=0)
        trials[:, trial.label] += seen
        windows[:, trial.label] += len(cued) * seen
        sums[:, trial.label] += len(cued) * seen[:, None] * means
        trials[:, PAUSES] += len(pause) > 0
        windows[:, PAUSES] += len(pause)
        sums[:, PAUSES] += pause.sum(axis=0)
        learnt += [cued, pause]
    stacked = np.concatenate(learnt)
    products = np.concatenate([to_vector(stacked[:, part].T @ stacked[:, part]) for part in model.feature_slices])
    kept = min(model.manifest.learning.memory_trials / max(trials[HOLD, :PAUSES].sum(), 1), 1.0)
    return Statistics(kept * trials, kept * windows, kept * sums, kept * (known.products + products))


def class_means(statistics: Statistics) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean features of each task and then of rest, (phases, classes, features), and their trial counts."""
    pause_weight = 1 / (1 + (statistics.trials[:, CUED_REST] / ENOUGH_CUED_REST) ** 2)
    n_classes = statistics.trials.shape[1]
    merging = np.tile(np.eye(n_classes - 1, n_classes), (len(PHASES), 1, 1))
    merging[:, -1, PAUSES] = pause_weight
    windows, trials = (np.einsum("pmc,pc->pm", merging, counts) for counts in (statistics.windows, statistics.trials))
    return merging @ statistics.sums / np.maximum(windows, 1e-9)[..., None], trials


def within_class_covariances(model: Model, statistics: Statistics) -> Iterator[np.ndarray]:
    """Yield each view's covariance of features about their class's mean."""
    windows, start = statistics.windows[HOLD], 0
    seen = windows > 0
    degrees_of_freedom = max(windows.sum() - seen.sum(), 1)
    for view, part in zip(model.views, model.feature_slices, strict=True):
        stop = start + triangle_size(view.n_features)
        sums = statistics.sums[HOLD, seen, part]
        yield (to_matrix(statistics.products[start:stop]) - sums.T / windows[seen] @ sums) / degrees_of_freedom
        start = stop
