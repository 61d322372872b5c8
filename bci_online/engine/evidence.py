"""From a stream of probabilities to discrete commands."""

import math

from ..model.manifest import CommandRule


def probability(log_odds: float) -> float:
    """The logistic function, without overflow."""
    return 1 / (1 + math.exp(-log_odds)) if log_odds > -700 else 0.0


class Evidence:
    """A leaky mean of `p_active² (2 p_right - 1)`, from -1 (left) to 1 (right), that fires at a threshold."""

    def __init__(self, rule: CommandRule, hop_s: float) -> None:
        self.threshold = rule.threshold
        self.level = 0.0
        self._weight = 0.0
        self._leak = 1 - math.exp(-hop_s / rule.smoothing_s)
        self._refractory = round(rule.refractory_s / hop_s)
        self._wait = 0

    def reset(self) -> None:
        """Forget what was gathered."""
        self.level = self._weight = 0.0

    def step(self, p_right: float, p_active: float) -> tuple[str, float] | None:
        """Take one hop. Returns the label and confidence of a command, if there is one."""
        if self._wait:
            self._wait -= 1
            return None
        weight = p_active * p_active  # squared, so that a doubtful window counts for little
        self.level += self._leak * (weight * (2 * p_right - 1) - self.level)
        self._weight += self._leak * (weight - self._weight)
        if abs(self.level) < self.threshold:
            return None
        # The label's mean probability over the windows that made the evidence.
        command = "right" if self.level > 0 else "left", min(0.5 + 0.5 * abs(self.level) / self._weight, 1.0)
        self.reset()
        self._wait = self._refractory
        return command
