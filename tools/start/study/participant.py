"""Where one participant stands in the protocol, as read from their folder."""

import csv
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_online.base.errors import InputError
from bci_online.base.tasks import REST, class_names
from bci_online.base.text import read_text
from bci_online.web.plan import Plan

from ..folder import TRIALS, read_summaries
from ..routine import SittingSettings
from .record import RECORD, StudyRecord, read_record
from .register import Register


def study_sittings(folder: Path) -> dict[Path, StudyRecord]:
    """Return the records by their sittings' folders, in the order of the protocol."""
    found = {file.parent: record for file in folder.glob(f"*/{RECORD}") if (record := read_record(file.parent))}
    return dict(sorted(found.items(), key=lambda item: (item[1].sitting, item[1].part)))


class Participant:
    """`sitting` and `part` are those that come next. `done` has the rows of that sitting's trials, by block."""

    def __init__(self, folder: Path, routine: SittingSettings) -> None:
        self._routine, self._name = routine, folder.resolve().name
        self.earlier = study_sittings(folder)
        if others := read_summaries(folder)[0].keys() - {path.name for path in self.earlier}:
            raise InputError(f"{folder} has a sitting outside this study, {min(others)}. Name a new folder.")
        self.register = Register(folder.resolve().parent, routine)
        self.latest = next(reversed(self.earlier.values()), None)
        self.sitting, self.part, self.baseline_taken = 1, 1, False
        self.done: dict[int, list[Mapping[str, Any]]] = defaultdict(list)
        if self.latest:
            self.register.check(self.latest.key_id, self.latest.protocol)
            self._go_on_from(self.latest)
        if self.sitting > routine.design.sittings:
            raise InputError(f"{folder} has had every sitting of this study. Next: bci-export {folder} -o export")
        self.number = self.latest.participant if self.latest else self.register.number(self._name)

    @property
    def gets_sham(self) -> bool:
        return self.register.key.group(self._routine.design, self.number) == "sham"

    @property
    def seed(self) -> int:
        """The seed of this participant's simulated EEG."""
        return int.from_bytes(self.register.key.draw(f"surrogate {self._name}")[:4])

    def count(self, row: Mapping[str, Any]) -> None:
        """Take a trial that counts, as a row of trials.csv."""
        self.done[int(row["block"])].append(row)

    def describe(self) -> list[dict]:
        """Return each block's progress for the page. The hits of a block without feedback are not told."""
        blocks, scored = [], class_names(self._routine.tasks)
        for number, block in enumerate(self._routine.design.blocks, 1):
            plan, hits = (
                self.plan(number),
                [row["answer"] == row["task"] for row in self.done[number] if row["task"] in scored],
            )
            progress = {"done": plan.done_before, "total": plan.done_before + len(plan.cues), "minutes": plan.minutes}
            blocks.append(
                progress
                | {"feedback": block.feedback, "hits": sum(hits) if block.feedback else None, "trials": len(hits)}
            )
        return blocks

    def enrol(self) -> None:
        """This waits for the first block, so that a mistyped folder takes no place in the allocation."""
        if not self.latest:
            self.number = self.register.number(self._name, enrol=True)

    def plan(self, block: int) -> Plan:
        """Return what is left of a block. Every participant gets the same cues and pauses."""
        design = self._routine.design
        sized = self._routine.model_copy(update={"trials_per_hand": design.blocks[block - 1].trials_per_hand})
        plan = sized.plan("study", seed=f"{design.seed} {self.sitting} {block}")
        cues = [cue for cue in plan.cues if not (cue == REST and design.feeds_back_rhythm)]  # the baseline is its rest
        left = list(cues)
        for row in self.done[block]:
            if row["task"] in left:
                left.remove(row["task"])
        return replace(plan, cues=left, block=block, done_before=len(cues) - len(left))

    def next_block(self) -> int | None:
        return next((block for block, _ in enumerate(self._routine.design.blocks, 1) if self.plan(block).cues), None)

    def _go_on_from(self, latest: StudyRecord) -> None:
        self.sitting = latest.sitting
        for path, record in self.earlier.items():
            if record.sitting == self.sitting and not latest.finished:
                self._count_trials(path / TRIALS)
        if latest.finished or not self.next_block():
            self.sitting += 1
            self.done.clear()
        else:
            self.part, self.baseline_taken = latest.part + 1, latest.baseline_taken

    def _count_trials(self, path: Path) -> None:
        try:
            for row in csv.DictReader(read_text(path).splitlines() if path.exists() else []):
                if (row["counted"] or "").lower() == "true":
                    self.count(row)
        except (KeyError, ValueError, csv.Error) as error:
            raise InputError(f"{path} cannot be read, so the sitting cannot go on. Restore it from a copy.") from error
