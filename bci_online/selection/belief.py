"""Which option the person wants, whether anybody is answering, and which way round today's scores are.

A round's score is the pattern of the side that the person took, times today's separation, plus an offset and noise.
Bayes' rule runs over the options and a grid of separations together (after Omar et al. 2011). A negative separation
means reversed scores, and is as likely as a positive one until a round with a known answer says otherwise. The offset
and the size of the noise are estimated from each hypothesis's own residuals.

The sides are drawn at random, so the scores of a person who idles cannot depend on them. Each round therefore bets
on the sides that were drawn, against those that might have been. The product of the winnings is a test martingale:
without somebody answering, it reaches N with a probability of about 1 / N at most (Ville's inequality). A bet against
the usual scores of rest wins sooner, but loses that guarantee.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..numerics.student import student
from .skill import Skill

SEPARATIONS = np.linspace(-5.9, 5.9, 60)
RIGHT_WAY = SEPARATIONS > 0
DAY_TO_DAY = 0.4  # the standard deviation of today's separation, as a share of one more than the record's
SLIPS = 0.02  # the share of rounds in which the person does another task than the one they mean
TAILS = 15.0  # the record's noise counts as this many of today's scores
OFFSET_ROUNDS = 3.0  # the record's centre counts as this many of today's rounds
REST_NOISE = 1.5  # the variance of the scores at rest, when most people's rhythms are strongest
MEMORY = 0.9  # the weight that the residuals keep at each round, and the separation at each choice
TURNING = 0.001  # the probability that the scores turn round between two choices


@dataclass(frozen=True)
class Posterior:
    """One hypothesis for each option and separation. The residuals are in the record's standard deviations."""

    weights: np.ndarray  # (options, separations)
    residuals: np.ndarray  # (options, separations, parts, sides): their sum
    squares: np.ndarray  # (options, separations)
    counts: np.ndarray  # (parts,): the rounds in those sums


class Belief:
    """`earlier` is what the sitting's last choice has `shown`. `wealth` is the test martingale."""

    def __init__(self, skill: Skill, priors: Sequence[float], earlier: Posterior | None = None) -> None:
        self._skill, n_sides, usual = skill, skill.n_sides, skill.total_separation
        patterns = (np.eye(n_sides) - 1 / n_sides) / np.sqrt(2)  # any two lie 1 apart
        self._means = np.einsum("g,p,ts->tgps", SEPARATIONS, skill.separation / usual, patterns)
        # The prior leans upwards, since the record was scored by models that knew less than today's.
        variance = 2 / skill.trials + (DAY_TO_DAY * (1 + usual)) ** 2
        today = abs(SEPARATIONS) * np.exp(-0.5 * (abs(SEPARATIONS) - min(usual, SEPARATIONS[-1])) ** 2 / variance)
        self._prior = today = today / today.sum()
        if earlier is None:
            earlier = Posterior(today[None], np.zeros_like(self._means[:1]), np.zeros((1, len(today))), np.zeros(2))
        shown = (1 - TURNING) * earlier.weights[0] + TURNING * earlier.weights[0, ::-1]
        direction = np.where(RIGHT_WAY, shown[RIGHT_WAY].sum(), shown[~RIGHT_WAY].sum())
        today = MEMORY * shown + (1 - MEMORY) * 2 * direction * today
        self._kept = self._now = replace(earlier, weights=np.outer(priors, today))
        self._kept_wealth = self.wealth = 1.0

    @property
    def chances(self) -> np.ndarray:
        """The options' probabilities, if the scores are the right way round."""
        weights = self._now.weights[:, RIGHT_WAY].sum(axis=1)
        return weights / weights.sum()

    @property
    def reversed(self) -> float:
        """The probability that today's scores are the wrong way round."""
        return float(self._now.weights[:, ~RIGHT_WAY].sum())

    @property
    def shown(self) -> Posterior:
        """What is known of today, for the next choice. Each separation keeps its likeliest option's residuals."""
        now, best = self._now, (self._now.weights.argmax(axis=0)[None], np.arange(len(SEPARATIONS)))
        return Posterior(now.weights.sum(axis=0, keepdims=True), now.residuals[best], now.squares[best], now.counts)

    def stake_anew(self, reversed_stake: float) -> None:
        """Give back what each separation has lost, so that a long sleep is not held against the person (Page's test).

        It is for a single option. Reversed scores get only `reversed_stake`, so chance seldom seems to show them.
        """
        stakes = 2 * self._prior * np.where(RIGHT_WAY, 1, reversed_stake)
        weights = np.maximum(self.wealth * self._now.weights, stakes)
        self._kept = self._now = replace(self._now, weights=weights / weights.sum())
        self._kept_wealth = self.wealth = float(weights.sum())

    def look(self, sides: np.ndarray, scores: np.ndarray, rest_share: float) -> None:
        """Weigh a round, in place of any earlier look at it.

        `sides` holds each option's side. `scores` are (parts, sides), with NaN for a part that has not been seen.
        `rest_share` of the bet is against rest, and the remainder against the other deals.
        """
        kept, skill, n_sides = self._kept, self._skill, self._skill.n_sides
        seen = ~np.isnan(scores[:, 0]) & (skill.separation > 0)
        scores = np.nan_to_num((scores - skill.centre) / skill.spread[:, None]) * seen[:, None]
        # The first axis moves every option on by so many sides, which gives the deals that might have been drawn.
        residuals = scores - self._means[(sides + np.arange(n_sides)[:, None]) % n_sides] * seen[:, None]
        likelihoods, squares = self._predict(residuals, seen, 1.0)
        likelihoods += SLIPS * (likelihoods.sum(axis=0) - n_sides * likelihoods) / (n_sides - 1)
        by_deal, at_rest = kept.weights * likelihoods, kept.weights * self._predict(scores, seen, REST_NOISE)[0]
        idling = rest_share * at_rest.sum() + (1 - rest_share) * by_deal.sum() / n_sides
        self.wealth = self._kept_wealth * float(by_deal[0].sum() / idling)
        self._now = Posterior(
            np.maximum(by_deal[0] / by_deal[0].sum(), 1e-100),
            MEMORY * kept.residuals + residuals[0],
            MEMORY * kept.squares + squares[0],
            MEMORY * kept.counts + seen,
        )

    def _predict(self, residuals: np.ndarray, seen: np.ndarray, noisiness: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each hypothesis's density of these residuals given its earlier ones, and their squared misses."""
        kept, per_part = self._kept, self._skill.n_sides - 1
        rounds = kept.counts + OFFSET_ROUNDS
        misses = residuals - kept.residuals * (seen / rounds)[:, None]
        squares = (misses**2).sum(axis=-1) @ (rounds / (rounds + 1))
        tails, dimensions = TAILS + per_part * kept.counts.sum(), per_part * int(seen.sum())
        variance = noisiness * (TAILS + kept.squares) / tails
        return student(squares / variance, dimensions, tails) / variance ** (dimensions / 2), squares

    def keep(self) -> None:
        """The round that was last looked at is over."""
        self._kept, self._kept_wealth = self._now, self.wealth
