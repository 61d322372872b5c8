"""Whose recordings a command was given: files, folders of people, or a MOABB dataset.

A person is a folder. That is each folder that was named, if there are several, and otherwise the first folder in which
the files' paths differ. Folders that are named for a time, such as `week1`, `ses-2` or a date, are passed over. A
folder is split only if it holds several `bci-start` folders, or the files of several named subjects (`sub-03`, `S007`).
"""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from bci_online.base.errors import InputError
from bci_online.cli.common import say
from bci_online.recordings.opening import SIDECAR_ENDINGS, SUFFIXES, is_bci2000
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording

# `s1` and `S2` are no subjects, since they number sessions as often as people.
_SUBJECT = re.compile(r"(?i:sub-[a-z0-9]+|(?:subject|subj|sub|participant|p)[_ -]?\d+)|S[_-]?\d\d+")
_TIME = re.compile(r"ses-\w+|(session|sess|ses|sitting|visit|week|day|run|block)[_ -]?\d+|\d{4}-\d\d-\d\d[\d_-]*", re.I)


@dataclass(frozen=True)
class Person:
    """Says where a person's recordings are, and reads them only when asked."""

    name: str
    files: Sequence[Any] = ()
    dataset: str = ""
    subject: int = 0
    sessions: Sequence[str] = ()
    runs: Sequence[str] = ()

    def read(self, options: ReadOptions) -> list[Recording]:
        if self.dataset:
            from bci_online.recordings.moabb_datasets import load_subject

            return load_subject(self.dataset, self.subject, options, self.sessions, self.runs)
        return [read_recording(file, options) for file in self.files]


def find_people(paths: Sequence[Path], given: Mapping[str, Any], several: bool) -> list[Person]:
    """From the arguments and the --moabb options. Unless `several`, all files are one person's.

    How files were grouped is printed, so that a wrong grouping is seen at once.
    """
    dataset, subjects = given["moabb"], given["subject"]
    if bool(paths) == bool(dataset) or (not dataset and (subjects or given["session"] or given["run"])):
        raise InputError("Name either recordings, or a dataset with --moabb DATASET --subject N.")
    if dataset:
        if not several and len(subjects) != 1:
            raise InputError("Choose one person of the dataset with --subject N.")
        from bci_online.recordings.moabb_datasets import open_dataset

        numbers = subjects or open_dataset(dataset).subject_list
        return [Person(f"{dataset}-{n}", (), dataset, n, given["session"], given["run"]) for n in numbers]
    if not several:
        return [Person("", paths)]
    people = group_by_person(paths)
    say(describe_grouping(people))
    return people


def group_by_person(paths: Sequence[Path]) -> list[Person]:
    """Apply the rule at the top of this module. A file that is named twice counts once."""
    groups: dict[tuple[Path, str], list[Path]] = {}
    for file, folder in _person_folders([Path(os.path.abspath(path)) for path in paths]).items():
        owner = (file.parent.parent, "") if _in_sitting(file) else (folder, _subject(file, folder))
        groups.setdefault(owner, []).append(file)
    folders = [folder for folder, _ in groups]
    subjects = [subject for _, subject in groups]
    people = []
    for (folder, subject), files in groups.items():
        if subject and subjects.count(subject) == 1:
            name = subject
        elif subject and folders.count(folder) > 1:
            places = " and ".join(str(place) for place, other in groups if other == subject)
            raise InputError(
                f"{subject} has recordings in {places}, so it is unclear whether that is one person. "
                "Give each person one folder."
            )
        else:
            name = _distinct_name(folder, folders, subjects)
        people.append(Person(name, files))
    return people


def describe_grouping(people: Sequence[Person]) -> str:
    """Return a line for each person, with their first files."""
    lines = ["1 person:" if len(people) == 1 else f"{len(people)} people:"]
    for person in people:
        shown = [os.path.join(*file.parts[-2:]) for file in person.files[:3]]
        more = f" and {len(person.files) - len(shown)} more" if len(person.files) > len(shown) else ""
        lines.append(f"  {person.name}: {', '.join(shown)}{more}")
    return "\n".join([*lines, "If that is wrong, give each person one folder, and name those folders."])


def _person_folders(paths: list[Path]) -> dict[Path, Path]:
    """Return each recording with the folder that stands for its person."""
    found = {path: _recordings_in(path) if path.is_dir() else [path] for path in paths}
    named = {_timeless(path) for path in found if path.is_dir()}
    holders = {file: _timeless(file.parent) for files in found.values() for file in files}
    levels = zip(*(holder.parts for holder in holders.values()), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return {
        file: _timeless(path) if len(named) > 1 and path.is_dir() else Path(*holders[file].parts[: shared + 1])
        for path, files in found.items()
        for file in files
    }


def _timeless(folder: Path) -> Path:
    return Path(*(part for part in folder.parts if not _TIME.fullmatch(part)))


def _subject(file: Path, folder: Path) -> str:
    """Return the subject that the file is named for or, failing that, a folder between it and the person's folder."""
    names = [file.name, *_timeless(file.parent).parts[len(folder.parts) :]]
    return next((match[0] for match in map(_SUBJECT.match, names) if match), "")


def _distinct_name(folder: Path, folders: list[Path], subjects: list[str]) -> str:
    """Return as much of the end of the folder's path as tells it from everyone else."""
    for length in range(1, len(folder.parts)):
        ending = folder.parts[-length:]
        taken = any(other != folder and other.parts[-length:] == ending for other in folders)
        if not taken and "/".join(ending) not in subjects:
            return "/".join(ending)
    return folder.as_posix()


def _recordings_in(folder: Path) -> list[Path]:
    """In a `bci-start` folder only the EEG counts, and the simulated person's only if there is no other."""
    files = [file for file in sorted(folder.rglob("*")) if _is_recording(file)]
    sittings = {file: _is_simulated(file.parent) for file in files if _in_sitting(file)}
    homes = {file.parent.parent for file in sittings}
    real = [file for file, simulated in sittings.items() if not simulated]
    if not (files := [file for file in files if homes.isdisjoint(file.parents)] + (real or list(sittings))):
        raise InputError(f"{folder} holds no recordings. Expected files ending in {', '.join(SUFFIXES)}.")
    return files


def _in_sitting(file: Path) -> bool:
    return file.match("recording_raw*.fif") and any(
        path.is_file() for path in (file.with_name("summary.json"), file.parent.parent / "choices.json")
    )


def _is_simulated(sitting: Path) -> bool:
    try:
        return bool(json.loads((sitting / "summary.json").read_bytes())["simulated"])
    except (OSError, ValueError, LookupError, TypeError):  # a sitting without a finished trial has no summary
        return False


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    return path.is_file() and not name.endswith(SIDECAR_ENDINGS) and (name.endswith(SUFFIXES) or is_bci2000(path))
