"""Calibration from Python."""

import os
from collections.abc import Sequence
from typing import Any

from bci_online.errors import InputError
from bci_online.model.bundle import load_model
from bci_online.model.model import Model
from bci_online.recordings.options import ReadOptions
from bci_online.settings import Changes
from bci_online.tasks import TaskSet

from .learning.pooling import pool_trials
from .learning.transfer import Transfer
from .people import Person
from .pipeline import Calibration, run_calibration
from .progress import Progress, silent
from .recipe import Recipe, load_recipe
from .trials import Trials, cut_trials


def calibrate(
    recordings: Any,
    *,
    recipe: str = "default",
    config: Changes = None,
    left: str | None = None,
    right: str | None = None,
    c3: str | None = None,
    c4: str | None = None,
    cue: str | None = None,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    unit: str | float | None = None,
    start_from: Model | str | os.PathLike | None = None,
    reuse: str | None = None,
) -> Model:
    """Learn a model from one person's recordings: a path or an MNE Raw or Epochs object, or a list of them.

    The arguments are the options of `bci-calibrate`; `config` may also be a dict, and `start_from` is `--from`.
    """
    sources = list(recordings) if isinstance(recordings, list | tuple) else [recordings]
    if not sources:
        raise InputError("No recording was given. Pass at least one.")
    options = ReadOptions(TaskSet.chosen(None, left, right), c3, c4, cue, channels, rate, unit)
    return calibrate_people(
        [Person("", sources)], options, recipe, load_recipe(recipe, config), transfer(start_from, reuse)
    ).model


def transfer(earlier: Model | str | os.PathLike | None, reuse: str | None) -> Transfer | None:
    """Unless told otherwise, a pooled model is used as a prior and any other for its kernels."""
    if earlier is None:
        if reuse:
            raise InputError("--reuse says what to take from an earlier model. Name that model with --from.")
        return None
    model = earlier if isinstance(earlier, Model) else load_model(earlier)
    return Transfer(model, reuse or ("prior" if model.manifest.people > 1 else "kernels"))


def calibrate_people(
    people: list[Person],
    options: ReadOptions,
    name: str,
    recipe: Recipe,
    earlier: Transfer | None = None,
    progress: Progress = silent,
) -> Calibration:
    """A model of one person, or a prior of several."""
    need_cues = not (earlier and earlier.reuse == "prior" and len(people) == 1)
    sets: list[Trials] = []
    for person in people:
        progress("Reading", len(sets), len(people))
        sets.append(cut_trials(person.read(options), options, recipe, need_cues))
    progress("Reading", len(people), len(people))
    return run_calibration(sets[0] if len(sets) == 1 else pool_trials(sets, recipe), recipe, name, earlier, progress)
