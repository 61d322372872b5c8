"""What an evaluation is to do."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from bci_online.base.errors import InputError
from bci_online.base.settings import Changes, load_settings, packaged
from bci_online.base.strict import Strict
from bci_online.calibration.recipe import Band, OptionalBand
from bci_online.recordings.options import ReadOptions

from .own import is_own, load_maker

BURST_RATE_METHODS = ("rate_waveform", "rate_threshold", "rate_volume", "rate_amplitude", "rate_descriptors")
RATE_METHODS = (*BURST_RATE_METHODS, "beta_power")


class Row(NamedTuple):
    """One subject's row of results.csv."""

    analysis: str
    method: str
    metric: str
    time_s: float
    value: float


class Prediction(NamedTuple):
    """One subject's row of predictions.csv: a test trial, in the growing window that ends at the fixed time."""

    method: str
    classes: str
    repeat: int
    fold: int
    trial: int
    recording: str
    onset_s: float
    task: str
    predicted: str
    score: float


class Settings(Strict):
    """See configs/evaluation.toml."""

    seed: int = Field(ge=0, lt=2**31)
    repeats: int = Field(ge=1, le=100)
    folds: int = Field(ge=2, le=20)
    growing_step_s: float = Field(ge=0.05, le=1)
    sliding_step_s: float = Field(ge=0.01, le=1)
    fixed_time_s: float = Field(gt=0)
    shrinkage: float = Field(ge=1e-6, le=1)
    pooled_share: float = Field(gt=0, le=0.5)
    permutations: int = Field(ge=16, le=2**16)
    tangent_band: Band
    own_band: OptionalBand
    floor_for_rates: Literal["trial", "shared"]
    baselines: dict[str, tuple[Band, ...]]


@dataclass(frozen=True)
class Plan:
    settings: Settings
    methods: tuple[str, ...]
    options: ReadOptions
    folder: Path  # where a lab's own module may lie
    shuffle: bool = False
    kernels: np.ndarray | None = None  # pooled over all people, for `paper`


def make_plan(changes: list[Changes], methods: str | None, options: ReadOptions, shuffle: bool) -> Plan:
    settings = load_settings(Settings, packaged("evaluation"), *changes)
    known = ("paper", "default", *settings.baselines, "tangent", *RATE_METHODS)
    chosen = [name.strip() for name in methods.split(",")] if methods else known
    own, folder = dict.fromkeys(filter(is_own, chosen)), Path.cwd()
    if unknown := [name for name in chosen if name not in (*known, *own)]:
        raise InputError(
            f"There is no method {unknown[0]!r}. Choose --methods from {', '.join(known)}, or name your own as "
            "module:function."
        )
    for method in own:
        load_maker(method, folder)
    return Plan(settings, (*(name for name in known if name in chosen), *own), options, folder, shuffle)
