"""Recordings from MOABB's datasets. Their quirks stay here."""

import contextlib
import difflib
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..base.errors import InputError
from ..base.tasks import SHORTEST_STATED_S, TaskSet
from ..eeg.channels import listing
from .formats.mne_formats import from_mne
from .options import ReadOptions
from .reader import tidy
from .recording import GAP, Event, Recording

SHORTEST_PADDING = 10  # samples of zero in every channel, as loaders put between the epochs that they join


@dataclass(frozen=True)
class Quirks:
    """What a dataset's loader does, from its source."""

    hand_channels: Mapping[str, str] = field(default_factory=dict)
    joins: tuple[float, ...] = ()  # seconds from each cue at which epochs were joined without padding
    run_lists: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # attributes, and the classes in those runs
    takes_sessions: bool = False  # it then fetches and loads only those


QUIRKS = {
    "Beetl2021_A": Quirks(joins=(0.0,)),
    "Beetl2021_B": Quirks(joins=(0.0,)),
    "Cho2017": Quirks(joins=(-2.0,)),
    "GrosseWentrup2009": Quirks(hand_channels={"43": "C3", "44": "C4"}),
    "PhysionetMI": Quirks(run_lists={"hand_runs": ("left_hand", "right_hand"), "feet_runs": ("hands", "feet")}),
    "Stieger2021": Quirks(joins=(-2.0,), takes_sessions=True),
}


def open_dataset(name: str, sessions: Sequence[str] = ()) -> Any:
    try:
        import mne
        import moabb.datasets.utils
    except ImportError as error:
        raise InputError('--moabb needs the moabb extra: pip install ".[moabb]" in the project\'s folder.') from error
    if not mne.get_config("MOABB_DOWNLOAD_PROVIDER"):
        # Otherwise MOABB asks a mirror first, even when the files are in the cache.
        os.environ["MOABB_DOWNLOAD_PROVIDER"] = "upstream"
    classes = {cls.__name__.casefold(): cls for cls in moabb.datasets.utils.dataset_list}
    if name.casefold() not in classes:
        close = [classes[key].__name__ for key in difflib.get_close_matches(name.casefold(), classes)]
        raise InputError(f"MOABB has no dataset {name!r}. Try {listing(close or ['PhysionetMI', 'BNCI2014_001'])}.")
    dataset = classes[name.casefold()]()
    if not (sessions and _quirks(dataset).takes_sessions):
        return dataset
    if not all(session.isdigit() and 1 <= int(session) <= dataset.n_sessions for session in sessions):
        raise InputError(f"The sessions of {name} count from 1 to {dataset.n_sessions}. Choose --session from those.")
    return type(dataset)(sessions=[int(session) for session in sessions])


def _quirks(dataset: Any) -> Quirks:
    return QUIRKS.get(type(dataset).__name__, Quirks())


def _keep_tasks(dataset: Any, name: str, tasks: TaskSet) -> None:
    """Refuse before anything is downloaded, and leave out the runs that hold none of the tasks."""
    meanings = {label: tasks.cued_by(label) for label in dataset.event_id}
    if lacking := [task for task in tasks.names if task not in meanings.values()]:
        raise InputError(
            f"{name} has no {' or '.join(lacking)} imagery, but {listing(list(meanings))}. "
            "Choose from those with --task NAME or --task NAME=LABEL."
        )
    for attribute, labels in _quirks(dataset).run_lists.items():
        if not any(meanings[label] in tasks.names for label in labels):
            setattr(dataset, attribute, [])


def load_subject(
    name: str, subject: int, options: ReadOptions, sessions: Sequence[str] = (), runs: Sequence[str] = ()
) -> list[Recording]:
    """Return a subject's runs in order. MOABB downloads what is not in its cache."""
    import mne

    with warnings.catch_warnings(), mne.use_log_level("ERROR"), contextlib.redirect_stdout(sys.stderr):
        warnings.simplefilter("ignore")
        dataset = open_dataset(name, sessions)
        _keep_tasks(dataset, name, options.tasks)
        recordings = []
        for session, held in _chosen(_get(dataset, name, subject), sessions, "session").items():
            for run, raw in _chosen(held, runs, "run").items():
                recordings.append(_recording(dataset, raw, f"{name} {subject} session {session} run {run}", options))
                recordings[-1].session = session
    return recordings


def _get(dataset: Any, name: str, subject: int) -> dict[str, Any]:
    if subject not in dataset.subject_list:
        raise InputError(f"{name} has no subject {subject}; it has {listing(list(map(str, dataset.subject_list)))}.")
    try:
        return dataset.get_data([subject])[subject]
    except OSError as error:
        raise InputError(f"Could not get {name} ({error}). Check the network, or put it under MNE_DATA.") from error
    except (ImportError, RuntimeError) as error:  # MNE raises the second for a missing package
        if isinstance(error, RuntimeError) and "install" not in str(error).lower():
            raise
        raise InputError(f"{name} needs something that is not installed: {' '.join(str(error).split())}") from error
    except AttributeError as error:
        if "accept=True" not in str(error):
            raise
        kind = type(dataset).__name__
        raise InputError(
            f"{name} may only be downloaded once you accept its licence, which MOABB's page on it gives. If you do, "
            f'run: python -c "from moabb.datasets import {kind}; {kind}(accept=True).data_path({subject})"'
        ) from error


def _recording(dataset: Any, raw: Any, name: str, options: ReadOptions) -> Recording:
    quirks = _quirks(dataset)
    # MOABB has turned the trigger channel into annotations that start where the task does.
    raw.pick([label for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind != "stim"])
    if "C3" not in raw.ch_names:
        raw.rename_channels(dict(quirks.hand_channels))
    recording = from_mne(raw, name, options)
    cues = [event.onset for source in recording.sources for event in source.events]
    joins = [cue + shift for cue in cues for shift in quirks.joins] + _padding_edges(recording)
    recording.events += [Event(join, 0.0, GAP) for join in joins if 0 < join < recording.seconds]
    if joins:
        recording.notes.append("MOABB joins this dataset's epochs end to end; each join is taken as a gap.")
    if (task_s := dataset.interval[1] - dataset.interval[0]) < SHORTEST_STATED_S:
        recording.task_s = float(task_s)
        recording.notes.append(f"This dataset's task lasts only {task_s:g} s.")
    return tidy(recording, options)


def _padding_edges(recording: Recording) -> list[float]:
    """Return the seconds at which runs of zeros begin and end. One at the end of the run joins nothing."""
    silent = ~recording.signal.any(axis=0)
    spans = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2)
    padding = [
        (start, stop) for start, stop in spans.tolist() if stop - start >= SHORTEST_PADDING and stop < silent.size
    ]
    return [edge / recording.rate for span in padding for edge in span]


def _chosen(held: dict[str, Any], wanted: Sequence[str], what: str) -> dict[str, Any]:
    """MOABB's names begin with a number, as in `0train`; that number alone will do."""
    chosen = {}
    for name in wanted or held:
        fitting = [key for key in held if name in (key, key[: len(key) - len(key.lstrip("0123456789"))])]
        if not fitting:
            raise InputError(f"There is no {what} {name!r}. Choose --{what} from {listing(list(held))}.")
        chosen[fitting[0]] = held[fitting[0]]
    return chosen
