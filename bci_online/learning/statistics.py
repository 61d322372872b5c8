"""The sums that a readout is solved from. Their size does not depend on the number of trials."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..model.model import Model
from ..model.parts import CUED, PAUSE, Statistics
from ..numerics.geometry import to_matrix, to_vector, triangle_size
from .lesson import STEP_S, Lesson

CUED_REST, PAUSES = -2, -1  # the classes that follow the tasks
ENOUGH_CUED_REST = 5  # trials; from here on, the pauses before cues hardly count as rest


def no_statistics(model: Model) -> Statistics:
    n_classes = len(model.tasks) + 2
    n_products = sum(triangle_size(view.n_features) for view in model.views)
    sums = np.zeros((n_classes, model.readout.weights.shape[1]))
    return Statistics(np.zeros(n_classes), np.zeros(n_classes), sums, np.zeros(n_products))


def with_lessons(model: Model, known: Statistics, lessons: Iterable[Lesson], step_s: float = STEP_S) -> Statistics:
    """Beyond the model's memory, all earlier trials fade alike."""
    trials, windows, sums = known.trials.copy(), known.windows.copy(), known.sums.copy()
    every, learnt = max(round(step_s / model.manifest.timing.hop_s), 1), [np.zeros((0, sums.shape[1]))]
    for lesson in lessons:
        for label, role in ((lesson.label, CUED), (PAUSES, PAUSE)):
            features = lesson.spaced(role, every).astype(float)
            trials[label] += len(features) > 0
            windows[label] += len(features)
            sums[label] += features.sum(axis=0)
            learnt.append(features)
    stacked = np.concatenate(learnt)
    products = np.concatenate([to_vector(stacked[:, part].T @ stacked[:, part]) for part in model.feature_slices])
    kept = min(model.manifest.learning.memory_trials / max(trials[:PAUSES].sum(), 1), 1.0)
    return Statistics(kept * trials, kept * windows, kept * sums, kept * (known.products + products))


def class_means(statistics: Statistics) -> tuple[np.ndarray, np.ndarray]:
    """The mean features of each task and then of rest, and how many trials each mean rests on."""
    weights = np.array([1, 1 / (1 + (statistics.trials[CUED_REST] / ENOUGH_CUED_REST) ** 2)])
    sums, windows, trials = (
        np.concatenate([values[:CUED_REST], [weights @ values[CUED_REST:]]])
        for values in (statistics.sums, statistics.windows, statistics.trials)
    )
    return sums / np.maximum(windows, 1e-9)[:, None], trials


def within_class_covariances(model: Model, statistics: Statistics) -> Iterator[np.ndarray]:
    """For each view, how its features vary about their class's mean."""
    seen, start = statistics.windows > 0, 0
    degrees_of_freedom = max(statistics.windows.sum() - seen.sum(), 1)
    for view, part in zip(model.views, model.feature_slices, strict=True):
        stop = start + triangle_size(view.n_features)
        sums = statistics.sums[seen, part]
        yield (
            to_matrix(statistics.products[start:stop]) - sums.T / statistics.windows[seen] @ sums
        ) / degrees_of_freedom
        start = stop
