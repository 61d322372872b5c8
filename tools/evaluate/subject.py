"""One person's trials, and the pairs of classes that are told apart."""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

from bci_online.base.errors import InputError
from bci_online.base.tasks import HANDS
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import Trials

from .comparison import Comparison
from .plan import Plan

PHYSIONET_RATE, STARTER_SUBJECTS = 160.0, range(1, 51)


class Subject:
    """With pooled kernels, the trials that went into them are set `aside` and never scored."""

    def __init__(self, person: Person, plan: Plan, set_aside: bool = False) -> None:
        self.person, self.plan, settings = person, plan, plan.settings
        self.recordings = person.read(plan.options)
        files = [Path(*file.parts[-2:]).as_posix() for file in person.files if isinstance(file, Path)]
        self._names = files or [recording.name for recording in self.recordings]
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

    @property
    def seen_by_starter(self) -> bool:
        """Return whether this may be one of the PhysioNet subjects that the starter was fitted on.

        A copy under another name is known only by PhysioNet's rare sampling rate, so that rate counts as seen.
        """
        numbers = [int(match[1]) for name in self._names if (match := re.search(r"S(\d{3})R\d\d", name))]
        if self.person.dataset:
            return self.person.dataset.casefold() == "physionetmi" and self.person.subject in STARTER_SUBJECTS
        return any(number in STARTER_SUBJECTS for number in numbers) if numbers else self.trials.rate == PHYSIONET_RATE

    def comparisons(self) -> list[Comparison]:
        """Return one for two tasks, or for a task and rest. With more tasks, return one for each pair."""
        if len(self.trials.classes) == 2:
            return [Comparison(self.trials, self.days, self._names, self.plan)]
        return [self._pair(tasks) for tasks in combinations(self.trials.tasks, 2)]

    def _pair(self, tasks: tuple[str, ...]) -> Comparison:
        tasks = HANDS if set(tasks) == set(HANDS) else tasks  # the hands' own methods need this order
        first, second = map(self.trials.tasks.index, tasks)
        chosen = np.flatnonzero(np.isin(self.trials.labels, [first, second]))
        trials = self.trials.take(chosen)
        trials = replace(trials, labels=(trials.labels == second).astype(int), tasks=tasks, cued_rest={})
        return Comparison(trials, self.days[chosen], self._names, self.plan)
