"""The order and timing of a session's trials."""

import random
from typing import Self

from pydantic import Field, model_validator

from bci_online.settings import Changes, load_settings, packaged
from bci_online.strict import Strict
from bci_online.tasks import HANDS


class Protocol(Strict):
    """See configs/protocol.toml."""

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

    @property
    def minutes(self) -> float:
        trials = 2 * self.trials_per_hand
        breaks = (trials - 1) // self.trials_per_block * self.break_s
        return (self.lead_in_s + trials * (self.task_s + sum(self.rest_s) / 2) + breaks) / 60

    def order(self) -> list[str]:
        """Shuffled in tens, so that a session cut short is still balanced."""
        hands = list(HANDS) * self.trials_per_hand
        tens = [hands[start : start + 10] for start in range(0, len(hands), 10)]
        return [hand for ten in tens for hand in random.sample(ten, len(ten))]


def load_protocol(*changes: Changes) -> Protocol:
    return load_settings(Protocol, packaged("protocol"), *changes)
