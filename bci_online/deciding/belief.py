"""Which option the person wants, or whether nobody is answering (after Omar et al. 2011).

The person's lean and skill are the same in every round, so their errors do not average out. Bayes' rule therefore
runs over the options and over many plausible versions of the person together.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from .skill import Skill, plausible_versions

SLIPS = 0.04  # the share of rounds in which the person does another task than the one they mean
TAILS = 12.0  # degrees of freedom of Student's t: a far score says less than a Gaussian would have it
TRIAL_NOISE = 0.55  # the share of a trial's variance that a longer look does not average out
WINDOW_S = 1.0


class Belief:
    """`sides` holds each option's class in this round: a task's position, or the number of tasks for rest."""

    def __init__(self, skill: Skill, priors: Sequence[float]) -> None:
        self._skill, self._rest = skill, skill.n_tasks
        self._versions = plausible_versions(skill, np.random.default_rng(0))
        usual = self._versions.mean(axis=0)
        self._apart = 1 - np.exp(-((usual[:, None] - usual) ** 2).sum(axis=2) / 8)  # how well a round tells two apart
        self._settled = np.tile([*priors, 1.0], (len(self._versions), 1))  # (versions, options and nobody)
        self._current = self._settled
        self.n_sides = max(skill.n_tasks, 2)
        self.sides = np.full(len(priors), -1)
        self.clearness = 0.0  # of this round alone: the probability of its likeliest side

    @property
    def chances(self) -> np.ndarray:
        """Of each option, if somebody is answering."""
        options = self._current[:, :-1].sum(axis=0)
        return options / options.sum()

    @property
    def presence(self) -> float:
        """How many times likelier the scores are if somebody is answering than if nobody is."""
        return float(self._current[:, :-1].sum() / self._current[:, -1].sum())

    def deal(self) -> None:
        """Begin a round with sides of about equal probability. The leader always changes side."""
        self._settled = self._current = np.maximum(self._current / self._current.sum(), 1e-200)
        chances = self.chances
        hands, shares = np.zeros(len(chances), int), np.zeros(self.n_sides)
        for option in np.argsort(-chances, kind="stable"):
            hands[option] = shares.argmin()
            shares[hands[option]] += chances[option]
        shares = np.r_[shares, 1 / self.presence]
        ways = [way for way in itertools.permutations(range(self.n_sides)) if way[0] != self.sides[chances.argmax()]]
        best = max(ways, key=lambda way: shares @ self._apart[np.ix_(*[[*way, self._rest]] * 2)] @ shares)
        self.sides, self.clearness = np.array(best)[hands], 0.0

    def look(self, score: np.ndarray, counted_s: float) -> None:
        """Take the mean heads of this round so far, in place of any earlier look at it."""
        by_class = self._likelihoods(score, counted_s)
        sides = by_class[:, : self.n_sides]
        meant = (1 - SLIPS) * sides + SLIPS * (sides.sum(axis=1, keepdims=True) - sides) / (self.n_sides - 1)
        self._current = self._settled * np.c_[meant[:, self.sides], by_class[:, self._rest]]
        shown = self._settled[:, :-1].sum(axis=1) @ sides
        self.clearness = float(shown.max() / shown.sum())

    def forget_round(self) -> None:
        self._current = self._settled

    def _likelihoods(self, score: np.ndarray, counted_s: float) -> np.ndarray:
        """(versions, classes), up to a common factor."""
        skill = self._skill
        variance = TRIAL_NOISE + (1 - TRIAL_NOISE) * (skill.counted_s + WINDOW_S) / (counted_s + WINDOW_S)
        squares = (skill.standardised(score) - self._versions) ** 2 / variance / TAILS
        logs = -(TAILS + skill.n_tasks - 1) / 2 * np.log1p(squares[..., :-1].sum(axis=2))
        if skill.knows_rest:
            logs -= (TAILS + 1) / 2 * np.log1p(squares[..., -1])
        return np.exp(logs - logs.max()) + 1e-100
