"""What a person's held-out trials say about the scores of a round."""

from dataclasses import dataclass

import numpy as np

from ..model.parts import ACTIVE

DURING, AFTER = range(2)  # the two parts of a round that are scored: its task, and the rebound after it


@dataclass(frozen=True, eq=False)
class Skill:
    """A side is a task, or rest if the model has one task. Each part of a round gives one score for each side.

    A separation is the distance between two sides' mean scores, in standard deviations of one trial's score.
    """

    centre: np.ndarray  # (parts, sides): the mean score over the sides
    spread: np.ndarray  # (parts,): the standard deviation of one trial's score
    separation: np.ndarray  # (parts,): zero for a part that shows nothing
    trials: int  # of the side that has fewest
    swing: float  # the expected rise in the log-odds of any task, from reading to task; 0 if it cannot be used
    swing_spread: float
    task_s: float
    spans: np.ndarray  # (phases, 2): when each phase's first and last windows end, from the start of the task
    shares: np.ndarray  # (phases, heads): how much each phase counts

    @property
    def n_sides(self) -> int:
        return self.centre.shape[1]

    @property
    def total_separation(self) -> float:
        """Of both parts together."""
        return float(np.linalg.norm(self.separation))


def side_scores(heads: np.ndarray) -> np.ndarray:
    """Turn a readout's heads, (..., tasks + 1), into one score for each side. The scores add up to zero."""
    scores = heads[..., :ACTIVE] if heads.shape[-1] > 2 else heads[..., ACTIVE:] * [1, 0]
    return scores - scores.mean(axis=-1, keepdims=True)
