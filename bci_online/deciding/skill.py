"""What a person's trials say about their scores, and the people that they might therefore be today."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

VERSIONS = 2000
# A separation is the distance between two classes' mean scores, in standard deviations of one trial's.
SEPARATIONS = np.linspace(0, 12, 241)
# Before any trial: the share of people without one, and the others' mean. That is generous, since a record was
# scored by models that knew less than today's.
NONE_AT_ALL, TYPICAL_SEPARATION = 0.1, 2.4
REVERSED = 0.08  # before any trial, the odds that a sitting's scores are the wrong way round
DAY_TO_DAY = 0.45, 0.25  # how a separation varies between sittings: by so much, and by this share of itself
# How far all scores may be shifted, among the tasks and against rest. Re-centring moves the latter during a choice.
LEAN, REST_LEAN = 0.5, 1.3
ODD_DAYS, ODD_LEAN = 0.1, 3.0  # the share of sittings with a far larger shift, and its size
QUIRK_TRIALS = 20  # of a task, at which what is peculiar to it is half believed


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


def reversal_odds(skill: Skill, versions: np.ndarray) -> np.ndarray:
    """Of each version's mirror image. No swap of sides tells the two apart: only the record can."""
    measured = skill.separation
    variance = skill.separation_variance + _day_variance(measured)
    return REVERSED * np.exp(np.minimum(-2 * measured * side_separation(versions) / variance, 50))


def plausible_versions(skill: Skill, rng: np.random.Generator) -> np.ndarray:
    """Draws of today's true class means, standardised: (VERSIONS, K + 1, K + 1)."""
    n_tasks, means = skill.n_tasks, skill.standardised(skill.means)
    versions = np.zeros((VERSIONS, *means.shape))
    if skill.knows_rest:
        variance = 1 / skill.trials[:-1].sum() + 1 / skill.trials[-1]
        drawn = _separations(-2 * means[-1, -1], variance, rng)
        versions[:, :, -1] = np.outer(drawn, [*[0.5] * n_tasks, -0.5]) + rng.normal(0, REST_LEAN, (VERSIONS, 1))
    if n_tasks > 1:
        trials, pattern = skill.trials[:-1], np.zeros((n_tasks, n_tasks + 1))
        pattern[:, :-1] = (np.eye(n_tasks) - 1 / n_tasks) / np.sqrt(2)  # any two tasks lie 1 apart
        own, separation = means[:-1] - means[:-1].mean(axis=0), skill.separation
        # Some tasks are more alike than others, and one may stand out more from rest.
        quirks = (own - separation * pattern) * (trials / (trials + QUIRK_TRIALS))[:, None]
        drawn = _separations(separation, skill.separation_variance, rng)[:, None, None]
        versions[:, :-1] += drawn * pattern + quirks * np.minimum(drawn / max(separation, 1.0), 1.0)
        leans = rng.normal(0, np.where(rng.random((VERSIONS, 1)) < ODD_DAYS, ODD_LEAN, LEAN), (VERSIONS, n_tasks))
        versions[:, :, :-1] += (leans - leans.mean(axis=1, keepdims=True))[:, None]
    return versions


def _day_variance(separation: float) -> float:
    return DAY_TO_DAY[0] ** 2 + (DAY_TO_DAY[1] * max(separation, 0)) ** 2


def _separations(measured: float, variance: float, rng: np.random.Generator) -> np.ndarray:
    """Today's, by Bayes' rule, if the scores are the right way round."""
    measured = float(np.clip(measured, -3, SEPARATIONS[-1]))
    prior = SEPARATIONS * np.exp(-2 * SEPARATIONS / TYPICAL_SEPARATION)
    prior *= (1 - NONE_AT_ALL) / prior.sum()
    prior[0] = NONE_AT_ALL
    variance += _day_variance(measured)
    posterior = np.cumsum(prior * np.exp(-0.5 * (SEPARATIONS - measured) ** 2 / variance))
    quantiles = rng.permutation(np.arange(0.5, VERSIONS)) / VERSIONS
    return SEPARATIONS[np.searchsorted(posterior / posterior[-1], quantiles)]
