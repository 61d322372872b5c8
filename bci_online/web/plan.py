"""Which cues a run has, and their timing."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..base.tasks import REST


@dataclass(frozen=True)
class Plan:
    """One run of cues: a recording, a block of training or of a study, or a game. With no cues it is a baseline."""

    kind: str  # "record", "train", "game", "study" or "baseline"
    cues: Sequence[str]  # tasks, and REST
    lead_in_s: float = 4.0
    task_s: float = 4.0
    rest_s: tuple[float, float] = (3.5, 4.5)  # the decoder learns its rest from these pauses too
    trials_per_block: int = 1
    break_s: float = 0.0  # after each block
    free: bool = False  # whether commands answer the cues, and not the task that leads
    seed: str | None = None  # fixes the pauses, and where a void trial comes again
    block: int | None = None  # its number in a study's protocol
    done_before: int = 0  # trials, if the run goes on after an interruption

    @property
    def minutes(self) -> float:
        breaks = (len(self.cues) - 1) // self.trials_per_block * self.break_s
        return (self.lead_in_s + len(self.cues) * (self.task_s + sum(self.rest_s) / 2) + breaks) / 60


def describe_plan(plan: Plan, tasks: Sequence[str]) -> dict:
    """Return what the page needs to word its instructions."""
    timing = {"trials": len(plan.cues), "minutes": plan.minutes, "task_s": plan.task_s}
    return {"tasks": list(tasks), "cued_rest": REST in plan.cues, **timing}
