"""Which option the person wants, or whether nobody is answering (after Omar et al. 2011).

The person's lean and skill are the same in every round, so their errors do not average out. Bayes' rule therefore
runs over the options and over many plausible versions of the person together.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ..numerics.student import student
from .skill import Skill
from .versions import VERSIONS, Form, Versions

SLIPS = 0.02  # the share of rounds in which the person does another task than the one they mean
TAILS = 20.0  # degrees of freedom of Student's t
TRIAL_NOISE = 0.55  # the share of a trial's variance that a longer look does not average out
WINDOW_S = 1.0
READING_NOISE = 1.8  # the variance of the reading's last window, in that of a trial
LINGERING = 0.2  # the share of the reading's departure from usual rest that lasts into the task
OVERUSE, STAYING = 0.6, 1.1  # a deal's worth, for each round that the leader's side is ahead, and if it is the same


class Belief:
    """`sides` holds each option's class in this round: a task's position, or the number of tasks for rest.

    `chances` are the options' probabilities if somebody is answering. `presence` says how many times likelier the
    scores are if somebody is than if nobody is. `clearness` is the probability of this round's likeliest side.
    """

    def __init__(self, skill: Skill, priors: Sequence[float], form: Form = None) -> None:
        self._skill, self._rest, self.n_sides = skill, skill.n_tasks, max(skill.n_tasks, 2)
        self._versions = versions = Versions(skill, form)
        self._usual = usual = versions.means.mean(axis=0)
        self._apart = 1 - np.exp(-((usual[:, None] - usual) ** 2).sum(axis=2) / 8)  # how well a round tells two apart
        self._means = versions.means.T.copy()  # (heads, classes, versions)
        self._means[:-1] *= versions.size
        self._noise = versions.noise * versions.size**2
        self._slips = np.where(np.eye(self.n_sides), 1 - SLIPS, SLIPS / (self.n_sides - 1))
        self.knows_rest = skill.knows_rest
        self._before = np.outer([*priors, 1.0], np.ones(VERSIONS))  # this round: (options and nobody, versions)
        self.sides, self.clearness = np.full(len(priors), -1), 0.0
        self._kept: list[tuple[np.ndarray, np.ndarray]] = []  # each counted round's sides and standardised score
        self._score = np.zeros(skill.n_tasks + 1)
        self._baseline, self._lingering = np.ones(VERSIONS), np.zeros(VERSIONS)
        self.forget_round()

    @property
    def rounds(self) -> int:
        """Those that have counted."""
        return len(self._kept)

    @property
    def form(self) -> np.ndarray:
        return self._versions.form(self._now.sum(axis=0) / self._now.sum())

    @property
    def right_way_round(self) -> float:
        """The probability that today's scores are not reversed, which `chances` take for granted."""
        weights = self._now[:-1].sum(axis=0)
        return float(1 / (1 + weights @ self._versions.reversal_odds / weights.sum()))

    def deal(self) -> None:
        """Begin a round with sides of about equal probability, on the tasks that are best told apart.

        The leader tends to leave the side that it has had most often, and else to stay: left, right, right, left.
        That cancels a lean, a slow drift, and anything that merely alternates.
        """
        piles, shares = np.zeros(len(self.chances), int), np.zeros(self.n_sides)
        for option in np.argsort(-self.chances, kind="stable"):
            piles[option] = shares.argmin()
            shares[piles[option]] += self.chances[option]
        shares, leader = np.append(shares, 1 / self.presence), self.chances.argmax()
        had = np.bincount(np.array([sides[leader] for sides, _ in self._kept], int), minlength=self.n_sides)

        def worth(way: list[int]) -> float:
            if 0 < had[way[0]] == had.sum():
                return -1.0
            overuse = max(had[way[0]] - np.delete(had, way[0]).max(), 0)
            staying = STAYING if way[0] == self.sides[leader] else 1.0
            return shares @ self._apart[way][:, way] @ shares * OVERUSE**overuse * staying

        ways = ([*way, self._rest] for way in itertools.permutations(range(self.n_sides)))
        self.sides = np.array(max(ways, key=worth))[piles]

    def see_rest(self, score: np.ndarray) -> None:
        """Take the heads at the end of the reading, which show what rest looks like now."""
        if self._skill.knows_rest:
            miss = self._skill.standardised(score)[-1] - self._means[-1, self._rest]
            self._baseline = student(miss**2 / READING_NOISE, 1, TAILS)
            if self._skill.n_tasks > 1:  # with one, a person in whom nothing lingers would pay with false answers
                self._lingering = LINGERING * miss

    def look(self, score: np.ndarray, counted_s: float) -> None:
        """Take the mean heads of this round so far, in place of any earlier look at it."""
        self._score = self._skill.standardised(score)
        by_class = self._likelihoods(counted_s)
        done = by_class[: self.n_sides]
        self._become(
            self._before * self._baseline * np.vstack([(self._slips @ done)[self.sides], by_class[self._rest]])
        )
        by_side = done @ self._before[:-1].sum(axis=0)
        self.clearness = float(by_side.max() / by_side.sum())

    def keep_round(self) -> None:
        self._before = np.maximum(self._now / self._now.sum(), 1e-100)
        self._kept.append((self.sides, self._score))

    def forget_round(self) -> None:
        self._become(self._before)

    def moved_with(self, option: int) -> bool:
        """Whether the scores changed as its side did, this round included. No lean, however large, can fake that."""
        sides = [*(sides[option] for sides, _ in self._kept), self.sides[option]]
        scores = np.array([*(score for _, score in self._kept), self._score])
        return len(set(sides)) > 1 and bool(np.sum((scores - scores.mean(axis=0)) * self._usual[sides]) > 0)

    def _become(self, now: np.ndarray) -> None:
        self._now, totals = now, now.sum(axis=1)
        self.chances, self.presence = totals[:-1] / totals[:-1].sum(), float(totals[:-1].sum() / totals[-1])

    def _likelihoods(self, counted_s: float) -> np.ndarray:
        """(classes, versions), up to a common factor."""
        skill = self._skill
        variance = TRIAL_NOISE + (1 - TRIAL_NOISE) * (skill.task_s - skill.first_s + WINDOW_S) / (counted_s + WINDOW_S)
        misses = self._score[:, None, None] - self._means
        misses[-1] -= self._lingering
        squares = misses**2 / variance
        noise, dimensions = self._noise, skill.n_tasks - 1
        likelihoods = student(squares[:-1].sum(axis=0) / noise, dimensions, TAILS) / noise ** (dimensions / 2)
        if skill.knows_rest:
            likelihoods *= student(squares[-1], 1, TAILS)
        return likelihoods / likelihoods.max() + 1e-50
