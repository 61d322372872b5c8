"""Recordings from MOABB's datasets. Their quirks stay here."""

import contextlib
import difflib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..eeg.channels import listing
from ..errors import InputError
from .mne_formats import from_mne
from .options import ReadOptions
from .reader import tidy
from .recording import Recording

HANDS = {"left_hand", "right_hand"}
# Munich MI numbers its channels.
HAND_CHANNELS = {"GrosseWentrup2009": {"43": "C3", "44": "C4"}}


def open_dataset(name: str) -> Any:
    try:
        import mne
        import moabb.datasets.utils
    except ImportError as error:
        raise InputError('--moabb needs the moabb extra: pip install ".[moabb]" in the source.') from error
    if not mne.get_config("MOABB_DOWNLOAD_PROVIDER"):
        # Otherwise MOABB asks a mirror first, even when the files are in the cache.
        os.environ["MOABB_DOWNLOAD_PROVIDER"] = "upstream"
    classes = {cls.__name__.casefold(): cls for cls in moabb.datasets.utils.dataset_list}
    if name.casefold() not in classes:
        close = [classes[key].__name__ for key in difflib.get_close_matches(name.casefold(), classes)]
        raise InputError(f"MOABB has no dataset {name!r}. Try {listing(close or ['PhysionetMI', 'BNCI2014_001'])}.")
    dataset = classes[name.casefold()]()
    if not set(dataset.event_id) >= HANDS:
        raise InputError(f"{name} has no left and right hand imagery, but {listing(list(dataset.event_id))}.")
    if type(dataset).__name__ == "PhysionetMI":
        dataset.feet_runs = []  # they hold no left/right trials
    return dataset


def load_subject(
    name: str, subject: int, options: ReadOptions, sessions: Sequence[str] = (), runs: Sequence[str] = ()
) -> list[Recording]:
    """A subject's runs in order. MOABB downloads what is not in its cache."""
    import mne

    with warnings.catch_warnings(), mne.use_log_level("ERROR"), contextlib.redirect_stdout(sys.stderr):
        warnings.simplefilter("ignore")
        dataset = open_dataset(name)
        if subject not in dataset.subject_list:
            raise InputError(
                f"{name} has no subject {subject}; it has {listing(list(map(str, dataset.subject_list)))}."
            )
        try:
            data = dataset.get_data([subject])[subject]
        except OSError as error:
            raise InputError(f"Could not get {name} ({error}). Check the network, or put it under MNE_DATA.") from error
        recordings = []
        for session, held in _chosen(data, sessions, "session").items():
            for run, raw in _chosen(held, runs, "run").items():
                raw.pick(
                    [label for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind != "stim"]
                )
                if "C3" not in raw.ch_names:
                    raw.rename_channels(HAND_CHANNELS.get(type(dataset).__name__, {}))
                recordings.append(
                    tidy(from_mne(raw, f"{name} {subject} session {session} run {run}", options), options)
                )
                recordings[-1].session = session
    return recordings


def _chosen(held: dict[str, Any], wanted: Sequence[str], what: str) -> dict[str, Any]:
    """MOABB's names begin with a number, as in `0train`; that number alone will do."""
    chosen = {}
    for name in wanted or held:
        fitting = [key for key in held if name in (key, key[: len(key) - len(key.lstrip("0123456789"))])]
        if not fitting:
            raise InputError(f"There is no {what} {name!r}. Choose --{what} from {listing(list(held))}.")
        chosen[fitting[0]] = held[fitting[0]]
    return chosen
