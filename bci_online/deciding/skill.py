"""What a person's trials say about their scores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Skill:
    """Of a model with K tasks. A trial's score is the mean of its windows' heads: K for the tasks, and one for rest."""

    means: np.ndarray  # (K + 1, K + 1): for each task and then for rest, the mean score
    spread: np.ndarray  # (K + 1,): the standard deviation of a trial's score
    trials: np.ndarray  # (K + 1,): how many each mean rests on; none for rest if the model does not know it
    first_s: float  # when the first counted window ends, from the start of the task
    task_s: float  # and the last

    @property
    def n_tasks(self) -> int:
        return len(self.means) - 1

    @property
    def knows_rest(self) -> bool:
        return bool(self.trials[-1])

    @cached_property
    def centre(self) -> np.ndarray:
        """Midway between the tasks, and midway between them and rest."""
        any_task = self.means[:-1].mean(axis=0)
        return np.r_[any_task[:-1], (any_task[-1] + self.means[-1, -1]) / 2]

    @property
    def separation(self) -> float:
        return float(side_separation(self.standardised(self.means)))

    @property
    def separation_variance(self) -> float:
        """Of its estimate."""
        n_sides = max(self.n_tasks, 2)
        return float(2 * np.sum(1 / self.trials[:n_sides]) / (n_sides * (n_sides - 1)))

    def standardised(self, scores: np.ndarray) -> np.ndarray:
        return (scores - self.centre) / self.spread


def side_separation(means: np.ndarray) -> np.ndarray:
    """Between two tasks, or the one task and rest, for standardised class means, (..., K + 1, K + 1)."""
    n_tasks = means.shape[-1] - 1
    if n_tasks == 1:
        return means[..., 0, -1] - means[..., -1, -1]
    return np.trace(means[..., :-1, :-1], axis1=-2, axis2=-1) * np.sqrt(2) / (n_tasks - 1)
