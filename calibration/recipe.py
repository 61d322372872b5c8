"""Every setting of a calibration. The values, and what they mean, are in `configs/`."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from bci_online.base import limits
from bci_online.base.errors import InputError
from bci_online.base.settings import Changes, load_settings, packaged_recipe
from bci_online.base.strict import Strict
from bci_online.model.format3 import without_idling
from bci_online.model.manifest import Adaptation, Timing

RECIPES = ("default", "paper")


def _rising(band: tuple[float, ...]) -> tuple[float, ...]:
    if band and (len(band) != 2 or not 1 <= band[0] <= band[1] - 1 or band[1] > 45):
        raise ValueError("a band is [low, high], at least 1 Hz wide, between 1 and 45 Hz")
    return band


Band = Annotated[tuple[float, float], AfterValidator(_rising)]
OptionalBand = Annotated[tuple[float, ...], AfterValidator(_rising)]


class TrialSettings(Strict):
    baseline_s: float = Field(ge=0, le=3)
    task_s: float = Field(ge=1, le=20)
    settle_s: float = Field(ge=0, le=5)
    fade_s: float = Field(ge=0, le=5)


class ChannelSettings(Strict):
    use: tuple[str, ...]
    spare: tuple[str, ...]
    drop_muscle: bool


class CleaningSettings(Strict):
    lowpass_hz: float = Field(ge=40)
    zapline: bool
    autoreject: bool


class BurstSettings(Strict):
    channels: tuple[str, ...]
    f_min: float = Field(ge=0.5)
    f_max: float = Field(le=100)
    f_step: float = Field(ge=0.1, le=2)
    order_min: int = Field(ge=1)
    order_max: int = Field(le=60)
    base_cycles: float = Field(ge=2, le=10)
    band: Band
    band_margin: float = Field(ge=0, le=10)
    noise_sd: float = Field(ge=0.5, le=10)
    floor_for_kernels: Literal["trial", "shared"]
    floor_for_rates: Literal["trial", "shared"]
    max_shift_s: float = Field(ge=0.01, le=0.2)
    waveform_s: float = Field(ge=0.1, le=1)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.order_min > self.order_max or self.band[0] < self.f_min or self.band[1] > self.f_max:
            raise ValueError("order_min must not exceed order_max, and band must lie within f_min and f_max")
        return self


class KernelSettings(Strict):
    components: tuple[int, int]
    index: Literal["difference", "sum"]
    n_axes: int = Field(ge=1, le=8)
    n_bins: int = Field(ge=2, le=20)
    winsor_percent: float = Field(ge=0, le=25)
    outliers: Literal["clip", "drop"]
    band: OptionalBand

    @model_validator(mode="after")
    def _enough_components(self) -> Self:
        if not 1 <= self.components[0] <= self.components[1] - self.n_axes + 1 or self.components[1] > 11:
            raise ValueError("components must span at least n_axes of the first 11")
        return self


class CspSettings(Strict):
    components: int = Field(ge=1, le=16)
    shrinkage: float = Field(ge=0, le=1)
    mirror: float = Field(ge=0, le=1)


class LdaSettings(Strict):
    ridge: float = Field(ge=0, le=1e4)


class TangentSettings(Strict):
    bands: tuple[Band, ...] = Field(max_length=limits.BANDS)
    tilt: int = Field(ge=0, le=4)
    floor: float = Field(ge=1e-6, le=1)
    ridge: float = Field(ge=1e-4, le=1e4)
    ridge_features: int = Field(ge=0)
    level_noise: float = Field(ge=1, le=100)
    symmetry: float = Field(ge=0, le=1)
    reach: float = Field(ge=0.5, le=1e3)
    anatomy: float = Field(ge=0, le=10)


class ViewChoice(Strict):
    kind: str
    share: float = Field(gt=0, le=100)


class PriorSettings(Strict):
    ridge: float = Field(ge=1e-4, le=1e4)
    population: bool
    rest_share: float = Field(ge=0, le=100)


class LearningSettings(Strict):
    memory_trials: int = Field(ge=10)


class ValidationSettings(Strict):
    folds: int = Field(ge=2, le=20)
    alpha: float = Field(gt=0, le=0.2)
    calibrate: bool


class CommandSettings(Strict):
    rest: bool
    false_per_minute: float = Field(ge=0, le=30)
    threshold: float = Field(gt=0, le=1)
    smoothing_s: float = Field(gt=0, le=30)
    refractory_s: float = Field(ge=0, le=60)


class Recipe(Strict):
    seed: int = Field(ge=0, lt=2**31)
    views: tuple[ViewChoice, ...] = Field(min_length=1, max_length=limits.VIEWS - limits.BANDS)
    timing: Timing
    trials: TrialSettings
    channels: ChannelSettings
    cleaning: CleaningSettings
    bursts: BurstSettings
    kernels: KernelSettings
    csp: CspSettings
    lda: LdaSettings
    tangent: TangentSettings
    prior: PriorSettings
    learning: LearningSettings
    validation: ValidationSettings
    commands: CommandSettings
    adaptation: Adaptation

    _migrate = field_validator("adaptation", mode="before")(without_idling)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.timing.window_s > self.trials.task_s:
            raise ValueError("timing.window_s must not exceed trials.task_s")
        if {view.kind for view in self.views} == {"band"} and not self.tangent.bands:
            raise ValueError("the view band needs tangent.bands")
        return self

    def training_span(self, task_s: float) -> tuple[float, float]:
        """The part of a trial that its training windows cover, in seconds from the cue."""
        first_end = min(self.timing.window_s + self.trials.settle_s, task_s)
        return first_end - self.timing.window_s, max(task_s - self.trials.fade_s, first_end)


def load_recipe(name: str = "default", *changes: Changes) -> Recipe:
    """A packaged recipe with `changes`, TOML files or mappings, laid over it."""
    if name not in RECIPES:
        raise InputError(f"There is no recipe {name!r}. Use {' or '.join(RECIPES)}, and change settings with --config.")
    packaged = packaged_recipe(name)
    packaged["adaptation"]["idling"] = None  # a user's file may still name it; `Recipe` drops it
    return load_settings(Recipe, packaged, *changes)
