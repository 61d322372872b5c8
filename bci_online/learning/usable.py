"""Whether a learning model is `usable`, decided anew after every trial.

It is earned by a sequential test, a test martingale. Before a trial's cue is looked at, the model bets on it at the
odds that the order of the earlier cues gives. With no signal that is a fair game, whose wealth ever grows n-fold in at
most one case in n (Ville's inequality). It is withdrawn when the latest trials are no better than guessing, and far
worse than this person's usual ones.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.manifest import Scores
from ..model.parts import ACTIVE, HeldOutScores
from ..model.standing import CHECK_THE_CAP, FIXED_ORDER
from .cue_order import cue_chances
from .held_out import Windows

# There is one test martingale for each bet size, which is in log-odds for each standard deviation of a score.
BET_SIZES = np.array([0.4, 0.9, 1.8, 3.0])
# This share of the capital is there from the start. The rest joins bit by bit, for a person who learns late.
FIRST_SHARE, LATER_TRIALS = 0.75, 30
MARGIN = 1.5  # on the wealth to reach, since the odds of the cues are only estimated
RECENT_TRIALS = 30  # give the scores' centre and spread, and are searched for a bad spell
SURPRISE, WRONG_IN_A_ROW = 1.5e-4, 9  # a spell this unlikely for the person is a bad day, and so is such a row
FADED_AUC, FADED_TRIALS = 0.55, 60
PREDICTABLE = 0.85  # the mean probability of the recent cues


@dataclass(frozen=True)
class Guesses:
    """The log-odds of each trial's possible answers, (trials, answers), and its true answer. The oldest comes first."""

    odds: np.ndarray
    truths: np.ndarray
    cued: bool = True  # whether the truths are cues. If not, no order could give them away

    @property
    def right(self) -> np.ndarray:
        """Return whether the truth scored above the mean, as it does half the time by guessing."""
        return self.odds[np.arange(len(self.truths)), self.truths] > self.odds.mean(axis=1)

    @property
    def fair_chances(self) -> np.ndarray:
        """Return each answer's probability for someone who sees the cues so far, but no EEG."""
        n_answers = self.odds.shape[1]
        return cue_chances(self.truths, n_answers) if self.cued else np.full(self.odds.shape, 1 / n_answers)


def guesses_in(record: HeldOutScores) -> Guesses | None:
    """Return those that the latest trial is one of; None if it tests nothing, as rest does beside two tasks."""
    labels, n_tasks = record.labels.astype(int), record.heads.shape[1] - 1
    if n_tasks > 1:
        is_task = labels < n_tasks
        return Guesses(record.whole[is_task, :ACTIVE], labels[is_task]) if is_task[-1] else None
    if (labels == n_tasks).any():
        return Guesses(np.outer(record.whole[:, ACTIVE], [0.5, -0.5]), labels)
    # A single task and no cued rest: which of the two was the task, the trial or the pause before it?
    windows, active = Windows(record), record.heads[:, ACTIVE]
    paused = np.isin(windows.trial, windows.trial[windows.any_rest])
    if not paused[-1]:
        return None
    rise = windows.trial_means(active, paused & windows.any_task) - windows.trial_means(active, windows.any_rest)
    return Guesses(np.outer(rise, [0.5, -0.5]), np.zeros(len(rise), int), cued=False)


def with_usable(scores: Scores, before: Scores, guesses: Guesses | None, alpha: float) -> Scores:
    """Return `scores` with the state of the test that follows from the one `before` the latest trial."""
    verdict = before.model_dump(include={"usable", "wealth", "bets", "doubt"})
    if guesses and before.usable:
        if doubt := _bad_spell(guesses.right) or _faded(scores.auc, len(guesses.truths)):
            verdict = {"usable": False, "wealth": (), "bets": 0, "doubt": doubt}
    elif guesses:
        chances = guesses.fair_chances
        wealth = (np.array(before.wealth or 0.0) + _allowance(before.bets)) * _winnings(guesses, chances[-1])
        verdict |= {"wealth": tuple(wealth.tolist()), "bets": before.bets + 1}
        if before.doubt in ("", FIXED_ORDER):
            verdict["doubt"] = FIXED_ORDER if _predictable(guesses, chances) else ""
        if wealth.sum() >= MARGIN / alpha and (scores.auc or 0) >= FADED_AUC:
            verdict = {"usable": True, "wealth": (), "bets": 0, "doubt": ""}
    return scores.model_copy(update=verdict)


def _allowance(bets: int) -> float:
    """Return the capital that each martingale gets before a bet. Over all of them and all time it adds up to 1."""
    later = (1 - FIRST_SHARE) * LATER_TRIALS / (bets + LATER_TRIALS) / (bets + LATER_TRIALS + 1)
    return (FIRST_SHARE * (bets == 0) + later) / len(BET_SIZES)


def _winnings(guesses: Guesses, chances: np.ndarray) -> np.ndarray:
    """Return the factor by which the latest trial multiplies each martingale. Its mean over `chances` is 1."""
    recent = guesses.odds[-RECENT_TRIALS:] - guesses.odds[-RECENT_TRIALS:].mean(axis=1, keepdims=True)
    if guesses.cued:  # a constant bias towards one task is no evidence, but takes some trials to estimate
        recent = recent - recent.sum(axis=0) / (len(recent) + RECENT_TRIALS / 3)
    spread = math.sqrt(2 * (recent**2).sum(axis=1).mean() / (recent.shape[1] - 1))  # of a difference of two answers
    favour = np.exp(np.outer(BET_SIZES, recent[-1] / max(spread, 1e-12)))
    return favour[:, guesses.truths[-1]] / (favour @ chances)


def _predictable(guesses: Guesses, chances: np.ndarray) -> bool:
    foreseen = chances[np.arange(len(chances)), guesses.truths][-RECENT_TRIALS // 2 :]
    return len(chances) >= RECENT_TRIALS // 2 and foreseen.mean() > PREDICTABLE


def _bad_spell(right: np.ndarray) -> str:
    for n in range(1, min(len(right), RECENT_TRIALS) + 1):
        hits, usual = int(right[-n:].sum()), right[:-n]
        if 2 * hits > n or right[-n]:  # a spell begins with a miss
            continue
        if (n >= WRONG_IN_A_ROW and not hits) or _chance_of_so_few(hits, n, int(usual.sum()), len(usual)) < SURPRISE:
            return f"This model has stopped working: {n - hits} of {n} trials in a row went wrong. {CHECK_THE_CAP}"
    return ""


def _chance_of_so_few(hits: int, n: int, usual_hits: int, usual_n: int) -> float:
    """Return the beta-binomial chance of at most `hits`, which allows for how little the usual trials say."""

    def log_beta(a: int, b: int) -> float:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)

    a, b = usual_hits + 2, usual_n - usual_hits + 2
    return sum(math.comb(n, k) * math.exp(log_beta(a + k, b + n - k) - log_beta(a, b)) for k in range(hits + 1))


def _faded(auc: float | None, n_trials: int) -> str:
    if auc is None or n_trials < FADED_TRIALS or auc >= FADED_AUC:
        return ""
    return f"This model has stopped working: its last {n_trials} trials were no better than guessing. {CHECK_THE_CAP}"
