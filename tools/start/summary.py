"""The summary of a sitting, and the order of a person's sittings."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field, NonNegativeFloat, NonNegativeInt

from bci_online.base.tasks import MOST_TASKS, TASK_NAME
from bci_online.web.game import Flight

STARTER = "starter"  # stands in place of a sitting's name
TaskName = Annotated[str, Field(pattern=f"^{TASK_NAME}$")]


class Hits(BaseModel):
    decoded: NonNegativeInt = 0
    trials: NonNegativeInt = 0


class Summary(BaseModel):
    """One sitting. Every figure comes from scores that were made before their trial was learnt from."""

    format_version: Literal[1] = 1
    began: datetime
    tasks: tuple[TaskName, ...] = Field(min_length=1, max_length=MOST_TASKS)
    amplifier: str
    simulated: bool
    channels: list[str]  # that the model needs
    started_from: str  # the sitting whose model it began with, or STARTER
    follows: str | None = None  # the folder's latest sitting when this one began
    hits: dict[str, Hits] = Field(default_factory=dict)  # of the paced trials, by the cued task or rest
    learnt: NonNegativeInt = 0
    not_learnt: NonNegativeInt = 0
    # The next three count the cues of tasks, those that a command answered, and those that it answered correctly.
    cues: NonNegativeInt = 0
    answered: NonNegativeInt = 0
    correct: NonNegativeInt = 0
    false_commands: NonNegativeInt = 0
    rest_s: NonNegativeFloat = 0.0
    games: list[tuple[int, int]] = Field(default_factory=list)  # each whole game's open gates and gates
    flights: list[Flight] = Field(default_factory=list)  # the same games, with their levels and points
    usable: bool = False  # of the model at the end


def in_order(summaries: Mapping[str, Summary]) -> dict[str, Summary]:
    """Sort sittings, the oldest first. A clock can be wrong, so each comes after the sittings that it names."""
    waiting = dict(sorted(summaries.items(), key=lambda item: item[1].began.timestamp()))
    ordered = {}
    while waiting:
        ready = (name for name, each in waiting.items() if not waiting.keys() & {each.follows, each.started_from})
        name = next(ready, next(iter(waiting)))
        ordered[name] = waiting.pop(name)
    return ordered
