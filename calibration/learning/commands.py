"""The command threshold, and what to expect of it, from held-out trials."""

from functools import cache

import numpy as np
from scipy.special import expit

from bci_online.engine.evidence import Evidence
from bci_online.model.manifest import CommandRule, Expectation
from bci_online.model.model import Model
from bci_online.tally import ANSWER_S

from .validation import Traces

FEWEST_REST_S = 10.0


class Rehearsal:
    """Runs the daemon's evidence rule over held-out traces."""

    def __init__(self, traces: Traces, model: Model) -> None:
        self._traces, self._hop_s, self._rule = traces, model.manifest.timing.hop_s, model.manifest.commands
        self._probabilities = expit(traces.odds * model.arrays.slope)
        if not model.manifest.knows_rest:
            self._probabilities[..., 1] = 1.0
        self.rest_s = float(traces.rest.sum() * self._hop_s)
        # A trial whose evidence, left to run, stays under a threshold at rest need not be played for it.
        self._highest = self._peaks(0)

    def _hops(self, trial: int, until: float) -> list[tuple[int, list[float]]]:
        hops = np.flatnonzero((self._traces.times <= until) & np.isfinite(self._probabilities[trial, :, 0]))
        return list(zip(hops.tolist(), self._probabilities[trial, hops].tolist(), strict=True))

    def _peaks(self, until: float) -> np.ndarray:
        """How far each trial's evidence gets if no command resets it."""
        peaks = np.zeros(len(self._probabilities))
        for trial in range(len(peaks)):
            evidence, peak = Evidence(self._with(2.0), self._hop_s), 0.0
            for _, probabilities in self._hops(trial, until):
                evidence.step(*probabilities)
                peak = max(peak, abs(evidence.level))
            peaks[trial] = peak
        return peaks

    def _commands(self, rule: CommandRule, until: float) -> list[tuple[int, int, str]]:
        """Trial, hop and label of each command."""
        commands = []
        for trial in np.flatnonzero((self._highest >= rule.threshold) | (until > 0)).tolist():
            evidence = Evidence(rule, self._hop_s)
            for hop, probabilities in self._hops(trial, until):
                if command := evidence.step(*probabilities):
                    commands.append((trial, hop, command[0]))
        return commands

    def _false_per_minute(self, rule: CommandRule) -> float:
        return sum(bool(self._traces.rest[trial, hop]) for trial, hop, _ in self._commands(rule, 0)) * 60 / self.rest_s

    def rule_for(self, false_per_minute: float) -> CommandRule:
        """The rule for a rate of false commands.

        A calibration holds only a handful of them, so the thresholds for rates around that one are averaged.
        """
        if self.rest_s < FEWEST_REST_S:
            return self._rule
        rate_at = cache(lambda threshold: self._false_per_minute(self._with(threshold)))
        thresholds = []
        for allowed in false_per_minute * np.arange(1, 7) / 3:
            low, high = 0.0, 1.0
            for _ in range(10):
                middle = (low + high) / 2
                low, high = (low, middle) if rate_at(middle) <= allowed else (middle, high)
            thresholds.append(high)
        # Where nearly every trial is answered with room to spare, a lower threshold would only add false commands.
        ample = 0.5 * np.quantile(self._peaks(np.inf), 0.1)
        return self._with(float(max(np.mean(thresholds), ample)))

    def _with(self, threshold: float) -> CommandRule:
        return self._rule.model_copy(update={"threshold": threshold})

    def expectation(self, rule: CommandRule, hands: np.ndarray) -> Expectation:
        answers: dict[int, tuple[float, bool]] = {}
        for trial, hop, label in self._commands(rule, np.inf):
            if self._traces.times[hop] >= ANSWER_S[0]:
                answers.setdefault(trial, (self._traces.times[hop], (label == "right") == hands[trial]))
        return Expectation(
            answered=len(answers) / len(hands),
            correct=float(np.mean([right for _, right in answers.values()])) if answers else None,
            delay_s=float(np.median([time for time, _ in answers.values()])) if answers else None,
            false_per_minute=self._false_per_minute(rule) if self.rest_s >= FEWEST_REST_S else None,
        )
