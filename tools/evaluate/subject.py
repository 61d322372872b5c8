"""One person's trials, and the pairs of classes that are told apart."""

from dataclasses import replace

import numpy as np

from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import Trials
from bci_online.errors import InputError

from .comparison import Comparison
from .plan import Plan


class Subject:
    """With pooled kernels, the trials that went into them are set `aside` and never scored."""

    def __init__(self, person: Person, plan: Plan, set_aside: bool = False) -> None:
        self.plan, settings = plan, plan.settings
        self.recordings = person.read(plan.options)
        trials = cut_trials(self.recordings, plan.options, load_recipe("paper"))
        random = np.random.default_rng([settings.seed, *person.name.encode()])
        if plan.shuffle:
            trials = replace(trials, labels=random.permutation(trials.labels))
        order = random.permutation(len(trials))
        count = max(round(settings.pooled_share * len(trials)), 2) if set_aside or plan.kernels is not None else 0
        self.aside: Trials = trials.take(np.sort(order[:count]))
        self.trials: Trials = trials.take(np.sort(order[count:]))
        self.days = np.unique([self.recordings[run].session for run in self.trials.run], return_inverse=True)[1]
        if (fewest := np.bincount(self.trials.labels, minlength=2).min()) < settings.folds:
            raise InputError(f"One hand has only {fewest} usable trials, and {settings.folds} are needed. Add runs.")

    def comparisons(self) -> list[Comparison]:
        return [Comparison("left / right", self.trials, self.days, self.plan)]
