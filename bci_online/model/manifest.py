"""The JSON part of a model bundle."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, model_validator

from ..base import limits
from ..base.strict import Strict
from ..base.tasks import HANDS, MOST_TASKS, TASK_NAME

FORMAT_VERSION = 4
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

    def hop_sizes(self, rate: float) -> list[int]:
        """Samples in each hop of a window. At 250 Hz they alternate between 12 and 13, so that none is lost."""
        edges = [math.floor(hop * self.hop_s * rate + 0.5 + 1e-9) for hop in range(self.hops + 1)]
        return [stop - start for start, stop in itertools.pairwise(edges)]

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
    repeat: bool = False  # keep firing while a task is held


class Adaptation(Strict):
    """Whether and how slowly the decoder follows drift."""

    enabled: bool
    memory_s: float = Field(ge=10, le=86_400)
    limit_windows: bool = False  # to the sitting's usual distance from the centre


class Contrast(Strict):
    """How a window's scores, in log-odds, differ between rest and a task, and how they vary."""

    active: float = Field(ge=0, le=1e6)  # the rise of "any task against rest"
    active_variance: float = Field(gt=0, le=1e12)
    lead: float = Field(ge=0, le=1e6)  # of the cued task over the others
    lead_variance: float = Field(gt=0, le=1e12)  # of one task's score at rest


class ViewEntry(Strict):
    """A view's kind, and how the readout learns from it."""

    kind: str = Field(max_length=100)
    ridge: float = Field(ge=0, le=1e4)
    share: float = Field(ge=0, le=100)  # its weight among the views until trials say otherwise
    level_noise: float = Field(default=1.0, ge=1, le=100)  # as `tangent.level_noise` in the recipes


class Learning(Strict):
    """How cued trials are learnt from. The recipes explain these settings."""

    task_s: float = Field(default=4.0, ge=0.1, le=20)
    settle_s: float = Field(default=0.25, ge=0, le=5)
    fade_s: float = Field(default=0.0, ge=0, le=5)
    rest: bool = True
    calibrate: bool = True
    alpha: float = Field(default=0.01, gt=0, le=0.2)
    false_per_minute: float = Field(default=1.7, ge=0, le=30)
    memory_trials: int = Field(default=400, ge=10)
    start_share: float = Field(default=1.0, ge=0, le=100)  # of the starting weights, beside the views' shares
    start_rest_share: float = Field(default=1.0, ge=0, le=100)  # likewise, for telling the tasks from rest

    @classmethod
    def from_recipe(cls, recipe: Mapping[str, Any], task_s: float, from_population: bool) -> Self:
        trials, validation, commands = recipe["trials"], recipe["validation"], recipe["commands"]
        return cls(
            task_s=task_s,
            settle_s=trials["settle_s"],
            fade_s=trials["fade_s"],
            rest=commands["rest"],
            calibrate=validation["calibrate"],
            alpha=validation["alpha"],
            false_per_minute=commands["false_per_minute"],
            memory_trials=recipe["learning"]["memory_trials"],
            start_rest_share=recipe["prior"]["rest_share"] if from_population else 1.0,
        )


class Expectation(Strict):
    """What the command rule did on held-out trials. Each range holds the true value nine times in ten."""

    answered: Share
    correct: Share | None
    delay_s: float | None
    false_per_minute: float | None
    answered_range: tuple[Share, Share] | None = None
    correct_range: tuple[Share, Share] | None = None
    false_per_minute_range: tuple[float, float] | None = None
    false_counted: int | None = None  # in `rest_s` of rest, whereas `false_per_minute` is what the threshold aims at
    rest_s: float | None = None


class Scores(Strict):
    """Results on trials that had not been learnt from; None where there were too few labelled trials to tell."""

    auc: Share | None = None
    p_value: Share | None = None
    usable: bool = False
    doubt: str = ""  # why `usable` was withdrawn, or cannot be earned
    wealth: tuple[Annotated[float, Field(ge=0)], ...] = ()  # of the bets by which learning earns `usable`
    bets: int = Field(default=0, ge=0)
    phase_auc: dict[str, Share] = Field(default_factory=dict)  # of each phase alone, if the trials had room for it
    rest_auc: Share | None = None
    expect: Expectation | None = None
    trials: dict[str, int] = Field(default_factory=dict)
    confusion: dict[str, dict[str, int]] | None = None  # by the cued task, then by the decoded one
    advice: str | None = None  # which of three or more tasks would steer best
    warnings: list[str] = Field(default_factory=list)


class Manifest(Strict):
    """Everything about a model that is not an array."""

    format_version: Literal[4] = 4
    channels: Names
    recorded_channels: Names
    c3: str
    c4: str
    rate: float = Field(ge=limits.RATE_HZ[0], le=limits.RATE_HZ[1])
    units: Literal["uV"] = "uV"
    people: int = Field(default=1, ge=1)  # more than one makes it a prior
    tasks: tuple[Annotated[str, Field(pattern=f"^{TASK_NAME}$")], ...] = Field(
        HANDS, min_length=1, max_length=MOST_TASKS
    )
    views: tuple[ViewEntry, ...] = Field(min_length=1, max_length=limits.VIEWS)
    centred: bool = True  # whether the views' centres are this person's
    learning: Learning = Learning()
    timing: Timing
    commands: CommandRule
    adaptation: Adaptation
    contrast: Contrast | None = None  # once trials have shown it
    knows_rest: bool
    recipe: str
    settings: dict[str, JsonValue]
    scores: Scores = Scores()
    libraries: dict[str, str] = Field(default_factory=dict)
    origin: str = Field(default="", max_length=64)  # of a learnt model: its first bundle's SHA-256, or "starter"
    checksums: dict[str, str] = Field(default_factory=dict)

    @property
    def follows_idling(self) -> bool:
        """Whether its rule grows cautious in a long rest. A single task gives no sign by which to tell one."""
        return self.knows_rest and len(self.tasks) > 1

    @model_validator(mode="after")
    def _distinct_channels(self) -> Self:
        if len({name.casefold() for name in self.channels}) < len(self.channels):
            raise ValueError("a channel is named twice")
        if len(set(self.tasks)) < len(self.tasks):
            raise ValueError("a task is named twice")
        if len(self.tasks) == 1 and not self.knows_rest:
            raise ValueError("a model of one task must know rest")
        return self
