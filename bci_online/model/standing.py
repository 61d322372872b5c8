"""Whether a model may be trusted, and the one verdict that the page, the summary and the terminal give on it.

`hits` and `trials` count this sitting's cued trials, each scored before it was learnt from.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from ..base.tasks import class_names
from .manifest import Manifest

LEAST_AUC = 0.6  # a starter that scores less on a person's trials has failed them, until it has learnt more
GOOD_AUC = 0.8  # below this, even a model that beats chance errs too often to steer well
LEAST_ANSWERED = 0.2  # the share of trials that must get a command for steering to be worth a try
# Hit rates are measured from guessing, at 0, to perfect, at 1. With two tasks these are 75 % and 65 %.
WORKING_RATE, POOR_RATE = 0.5, 0.3
FEWEST_TRIALS_TODAY = 10  # before a poor rate is mentioned
BAD_LUCK = 0.001  # a model that works seldom has a sitting this unlikely
FIXED_ORDER = "The cues come in a fixed order, so they cannot show that the model works. Shuffle them."
CHECK_THE_CAP = "Check that the cap sits as before and that no leads or cues are swapped, or take a break."


class Standing(StrEnum):
    PROVEN = "proven"  # better than chance on this person's held-out trials
    UNTESTED = "untested"  # too few trials to tell, as with the starter
    FAILED = "failed"  # it failed its test against chance, or has stopped working


@dataclass(frozen=True)
class Verdict:
    standing: Standing
    grade: Literal["good", "doubtful", "bad"]
    headline: str
    reason: str

    def __str__(self) -> str:
        return f"{self.headline}. {self.reason}"


def standing(manifest: Manifest, hits: int = 0, trials: int = 0) -> Standing:
    return verdict(manifest, hits, trials).standing


def verdict(manifest: Manifest, hits: int = 0, trials: int = 0) -> Verdict:
    scores, guessing = manifest.scores, 1 / max(len(manifest.tasks), 2)
    today = f"Only {hits} of today's {trials} trials were decoded correctly."
    if not scores.usable and scores.doubt not in ("", FIXED_ORDER):
        return Verdict(Standing.FAILED, "bad", "It has stopped working", scores.doubt)
    if hits <= guessing * trials and _chance_of_so_few(hits, trials, guessing) < BAD_LUCK:
        return Verdict(Standing.FAILED, "bad", "It does not work today", f"{today} {CHECK_THE_CAP}")
    if not scores.usable:
        return _unproven(manifest)
    if trials >= FEWEST_TRIALS_TODAY and hits < (guessing + POOR_RATE * (1 - guessing)) * trials:
        return Verdict(Standing.PROVEN, "doubtful", "It works poorly today", today)
    reason = f"The model tells {_classes(manifest)} apart in trials that it had not learnt from"
    if scores.expect and scores.expect.answered < LEAST_ANSWERED:
        seldom = "but too faintly to send many commands"
        return Verdict(Standing.PROVEN, "doubtful", "It works when cued, but hardly steers", f"{reason}, {seldom}.")
    if (scores.auc or 1) < GOOD_AUC:
        return Verdict(Standing.PROVEN, "doubtful", "It works, but weakly", f"{reason}, though with many mistakes.")
    return Verdict(Standing.PROVEN, "good", "It works", f"{reason}.")


def _unproven(manifest: Manifest) -> Verdict:
    """A calibration has had its test. The starter's goes on with every trial, so it fails only by a low score."""
    scores = manifest.scores
    if scores.auc is None:
        reason = "The model has had too few cued trials to be compared with chance."
        return Verdict(Standing.UNTESTED, "doubtful", "It is not tested yet", reason)
    if manifest.recipe == "starter" and scores.auc >= LEAST_AUC:
        reason = scores.doubt or f"The model's score so far (AUC {scores.auc:.2f}) could still be luck."
        return Verdict(Standing.UNTESTED, "doubtful", "It is not proven yet", reason)
    reason = f"The model was not shown to tell {_classes(manifest)} apart better than chance (AUC {scores.auc:.2f})."
    return Verdict(Standing.FAILED, "bad", "It does not work yet", reason)


def _classes(manifest: Manifest) -> str:
    *first, last = class_names(manifest.tasks)
    return f"{', '.join(first)} and {last}"


def _chance_of_so_few(hits: int, trials: int, guessing: float) -> float:
    """Return Chernoff's bound on the chance of at most `hits` at WORKING_RATE, which is exact for no hits."""
    rate, misses = guessing + WORKING_RATE * (1 - guessing), trials - hits
    outcomes = ((hits, rate), (misses, 1 - rate))
    return math.exp(sum(count * math.log(chance * trials / count) for count, chance in outcomes if count))
