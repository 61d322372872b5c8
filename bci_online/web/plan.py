"""Which cues a run has, and their timing."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from ..base.tasks import REST

GATES = 12


@dataclass(frozen=True)
class Plan:
    """One run of cues: a recording, a block of training, or a game."""

    kind: str  # "record", "train" or "game"
    cues: Sequence[str]  # tasks, and REST
    lead_in_s: float = 4.0
    task_s: float = 4.0
    rest_s: tuple[float, float] = (3.5, 4.5)  # the decoder learns its rest from these pauses too
    trials_per_block: int = 1
    break_s: float = 0.0  # after each block

    @property
    def minutes(self) -> float:
        breaks = (len(self.cues) - 1) // self.trials_per_block * self.break_s
        return (self.lead_in_s + len(self.cues) * (self.task_s + sum(self.rest_s) / 2) + breaks) / 60


def game_cues(tasks: Sequence[str], knows_rest: bool, gates: int = GATES) -> list[str]:
    """A single task needs many gates of rest, or firing at every gate would win."""
    at_rest = gates // (2 if len(tasks) == 1 else 6) if knows_rest else 0
    turns = random.sample(list(tasks), len(tasks))
    cues = [turns[number % len(turns)] for number in range(gates - at_rest)] + [REST] * at_rest
    return random.sample(cues, len(cues))


def describe_plan(plan: Plan, tasks: Sequence[str]) -> dict:
    """The page's part `plan`, from which it words the instructions."""
    timing = {"trials": len(plan.cues), "minutes": plan.minutes, "task_s": plan.task_s}
    return {"tasks": list(tasks), "cued_rest": REST in plan.cues, **timing}
