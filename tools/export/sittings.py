"""Finds the sittings in `bci-start` folders, and gives their people codes in place of names."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from bci_online.base.errors import InputError

from ..start.folder import RECORDING, SUMMARY, read_summaries
from ..start.study.record import StudyRecord, group_of, read_record
from ..start.summary import Summary

SHIFTED_FIRST_DAY = date(1900, 1, 1)  # as in BIDS, a year before 1925 shows that a date is not the true one
DAMAGED, SIMULATED, EMPTY = "of damaged files", "the person was simulated", "no trial was finished"


@dataclass(frozen=True)
class Sitting:
    """One sitting's folder. A study's sitting that was interrupted has several, with the same `number`."""

    path: Path
    subject: str  # the person's label in BIDS
    person: str  # and in the tables
    number: int
    day: int  # since the person's first sitting
    date: date
    summary: Summary
    study: StudyRecord | None
    group: str | None  # known only after unblinding

    @property
    def part(self) -> int:
        return self.study.part if self.study else 1


class Skipped(NamedTuple):
    """Only `reason` may be exported, since the path and the `detail` hold names and dates."""

    path: Path
    reason: str
    detail: str = ""


class _Stored(NamedTuple):
    path: Path
    summary: Summary
    study: StudyRecord | None


def find_sittings(paths: Sequence[Path], key: Path | None, identify: bool) -> tuple[list[Sitting], list[Skipped]]:
    """Return the sittings in the order of people and time, and those that cannot be exported."""
    skipped: list[Skipped] = []
    people = {folder: _read_folder(folder, skipped) for folder in _person_folders(paths)}
    everything = [stored for own in people.values() for stored in own]
    if not all(stored.summary.simulated for stored in everything):
        skipped += [Skipped(stored.path, SIMULATED) for stored in everything if stored.summary.simulated]
        people = {folder: [stored for stored in own if not stored.summary.simulated] for folder, own in people.items()}
    if key and not any(stored.study for stored in everything):
        raise InputError("None of these sittings belongs to a study, so there is nothing to unblind. Drop --unblind.")
    people = {folder: own for folder, own in people.items() if own}
    names = [folder.name for folder in people]
    sittings = []
    for code, folder in sorted(_codes(people).items()):
        name = folder.name if names.count(folder.name) == 1 else f"{folder.name} ({code})"
        damaged = [each.path for each in skipped if each.path.parent == folder and each.reason == DAMAGED]
        sittings += _numbered(people[folder], damaged, f"{code:02}", name if identify else None, key)
    return sittings, skipped


def _person_folders(paths: Sequence[Path]) -> list[Path]:
    """Return the `bci-start` folders that are named, or that lie anywhere in one that is."""
    folders: dict[Path, None] = {}
    for path in (Path(os.path.abspath(path)) for path in paths):
        if not path.is_dir():
            raise InputError(f"{path} is not a folder. Name the folders that bci-start was given.")
        if (path / RECORDING).exists():
            raise InputError(f"{path} is a single sitting. Name the person's folder, {path.parent}.")
        if not (found := sorted(file.parent.parent for file in path.glob(f"**/*/{RECORDING}"))):
            raise InputError(f"{path} holds no sittings. Name the folders that bci-start was given.")
        folders |= dict.fromkeys(folder.resolve() for folder in found)
    return list(folders)


def _read_folder(folder: Path, skipped: list[Skipped]) -> list[_Stored]:
    summaries, damaged = read_summaries(folder)
    for name in sorted({*damaged, *(file.parent.name for file in folder.glob(f"*/{RECORDING}"))} - set(summaries)):
        path = folder / name
        skipped.append(
            Skipped(path, DAMAGED, f"{SUMMARY} cannot be read.") if name in damaged else Skipped(path, EMPTY)
        )
    found = []
    for name, summary in summaries.items():
        try:
            found.append(_Stored(folder / name, summary, read_record(folder / name)))
        except InputError as error:
            skipped.append(Skipped(folder / name, DAMAGED, str(error)))
    return found


def _codes(people: dict[Path, list[_Stored]]) -> dict[int, Path]:
    """Return the people by their numbers in the study, or else in the order of their first sittings.

    Either way a later export, with more people in it, gives the same codes.
    """
    numbers = {
        next((stored.study.participant for stored in own if stored.study), 0): folder for folder, own in people.items()
    }
    if len(numbers) == len(people) and 0 not in numbers:
        return numbers
    return dict(enumerate(sorted(people, key=lambda folder: people[folder][0].summary.began.timestamp()), 1))


def _numbered(
    own: list[_Stored], damaged: list[Path], subject: str, name: str | None, key: Path | None
) -> list[Sitting]:
    """A study's sittings keep their numbers, and any others follow them. A damaged sitting leaves a gap."""
    first_day = min(stored.summary.began.date() for stored in own)
    last = max((stored.study.sitting for stored in own if stored.study), default=0)
    sittings = []
    for path, summary, study in own:
        last += not study
        since = summary.began.date() - first_day
        sittings.append(
            Sitting(
                path=path,
                subject=subject,
                person=name or f"sub-{subject}",
                number=study.sitting if study else last + sum(other < path for other in damaged),
                day=since.days,
                date=(first_day if name else SHIFTED_FIRST_DAY) + since,
                summary=summary,
                study=study,
                group=group_of(study, key) if study and key else None,
            )
        )
    return sorted(sittings, key=lambda sitting: (sitting.number, sitting.part))
