"""The command threshold, and what to expect of it, from running the rule over the held-out trials."""

import math
from functools import cached_property

import numpy as np

from ..model.manifest import Expectation, Manifest
from ..model.parts import UNUSABLE, HeldOutScores
from ..selection.rule import NONE, Rule
from ..selection.tally import ANSWER_S
from .contrast import usual_caution
from .held_out import Windows, probabilities

FEWEST_REST_S = 10.0
THRESHOLDS = np.geomspace(0.03, 1.0, 24)
BLUR = 0.1  # a record holds only a handful of false commands, so those at thresholds this near count too
# A short record says little, so a typical person's rest fills in for it. That gives TYPICAL_RATE false commands a
# minute at `typical_threshold`, and the rate falls with TYPICAL_POWER of the threshold.
TYPICAL_RATE, TYPICAL_POWER = 2.0, -3.0
# A model of several tasks follows idling, so its false commands in a long rest depend little on those in the record,
# and the typical rest counts for more minutes. A switch's evidence is not weighted by `p_active²`, so it runs higher.
TYPICAL_THRESHOLD, TYPICAL_MINUTES = 0.135, 4.0
SWITCH_THRESHOLD, SWITCH_MINUTES = 0.36, 0.5
AMPLE = 0.9  # with this share of trials answered at twice the threshold, a lower one would only add false commands
# A minute or two of rest cannot show a rate much under the usual one. So the usual threshold is also raised as long
# rests were found to need: its odds rise with a power of the ratio of the rates.
USUAL_RATE, LOWEST_RATE, RISE_POWER = 1.7, 0.2, 0.45
SWITCH_MARGIN = 1.06  # on the threshold, since nothing makes a switch cautious in a long rest
NO_REST_MARGIN = 1.25  # likewise where no rest was seen. It halves the typical rate
# The starter's probabilities are modest and give less evidence, until this many trials have made them the person's own.
STARTER_SHARE, STARTER_TRIALS = 0.7, 20
Z_90 = 1.645


def typical_threshold(n_tasks: int, n_trials: int = STARTER_TRIALS) -> float:
    """Return a typical person's threshold. `n_trials` is how many a starter has learnt from."""
    if n_tasks == 1:
        return SWITCH_THRESHOLD
    return TYPICAL_THRESHOLD * min(STARTER_SHARE + (1 - STARTER_SHARE) * (n_trials / STARTER_TRIALS) ** 2, 1)


