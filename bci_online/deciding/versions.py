"""The people that someone with a given record might be today, and what a sitting's answers have shown of that."""

import numpy as np

from .skill import Skill, side_separation

VERSIONS = 2000
# A separation is the distance between two classes' mean scores, in standard deviations of one trial's.
SEPARATIONS = np.linspace(0, 12, 241)
# Before any trial: the share of people without one, and the others' mean. That is generous, since a record was
# scored by models that knew less than today's.
NONE_AT_ALL, TYPICAL_SEPARATION = 0.1, 2.4
REVERSED = 0.08  # before any trial, the odds that a sitting's scores are the wrong way round
DAY_TO_DAY = 0.45, 0.25  # how a separation varies between sittings: by so much, and by this share of itself
SIZE = 0.35  # the standard deviation of the logarithm of the tasks' scores' size, against the record's
# How far all scores may be shifted, among the tasks and against rest. Re-centring moves the latter during a choice.
LEAN, REST_LEAN = 0.45, 1.3
REST_OFFSET = 0.5  # how far rest may lie from midway between the tasks
REST_NOISE = 0.7, 2.1  # the variance of the tasks' scores at rest, when most people's rhythms are strongest
QUIRK_TRIALS = 20  # of a task, at which what is peculiar to it is half believed
# The chance that a choice finds a trait as the last one left it. A rest moves the lean against rest, and would
# pass for an answer if that lean were taken as known.
SAME_FORM, SAME_REST_LEAN = 0.9, 0.5
GRADES = 20
PRIMES = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31])  # one for each trait of a person with four tasks

# What is known of today, (traits, GRADES): the chance that each trait lies in each of the equally likely ranges that
# the record allows. None before the sitting's first answer.
Form = np.ndarray | None


class Versions:
    """Equally likely, and in the units of `Skill.standardised`.

    `means` are each version's class means, (VERSIONS, K + 1, K + 1), before its tasks' scores are multiplied by its
    `size`. `noise` is their variance in each class, (K + 1, VERSIONS).
    """

    def __init__(self, skill: Skill, form: Form = None) -> None:
        n_tasks, means = skill.n_tasks, skill.standardised(skill.means)
        self._ranks = _ranks(5 + 2 * (n_tasks - 1), form)
        rest_lean, rest_noise, from_rest, apart, size = self._ranks[:5]
        self.size = np.exp(SIZE * _bell(size))
        self.noise = np.vstack([np.ones((n_tasks, VERSIONS)), np.interp(rest_noise, [0, 1], REST_NOISE)])
        self.means = np.zeros((VERSIONS, *means.shape))
        if skill.knows_rest:
            variance = 1 / skill.trials[:-1].sum() + 1 / skill.trials[-1]
            drawn = _separations(-2 * means[-1, -1], variance, from_rest)
            self.means[:, :, -1] = np.outer(drawn, [*[0.5] * n_tasks, -0.5]) + REST_LEAN * _bell(rest_lean)[:, None]
        if n_tasks > 1:
            leans, rest_offsets = np.split(self._ranks[5:].T, 2, axis=1)
            contrasts = np.linalg.qr(np.eye(n_tasks)[:, :-1] - 1 / n_tasks)[0].T
            self.means[:, :-1] += _task_means(skill, apart)
            self.means[:, :, :-1] += (LEAN * _long_tailed(leans) @ contrasts)[:, None]
            self.means[:, -1, :-1] += REST_OFFSET * _bell(rest_offsets) @ contrasts
        self.reversal_odds = _reversal_odds(skill, self.means)

    def form(self, weights: np.ndarray) -> np.ndarray:
        """If each version has this probability."""
        return np.array([np.bincount(grades, weights, GRADES) for grades in (self._ranks * GRADES).astype(int)])


def _ranks(n_traits: int, form: Form) -> np.ndarray:
    """Where each version stands in each trait, between 0 and 1: (traits, VERSIONS). The lean against rest is first.

    Multiples of the primes' roots cover all combinations more evenly than random draws (Richtmyer 1951). The form
    moves the versions, since weighting them would leave a few to stand for everybody, and for nobody.
    """
    ranks = np.outer(np.sqrt(PRIMES[:n_traits]), np.arange(0.5, VERSIONS)) % 1
    if form is not None:
        for trait, same in enumerate([SAME_REST_LEAN, *[SAME_FORM] * (n_traits - 1)]):
            below = np.cumsum(same * form[trait] + (1 - same) / GRADES)
            ranks[trait] = np.interp(ranks[trait], np.r_[0, below], np.linspace(0, 1, GRADES + 1))
    return ranks.clip(0.5 / VERSIONS, 1 - 0.5 / VERSIONS)


def _bell(ranks: np.ndarray) -> np.ndarray:
    """Logistic, with a standard deviation of 1."""
    return np.log(ranks / (1 - ranks)) * np.sqrt(3) / np.pi


def _long_tailed(ranks: np.ndarray) -> np.ndarray:
    """Student's t with two degrees of freedom, since a few sittings lean far more than the others."""
    return (2 * ranks - 1) / np.sqrt(2 * ranks * (1 - ranks))


def _task_means(skill: Skill, ranks: np.ndarray) -> np.ndarray:
    """About their middle: (VERSIONS, K, K + 1)."""
    n_tasks, trials, means = skill.n_tasks, skill.trials[:-1], skill.standardised(skill.means)[:-1]
    pattern = np.zeros(means.shape)
    pattern[:, :-1] = (np.eye(n_tasks) - 1 / n_tasks) / np.sqrt(2)  # any two tasks lie 1 apart
    # Some tasks are more alike than others, and one may stand out more from rest.
    quirks = (means - means.mean(axis=0) - skill.separation * pattern) * (trials / (trials + QUIRK_TRIALS))[:, None]
    drawn = _separations(skill.separation, skill.separation_variance, ranks)[:, None, None]
    return drawn * pattern + quirks * np.minimum(drawn / max(skill.separation, 1.0), 1.0)


def _reversal_odds(skill: Skill, means: np.ndarray) -> np.ndarray:
    """Of each version's mirror image. No swap of sides tells the two apart: only the record can."""
    measured = skill.separation
    variance = skill.separation_variance + _day_variance(measured)
    # A separation far beyond the record's is a surprise either way round, so it says no more than a likely one.
    today = np.minimum(side_separation(means), measured + 2 * np.sqrt(variance))
    return REVERSED * np.exp(np.minimum(-2 * measured * today / variance, 50))


def _day_variance(separation: float) -> float:
    return DAY_TO_DAY[0] ** 2 + (DAY_TO_DAY[1] * max(separation, 0)) ** 2


def _separations(measured: float, variance: float, ranks: np.ndarray) -> np.ndarray:
    """Today's, by Bayes' rule, if the scores are the right way round."""
    measured = float(np.clip(measured, -3, SEPARATIONS[-1]))
    prior = SEPARATIONS * np.exp(-2 * SEPARATIONS / TYPICAL_SEPARATION)
    prior *= (1 - NONE_AT_ALL) / prior.sum()
    prior[0] = NONE_AT_ALL
    variance += _day_variance(measured)
    posterior = np.cumsum(prior * np.exp(-0.5 * (SEPARATIONS - measured) ** 2 / variance))
    return SEPARATIONS[np.searchsorted(posterior / posterior[-1], ranks)]
