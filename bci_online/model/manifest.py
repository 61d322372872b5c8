"""The JSON part of a model bundle."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from .. import limits
from ..strict import Strict

FORMAT_VERSION = 1
Share = Annotated[float, Field(ge=0, le=1)]
Names = Annotated[list[Annotated[str, Field(max_length=200)]], Field(min_length=1, max_length=limits.CHANNELS)]


class Timing(Strict):
    """The decoder's window and step, and the high-pass that removes the offset."""

    window_s: float = Field(ge=0.1, le=limits.WINDOW_S)
    hop_s: float = Field(ge=limits.HOP_S[0], le=limits.HOP_S[1])
    highpass_hz: float = Field(ge=0.1, le=5)

    @property
    def hops(self) -> int:
        """Hops in a window."""
        return round(self.window_s / self.hop_s)

    @model_validator(mode="after")
    def _whole_hops(self) -> Self:
        if abs(self.hops * self.hop_s - self.window_s) > 1e-6 or self.hops > limits.HOPS_PER_WINDOW:
            raise ValueError(f"window_s must be a whole number of hop_s, {limits.HOPS_PER_WINDOW} at most")
        return self


class CommandRule(Strict):
    """How scores become commands."""

    threshold: float = Field(gt=0, le=1)
    smoothing_s: float = Field(gt=0, le=30)
    refractory_s: float = Field(ge=0, le=60)


class Adaptation(Strict):
    """Whether and how slowly the decoder follows drift."""

    enabled: bool
    memory_s: float = Field(ge=10, le=86_400)


class Expectation(Strict):
    """What the command rule did on held-out trials."""

    answered: Share
    correct: Share | None
    delay_s: float | None
    false_per_minute: float | None


class Scores(Strict):
    """Cross-validated results; None where there were too few labelled trials to tell."""

    auc: Share | None = None
    p_value: Share | None = None
    usable: bool = False
    rest_auc: Share | None = None
    expect: Expectation | None = None
    trials: dict[str, int] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)


class Manifest(Strict):
    """Everything about a model that is not an array."""

    format_version: Literal[1] = 1
    channels: Names
    recorded_channels: Names
    c3: str
    c4: str
    rate: float = Field(ge=limits.RATE_HZ[0], le=limits.RATE_HZ[1])
    units: Literal["uV"] = "uV"
    people: int = Field(1, ge=1)  # more than one makes it a prior
    timing: Timing
    commands: CommandRule
    adaptation: Adaptation
    knows_rest: bool
    recipe: str
    settings: dict[str, JsonValue]
    scores: Scores = Scores()
    libraries: dict[str, str] = Field(default_factory=dict)
    checksums: dict[str, str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _distinct_channels(self) -> Self:
        if len({name.casefold() for name in self.channels}) < len(self.channels):
            raise ValueError("a channel is named twice")
        return self