class RuleSimulation:
    """Runs the daemon's rule over a record, with `heads`, (hops, heads), as the readout's scores."""

    def __init__(self, manifest: Manifest, record: HeldOutScores, heads: np.ndarray) -> None:
        self._record, self._windows = record, Windows(record)
        repeat = manifest.commands.repeat or not manifest.knows_rest
        self._rule = Rule(manifest.commands, len(manifest.tasks), manifest.timing.hop_s, repeat)
        self._rule.be_cautious(usual_caution(manifest))
        self._probabilities, self._usable = probabilities(heads, manifest.knows_rest), record.roles != UNUSABLE
        self._is_task = self._windows.label < len(manifest.tasks)
        self.n_trials = int(np.sum(record.labels < len(manifest.tasks)))
        self._n_tasks = len(manifest.tasks)
        self._typical = typical_threshold(self._n_tasks, STARTER_TRIALS if manifest.centred else self.n_trials)
        self._typical_minutes = SWITCH_MINUTES if self._n_tasks == 1 else TYPICAL_MINUTES
        self.rest_s = float(self._windows.any_rest.sum() * manifest.timing.hop_s)

    def play(self, threshold: float) -> tuple[np.ndarray, np.ndarray, int]:
        """Return each trial's first answer's delay and correctness, and the number of commands at rest."""
        fired = self._rule.simulate(self._probabilities, self._usable, threshold)
        hops = np.flatnonzero(fired != NONE)
        answers = hops[self._is_task[hops] & (self._record.times[hops] >= ANSWER_S[0])]
        first = answers[np.unique(self._windows.trial[answers], return_index=True)[1]]
        correct = fired[first] == self._windows.label[first]
        return self._record.times[first], correct, int(self._windows.any_rest[hops].sum())

    def threshold_for(self, false_per_minute: float) -> tuple[float, float]:
        """Return the lowest threshold that keeps to a rate of false commands, and the rate to expect of it."""
        threshold, rate = self._counted_threshold(false_per_minute)
        if false_per_minute >= USUAL_RATE:
            return threshold, rate
        usual, usual_rate = self._counted_threshold(USUAL_RATE)
        rate = min(max(false_per_minute, 1e-3), usual_rate)
        rise = (usual_rate / rate) ** RISE_POWER
        return max(threshold, min(usual * rise / (usual * rise + 1 - usual), 1.0)), rate

    def _counted_threshold(self, false_per_minute: float) -> tuple[float, float]:
        answered, rates = self._by_threshold
        threshold = float(np.interp(-false_per_minute, -rates, THRESHOLDS))
        threshold = max(threshold, 0.5 * float(THRESHOLDS[answered >= AMPLE].max(initial=0)))
        margin = SWITCH_MARGIN if self._n_tasks == 1 else 1.0
        margin *= NO_REST_MARGIN if self.rest_s < FEWEST_REST_S else 1.0
        return min(margin * threshold, 1.0), float(np.interp(threshold, THRESHOLDS, rates))

    @cached_property
    def _by_threshold(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the share of trials answered, and the false commands a minute, at each of THRESHOLDS."""
        outcomes = [self.play(threshold) for threshold in THRESHOLDS]
        answered = np.array([len(delays) for delays, _, _ in outcomes]) / max(self.n_trials, 1)
        nearness = np.exp(-0.5 * (np.log(THRESHOLDS[:, None] / THRESHOLDS) / BLUR) ** 2)
        counts = nearness @ [false for _, _, false in outcomes] / nearness.sum(axis=1)
        # A very low threshold gives few commands too, by never letting go.
        counts = np.maximum.accumulate(counts[::-1])[::-1]
        typical = TYPICAL_RATE * (THRESHOLDS / self._typical) ** TYPICAL_POWER
        return answered, (counts + self._typical_minutes * typical) / (self.rest_s / 60 + self._typical_minutes)

    def expectation(self, threshold: float, false_per_minute: float | None = None) -> Expectation:
        """Return what to expect of a threshold. `false_per_minute` is counted unless it is given."""
        delays, correct, false = self.play(threshold)
        false_range = None
        if self.rest_s >= FEWEST_REST_S:
            minutes = self.rest_s / 60
            false_per_minute = false / minutes if false_per_minute is None else false_per_minute
            root = math.sqrt(false_per_minute * minutes + 0.25)  # the root of a Poisson count varies by a half
            false_range = max(root - Z_90 / 2, 0) ** 2 / minutes, (root + Z_90 / 2) ** 2 / minutes
        return Expectation(
            answered=len(delays) / self.n_trials,
            # Jeffreys' estimate: ten correct answers out of ten do not mean that all will be.
            correct=(correct.sum() + 0.5) / (len(correct) + 1) if len(correct) else None,
            delay_s=float(np.median(delays)) if len(delays) else None,
            false_per_minute=false_per_minute,
            answered_range=_wilson(len(delays), self.n_trials),
            correct_range=_wilson(correct.sum(), len(correct)) if len(correct) else None,
            false_per_minute_range=false_range,
            false_counted=false,
            rest_s=self.rest_s,
        )


def _wilson(hits: int, n: int) -> tuple[float, float]:
    """Return Wilson's 90 % interval for a share."""
    middle = (hits + Z_90**2 / 2) / (n + Z_90**2)
    half = Z_90 * math.sqrt(hits * (n - hits) / n + Z_90**2 / 4) / (n + Z_90**2)
    return max(float(middle - half), 0.0), min(float(middle + half), 1.0)
