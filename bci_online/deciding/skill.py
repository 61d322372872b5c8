"""What a person's held-out trials say about the scores of a round."""

from dataclasses import dataclass

import numpy as np

TASK, REBOUND = range(2)  # the two parts of a round that are scored


@dataclass(frozen=True, eq=False)
class Skill:
    """A side is a task, or rest if the model has one task. Each part of a round gives one score for each side.

    A separation is the distance between two sides' mean scores, in standard deviations of one trial's score.
    """

    centre: np.ndarray  # (parts, sides): the mean score over the sides
    spread: np.ndarray  # (parts,): the standard deviation of one trial's score
    separation: np.ndarray  # (parts,): zero for a part that shows nothing
    trials: int  # of the side that has fewest
    swing: float  # how much higher the log-odds of any task are in a task than in a pause; 0 if that is unknown
    swing_spread: float
    first_s: float  # when the task's first counted window ends, from the start of the task
    task_s: float  # and when its last one does

    @property
    def n_sides(self) -> int:
        return self.centre.shape[1]

    @property
    def total_separation(self) -> float:
        """Of both parts together."""
        return float(np.linalg.norm(self.separation))


def side_scores(heads: np.ndarray) -> np.ndarray:
    """Turn a readout's heads, (..., tasks + 1), into one score for each side. The scores add up to zero."""
    scores = heads[..., :-1] if heads.shape[-1] > 2 else heads[..., -1:] * [1, 0]
    return scores - scores.mean(axis=-1, keepdims=True)
