"""The order and timing of a session's trials."""

import math
import random
from typing import Self

from pydantic import Field, model_validator

from bci_online.base.settings import Changes, load_settings, packaged
from bci_online.base.strict import Strict
from bci_online.base.tasks import REST, Task, TaskSet
from bci_online.web.plan import Plan

SHUFFLED_TOGETHER = 5  # trials of each task


class CueProtocol(Strict):
    """See configs/protocol.toml."""

    tasks: tuple[str, ...] = Field(min_length=1)
    cued_rest: bool
    trials_per_hand: int = Field(ge=1, le=1000)
    lead_in_s: float = Field(ge=0, le=600)
    task_s: float = Field(ge=1, le=20)
    rest_s: tuple[float, float]
    trials_per_block: int = Field(ge=1)
    break_s: float = Field(ge=0, le=3600)

    @model_validator(mode="after")
    def _rest_in_order(self) -> Self:
        if not 0.5 <= self.rest_s[0] <= self.rest_s[1] <= 60:
            raise ValueError("rest_s is [shortest, longest], between 0.5 and 60")
        return self

    def order(self, seed: str | None = None) -> list[str]:
        """Return the cues, shuffled five of each task at a time, so that a session cut short is still balanced."""
        cues, shuffler = [], random.Random(seed)
        for done in range(0, self.trials_per_hand, SHUFFLED_TOGETHER):
            each = min(SHUFFLED_TOGETHER, self.trials_per_hand - done)
            group = list(self.tasks) * each + [REST] * self._rest_trials(each)
            cues += shuffler.sample(group, len(group))
        return cues

    def plan(self, kind: str, seed: str | None = None) -> Plan:
        timing = self.lead_in_s, self.task_s, self.rest_s, self.trials_per_block, self.break_s
        return Plan(kind, self.order(seed), *timing, seed=seed)

    def _rest_trials(self, each: int) -> int:
        if len(self.tasks) == 1:  # A single task can only be told from rest.
            return each
        return math.ceil(each / 2) if self.cued_rest else 0


def load_protocol(*changes: Changes) -> CueProtocol:
    protocol = load_settings(CueProtocol, packaged("protocol"), *changes)
    return protocol.model_copy(update={"tasks": task_names(protocol.tasks)})


def task_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """Check the tasks' names, and return them in the order that a model has them."""
    return TaskSet.chosen(TaskSet(tuple(map(Task, names))).names).names
