"""Whose recordings a command was given: files, folders of people, or a MOABB dataset."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_online.base.errors import InputError
from bci_online.recordings.opening import SUFFIXES, is_bci2000
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording

_PERSON = re.compile(r"sub-[A-Za-z0-9]+|(?:subject|subj|S|P)[_-]?\d+", re.I)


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
    """From the arguments and the --moabb options. Unless `several`, all files are one person's."""
    dataset, subjects = given["moabb"], given["subject"]
    if bool(paths) == bool(dataset) or (not dataset and (subjects or given["session"] or given["run"])):
        raise InputError("Name either recordings, or a dataset with --moabb DATASET --subject N.")
    if dataset:
        if not several and len(subjects) != 1:
            raise InputError("Choose one person of the dataset with --subject N.")
        from bci_online.recordings.moabb_datasets import open_dataset

        numbers = subjects or open_dataset(dataset).subject_list
        return [Person(f"{dataset}-{n}", (), dataset, n, given["session"], given["run"]) for n in numbers]
    return [Person(name, files) for name, files in (_by_person(paths) if several else {"": paths}).items()]


def _by_person(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """By the start of the file's name (`sub-03`, `S007`), or else by its folder."""
    people: dict[str, list[Path]] = {}
    for path in paths:
        files = sorted(filter(_is_recording, path.rglob("*"))) if path.is_dir() else [path]
        if not files:
            raise InputError(f"{path} holds no recordings. Expected files ending in {', '.join(SUFFIXES)}.")
        for file in files:
            named = _PERSON.match(file.name)
            inside = file.relative_to(path).parts if path.is_dir() else ()
            person = named[0] if named else inside[0] if len(inside) > 1 else file.resolve().parent.name
            people.setdefault(person, []).append(file)
    return people


def _is_recording(path: Path) -> bool:
    return path.is_file() and (path.name.lower().endswith(SUFFIXES) or is_bci2000(path))
