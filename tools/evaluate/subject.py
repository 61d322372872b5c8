"""One person's trials, and the pairs of classes that are told apart."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import HANDS
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import Trials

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
        for name, usable in zip(trials.classes, self.trials.class_counts(), strict=True):
            if usable < settings.folds:
                raise InputError(f"Only {usable} {name} trials are usable, and {settings.folds} are needed. Add runs.")

    def comparisons(self) -> Iterator[Comparison]:
        """One for two tasks, or for a task and rest; with more tasks, one for each pair."""
        if len(self.trials.classes) == 2:
            yield Comparison(self.trials, self.days, self.plan)
        else:
            yield from map(self._pair, combinations(self.trials.tasks, 2))

    def _pair(self, tasks: tuple[str, ...]) -> Comparison:
        tasks = HANDS if set(tasks) == set(HANDS) else tasks  # the hands' own methods need this order
        first, second = map(self.trials.tasks.index, tasks)
        chosen = np.flatnonzero(np.isin(self.trials.labels, [first, second]))
        trials = self.trials.take(chosen)
        trials = replace(trials, labels=(trials.labels == second).astype(int), tasks=tasks, cued_rest={})
        return Comparison(trials, self.days[chosen], self.plan)
