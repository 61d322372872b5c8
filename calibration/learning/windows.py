"""The windows a model is trained on."""

import numpy as np

from ..recipe import Recipe
from ..trials import LEAD_S, Trials

STEP_S = 0.25  # closer windows overlap too much to add anything
MANY_TRIALS = 150  # beyond which half as many windows do
REST_SETTLE_S = 0.5  # after the previous trial, and for the filters


def at_rest(times: np.ndarray, window_s: float, trials: Trials) -> np.ndarray:
    """Which windows, ending at `times` from the cue, hold nothing but rest: (trials, windows)."""
    return (times <= 0) & (times - window_s - REST_SETTLE_S >= -trials.lead[:, None] - 1e-6)


class TrainingWindows:
    """The same times in every trial. `task` and `rest`, (trials, windows), say what each may be used for."""

    def __init__(self, trials: Trials, recipe: Recipe) -> None:
        window_s = recipe.timing.window_s
        self.step_s = STEP_S * (1 + (len(trials) > MANY_TRIALS))
        first = min(window_s + recipe.trials.settle_s, trials.task_s)
        last = max(trials.task_s - recipe.trials.fade_s, first)
        before = np.arange(0, window_s + REST_SETTLE_S - LEAD_S - 1e-9, -self.step_s)[::-1]
        self.times = np.r_[before if recipe.commands.rest else [], np.arange(first, last + 1e-9, self.step_s)]
        self.ends = trials.at(self.times)
        self.starts = self.ends - round(window_s * trials.rate)
        self.task = np.tile(self.times > 0, (len(trials), 1))
        self.rest = at_rest(self.times, window_s, trials)
        self.task_span = trials.span(first - window_s, last)
        self.task_from = first - 0.03  # the decoder's hops end within this of the training windows
