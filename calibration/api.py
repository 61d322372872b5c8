"""Calibration from Python."""

import os
from collections.abc import Sequence
from typing import Any

from bci_online.base.errors import InputError
from bci_online.base.settings import Changes
from bci_online.base.tasks import TaskChoices, TaskSet
from bci_online.eeg.montages import Montage
from bci_online.model.bundle import load_model
from bci_online.model.model import Model
from bci_online.recordings.options import ReadOptions

from .cutting import cut_trials
from .people import Person
from .pipeline import Calibration, run_calibration
from .progress import Progress, silent
from .recipe import Recipe, load_recipe
from .training.pooling import pool_trials
from .training.transfer import Transfer
from .trials import Trials


def calibrate(
    recordings: Any,
    *,
    recipe: str = "default",
    config: Changes = None,
    tasks: TaskChoices = None,
    rest: str | None = None,
    markers: str | None = None,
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
    montage: Montage | None = None,
    stream: str | None = None,
    end: str | None = None,
) -> Model:
    """Learn a model from one person's cued recordings, as `bci-calibrate` does.

    Parameters
    ----------
    recordings : path, mne.io.Raw, mne.Epochs, or a list of them
    recipe : {"default", "paper"}
        "paper" is the published burst-kernel method.
    config : path or dict, optional
        Settings that override the recipe's, such as `{"commands": {"false_per_minute": 1}}`.
    tasks : dict or list of str, optional
        One to four mental tasks: a dict from each name to its cue's label, or names whose usual spellings are looked
        for. By default "left" and "right".
    rest : str, optional
        The label of cued rest. "rest" and "idle" are recognised anyway.
    markers : str, optional
        The column, channel or stream that holds the cues, if there are several.
    left, right : str, optional
        The labels of the two hands' cues, if their names do not say so.
    c3, c4 : str, optional
        The channels over the left and right motor cortex, if they are not called C3 and C4.
    cue : {"first", "second"}, optional
        Which marker starts the task, if each is sent twice.
    end : str, optional
        The label of the marker that ends a trial.
    channels : sequence of str, optional
        Names for all channels, in order.
    montage : str, path or dict, optional
        Where the electrodes are, if neither their names nor the recording say: one of MNE's montages, a file, or each
        label's x, y and z.
    rate : float, optional
        The sampling rate in Hz, for a text file that states none.
    unit : str or float, optional
        "V", "mV", "uV", "nV" or the microvolts per count. By default the amplitude decides.
    stream : str, optional
        The EEG stream's name, for an XDF file with several.
    start_from : Model or path, optional
        An earlier model, or a prior of several people.
    reuse : {"kernels", "filters", "prior"}, optional
        What to take from it. By default "prior" for a model of several people, and else "kernels".

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If a recording cannot be read, or lacks the cues, channels or trials that are needed.

    Examples
    --------
    >>> model = calibrate("session.fif", tasks={"hands": "both_hands", "feet": "feet"})
    >>> save_model(model, "model.bci")
    """
    sources = list(recordings) if isinstance(recordings, list | tuple) else [recordings]
    if not sources:
        raise InputError("No recording was given. Pass at least one.")
    options = ReadOptions(
        TaskSet.chosen(tasks, left, right, rest),
        cue,
        markers,
        c3,
        c4,
        channels,
        rate,
        unit,
        montage=montage,
        stream=stream,
        end=end,
    )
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
    need_cues = not (earlier and earlier.is_prior and len(people) == 1)
    sets: list[Trials] = []
    for person in people:
        progress("Reading", len(sets), len(people))
        sets.append(cut_trials(person.read(options), options, recipe, need_cues))
    progress("Reading", len(people), len(people))
    return run_calibration(sets[0] if len(sets) == 1 else pool_trials(sets, recipe), recipe, name, earlier, progress)
