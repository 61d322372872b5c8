"""One person's trials, folds and time windows, the same for every method."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold

from bci_online.calibration.learning.chance import auc
from bci_online.calibration.learning.learner import Learner
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import Trials, cut_trials
from bci_online.errors import InputError

from .metrics import accuracy, itr
from .plan import Plan, Row

SLIDING_S = 1.0


class Subject:
    """With pooled kernels, the trials that went into them are set `aside` and never scored."""

    def __init__(self, person: Person, plan: Plan, set_aside: bool = False) -> None:
        self.plan, settings = plan, plan.settings
        self.recordings = person.read(plan.options)
        trials = cut_trials(self.recordings, plan.options, load_recipe("paper"))
        random = np.random.default_rng([settings.seed, *person.name.encode()])
        if plan.shuffle:
            trials = replace(trials, hands=random.permutation(trials.hands))
        order = random.permutation(len(trials))
        count = max(round(settings.pooled_share * len(trials)), 2) if set_aside or plan.kernels is not None else 0
        self.aside: Trials = trials.take(np.sort(order[:count]))
        self.trials: Trials = trials.take(np.sort(order[count:]))
        self.hands = self.trials.hands
        if (fewest := np.bincount(self.hands, minlength=2).min()) < settings.folds:
            raise InputError(f"One hand has only {fewest} usable trials, and {settings.folds} are needed. Add runs.")
        splitter = RepeatedStratifiedKFold(
            n_splits=settings.folds, n_repeats=settings.repeats, random_state=settings.seed
        )
        self.folds = list(splitter.split(self.hands, self.hands))
        growing = np.arange(1, trials.task_s / settings.growing_step_s + 1e-6) * settings.growing_step_s
        sliding = np.arange(trials.task_s / settings.sliding_step_s + 1e-6) * settings.sliding_step_s
        self.kinds = ["growing"] * len(growing) + ["sliding"] * len(sliding)
        self.until: np.ndarray = np.concatenate([growing, sliding]).round(3)
        self.since = np.r_[np.zeros(len(growing)), sliding - SLIDING_S]
        self.starts, self.ends = trials.at(self.since), trials.at(self.until)
        self.whole_task = len(growing) - 1
        self.fixed = int(np.abs(growing - settings.fixed_time_s).argmin())

    @cached_property
    def paper(self) -> Learner:
        return Learner(self.trials, load_recipe("paper", {"seed": self.plan.settings.seed}))

    @cached_property
    def default(self) -> Learner:
        return Learner(self.trials, load_recipe("default", {"seed": self.plan.settings.seed}))

    def curves(self, method: str, scores: list[np.ndarray]) -> list[Row]:
        """AUC, accuracy and ITR by window, from each fold's test scores, (trials, windows)."""
        pairs = [(fold, self.hands[test]) for fold, (_, test) in zip(scores, self.folds, strict=True)]
        correct = np.mean([accuracy(*pair) for pair in pairs], axis=0)
        # As published, a sliding window's time runs from the start of the baseline.
        seconds = self.until + SLIDING_S * (np.array(self.kinds) == "sliding")
        metrics = {
            "auc": np.mean([auc(*pair) for pair in pairs], axis=0),
            "accuracy": correct,
            "itr": itr(correct, seconds),
        }
        return [("data", method, "trials", np.nan, float(len(self.hands)))] + [
            (kind, method, metric, float(time), float(value))
            for metric, values in metrics.items()
            for kind, time, value in zip(self.kinds, self.until, values, strict=True)
        ]
