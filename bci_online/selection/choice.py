"""Choosing until sure: the options are dealt to the sides, round by round, until the evidence is enough."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..numerics.student import student
from .belief import TAILS, Belief, Posterior
from .choice_request import ChoiceRequest
from .skill import Skill

PRESENT = 30.0  # an answer needs these odds that somebody is answering
AWAKE = 200.0  # and waking these, since it is tried all day
# A model that tells several tasks from rest has more to go on: how rest scores, and the swing from reading to task.
# That is no guarantee, but it lets a clear answer end after two or three rounds.
REST_SHARE = 0.9  # of each bet, which is against rest
PRESENT_PER_ROUND = 5.0  # the odds then needed, in place of PRESENT, since each round gives idling another chance
ABSENT = 1 / 200  # at these odds a choice is given up
REVERSAL = 0.02  # the probability of reversed scores that an answer may leave open
MOST_ROUNDS = 80

UNTRAINED = "The model has too few trials of this person to know how sure it is. Train a block, or calibrate."
AT_CHANCE = "The trials so far do not tell the tasks apart, so any answer would be a guess. Train more."
NOBODY = "Nobody seemed to be answering. If somebody was, train more."
UNSURE = "The tasks could not be told apart well enough. Train more, or ask for less confidence."
REVERSED = (
    "Today's scores are the wrong way round, so every answer would be the opposite. Check that the cap's sides are "
    "not swapped and that the person does the task that is shown, or train again."
)
NO_SIGNAL = "There was no usable signal for a minute. Check the cap and the amplifier, and ask again."
CANCELLED = "The choice was cancelled."


class Answer(NamedTuple):
    option: str | None
    confidence: float | None = None
    reason: str = ""  # why there is no option


class Choice:
    """The rules of one choice. `Rounds` keeps its time.

    `lenient` gives a lower confidence for options that can be undone, from a person who has only just answered.
    These need even odds that somebody is answering. With `check`, a round with a known answer comes before the answer
    even if the direction of the scores is known. `checked` says whether there has been such a round.
    """

    def __init__(
        self,
        request: ChoiceRequest,
        skill: Skill,
        rng: np.random.Generator,
        earlier: Posterior | None = None,
        lenient: Mapping[str, float] | None = None,
        check: bool = False,
    ) -> None:
        self.request, self.skill, self._rng, self._lenient = request, skill, rng, lenient or {}
        self.waking = len(request.options) == 1
        self._uses_rest = skill.swing > 0 and not self.waking
        self._swing_odds, self._rounds = 1.0, 0
        self._check, self.checked = check, False
        self.begin(earlier)

    def begin(self, earlier: Posterior | None) -> None:
        """Start from what the last choice showed, and from none of this one's rounds."""
        self.belief = Belief(self.skill, self.request.chances, earlier)
        self._looks: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # the sides and scores of rounds of unknown answer
        if self.waking:
            self.belief.wealth = 0.0
            self.belief.stake_anew(1 / AWAKE)

    @property
    def presence(self) -> float:
        """The odds that somebody is answering."""
        return self.belief.wealth * self._swing_odds

    @property
    def is_present(self) -> bool:
        """Whether somebody has been shown to be answering."""
        if self._uses_rest:
            return self.presence >= PRESENT_PER_ROUND * (self._rounds + 1)
        return self.presence >= (AWAKE if self.waking else PRESENT)

    def deal(self) -> np.ndarray:
        """Draw each option's side. The sides are about equally probable, unless the direction has to be checked."""
        chances, n_sides = self.belief.chances, self.skill.n_sides
        piles, shares = np.zeros(len(chances), int), np.zeros(n_sides)
        if chances.max() < self._confidence or self._direction_is_known:
            for option in np.argsort(-chances, kind="stable"):
                piles[option] = shares.argmin()
                shares[piles[option]] += chances[option]
        sides, leader = self._rng.permutation(n_sides)[piles], self._leader
        if self._uses_rest and piles.any() and {had[leader] for had, _ in self._looks.values()} == {sides[leader]}:
            return (sides + 1) % n_sides  # the answer must have changed sides, and here the bet does not need chance
        return sides

    def see_swing(self, swing: float) -> None:
        """Take how far the log-odds of any task rose from a reading to its task, which idling leaves at about 0."""
        if self._uses_rest and not np.isnan(swing):
            misses = (swing - np.array([self.skill.swing, 0])) / self.skill.swing_spread
            answering, idling = student(misses**2, 1, TAILS)
            self._swing_odds *= float(answering / idling)

    def look(self, sides: np.ndarray, scores: np.ndarray, whole: bool) -> Answer | None:
        """Weigh a round as `Belief.look` does, before its rebound or `whole`. Returns the answer once there is one."""
        belief = self.belief
        belief.look(sides, scores, REST_SHARE * self._uses_rest)
        known = len(set(sides)) == 1
        self.checked |= known
        if not known:
            self._looks[self._rounds] = sides, scores
        if not (whole or self._uses_rest):
            return None  # two looks at one bet would give idling two chances
        option, confidence = self.request.options[self._leader], float(belief.chances.max()) * (1 - belief.reversed)
        if self.is_present or (option in self._lenient and self.presence >= 1):
            if confidence >= self._confidence and self._direction_is_known and self._has_moved:
                return Answer(option, confidence)
            if belief.reversed > 1 - REVERSAL and known:
                return Answer(None, reason=REVERSED)
        if not self.waking and (self.presence <= ABSENT or self._rounds >= MOST_ROUNDS):
            return Answer(None, reason=UNSURE if self.is_present else NOBODY)
        return None

    def keep(self) -> None:
        """The round that was last looked at is over."""
        self._rounds += 1
        self.belief.keep()
        if self.waking:
            self.belief.stake_anew(1 / AWAKE)

    @property
    def _leader(self) -> int:
        return int(self.belief.chances.argmax())

    @property
    def _confidence(self) -> float:
        """What the leading option needs."""
        return self._lenient.get(self.request.options[self._leader], self.request.confidence)

    @property
    def _has_moved(self) -> bool:
        """Whether the scores changed as the leader's side did. No offset, however sudden, can fake that."""
        if self.waking or self.request.options[self._leader] in self._lenient:
            return True
        sides = [sides[self._leader] for sides, _ in self._looks.values()]
        if len(set(sides)) < 2:
            return False
        scores = np.ma.masked_invalid([scores for _, scores in self._looks.values()])
        changes = scores.anom(axis=0).filled(0)[np.arange(len(sides)), :, sides]
        return bool(changes.sum(axis=0) @ (self.skill.separation / self.skill.spread) > 0)

    @property
    def _direction_is_known(self) -> bool:
        due = self._check and not self.checked and self.is_present
        return not due and self.belief.reversed <= min(REVERSAL, (1 - self._confidence) / 2)
