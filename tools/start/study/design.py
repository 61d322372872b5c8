"""The `[study]` table of a configuration. configs/study.toml explains each setting."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bci_online.base.strict import Strict

Group = Literal["real", "sham"]
SHORTEST_BASELINE_S = 10.0


class Block(Strict):
    trials_per_hand: int = Field(ge=1, le=1000)
    feedback: bool = True


class Design(Strict):
    name: str = Field(min_length=1, max_length=100)
    seed: int
    sittings: int = Field(ge=1, le=1000)
    blocks: tuple[Block, ...] = Field(min_length=1, max_length=100)
    baseline_s: float = Field(60.0, ge=0, le=600)
    effort: Literal["imagine", "attempt"] = "imagine"
    sound: bool = False
    feedback: Literal["decoder", "mu", "beta", "bursts"] = "decoder"
    direction: Literal["lower", "raise"] = "lower"
    frozen_from_sitting: int = Field(0, ge=0)
    frozen_from_block: int = Field(1, ge=1)
    groups: tuple[Group, ...] = Field(("real",), min_length=1)
    allocation_block: int = Field(4, ge=1, le=100)
    sham_hit_rate: float = Field(0.7, ge=0.5, le=0.95)
    key: str = Field("study.key", min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.allocation_block % len(self.groups):
            raise ValueError(f"allocation_block must be a multiple of {len(self.groups)}, the number of groups")
        if self.frozen_from_sitting > self.sittings or self.frozen_from_block > len(self.blocks):
            raise ValueError("the model is frozen from a sitting or a block that the study does not have")
        if self.frozen_from_block > 1 and not self.frozen_from_sitting:
            raise ValueError("frozen_from_block needs frozen_from_sitting")
        if self.feeds_back_rhythm and self.baseline_s < SHORTEST_BASELINE_S:
            raise ValueError(f"feedback of a rhythm needs a baseline_s of {SHORTEST_BASELINE_S:g} or more")
        if self.direction == "raise" and not self.feeds_back_rhythm:
            raise ValueError('direction is for feedback of "mu", "beta" or "bursts"')
        return self

    @property
    def feeds_back_rhythm(self) -> bool:
        return self.feedback != "decoder"

    def learns_in(self, sitting: int, block: int) -> bool:
        """Return whether the model learns in a block. Both numbers count from 1."""
        return not self.frozen_from_sitting or (sitting, block) < (self.frozen_from_sitting, self.frozen_from_block)
