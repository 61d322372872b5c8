"""One person's folder: their choices, and a folder for each sitting with its recording, model and summary."""

import contextlib
import itertools
import json
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pydantic import Field, ValidationError

from bci_online.base.errors import InputError
from bci_online.base.files import explain_failure
from bci_online.base.messages import SENSITIVITY
from bci_online.base.strict import Strict, explain
from bci_online.base.tasks import MOST_TASKS
from bci_online.base.text import read_text
from bci_online.eeg.channels import key
from bci_online.storage.claims import PATIENCE_S, SUFFIX, Claim
from bci_online.storage.files import WholeFile
from bci_online.storage.writer import FileWriter
from bci_online.web.preferences import Preferences

from .migration import migrate_choices
from .source import Source, simulated_channels
from .summary import STARTER, Summary, TaskName, in_order

CHOICES, SUMMARY, MODEL, RECORDING = "choices.json", "summary.json", "model.bci", "recording_raw.fif"
TRIALS = "trials.csv"


class Choices(Strict):
    """What the page remembers."""

    source: Source | None = None
    tasks: tuple[TaskName, ...] = Field(default=(), max_length=MOST_TASKS)
    rejected: tuple[str, ...] = ()  # sittings whose models were given up with "Go back to this" or "Start afresh"
    preferences: Preferences = Field(default=Preferences(), alias="wishes")  # the name that the file has
    sensitivity: float = Field(default=1.0, ge=SENSITIVITY[0], le=SENSITIVITY[1])


def read_summaries(path: Path) -> tuple[dict[str, Summary], list[str]]:
    """Return a folder's summaries by sitting, the oldest first, and the sittings whose summaries cannot be read."""
    found, damaged = {}, []
    for sitting in sorted({file.parent for name in (SUMMARY, MODEL) for file in path.glob(f"*/{name}")}):
        try:
            found[sitting.name] = Summary.model_validate_json(read_text(sitting / SUMMARY))
        except (OSError, InputError, ValidationError):
            damaged.append(sitting.name)
    return in_order(found), damaged


class Folder:
    """Only `choices.json` and the files of the sitting that is going on are written, and only with a `writer`.

    The claim on `choices.json` stands for the whole folder.
    """

    def __init__(self, path: Path, writer: FileWriter | None = None) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder for this person's sittings.")
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise InputError(f"Cannot write to the folder {path}. Check its permissions, or name another.")
        self.path, claim = path, Claim(path / CHOICES)
        self._choices_file = WholeFile("What was chosen on the page", claim)
        if writer:
            if not claim.take(PATIENCE_S):
                raise InputError(f"Another bci-start is using {path}. Stop it, or name a folder for another person.")
            writer.keep(self._choices_file)
            for sitting in {mark.parent for mark in path.glob(f"*/**/.*{SUFFIX}")}:  # A killed program leaves these.
                writer.tidy(sitting)
        self.choices = self._read_choices(path / CHOICES)
        self._was_simulated = bool(self.choices.source and self.choices.source.simulated)

    def _read_choices(self, file: Path) -> Choices:
        if not file.exists():
            return Choices()
        try:
            return Choices.model_validate(migrate_choices(json.loads(read_text(file)), self.sittings()[0]))
        except (ValueError, RecursionError) as error:
            mistake = explain(error) if isinstance(error, ValidationError) else error
            raise InputError(
                f"{file} has a mistake: {mistake}. It was left as it is. Correct it, or rename it to be asked anew."
            ) from error

    def remember(self, **changes: object) -> None:
        self.choices = self.choices.model_copy(update=changes)
        self._choices_file.save(self.choices.model_dump_json(indent=1, by_alias=True).encode())

    def sittings(self) -> tuple[dict[str, Summary], list[str]]:
        return read_summaries(self.path)

    def models(self) -> dict[str, Summary]:
        """Return the sittings that have a model, the oldest first. A damaged summary does not hide its model."""
        summaries, damaged = self.sittings()
        for name in damaged:
            with contextlib.suppress(OSError, InputError):
                summaries[name] = self._summary_from_model(self.model_path(name))
        return {name: summary for name, summary in in_order(summaries).items() if self.model_path(name).is_file()}

    def _summary_from_model(self, path: Path) -> Summary:
        from bci_online.model.bundle import load_model  # slow to import, and the page should be up before that

        manifest = load_model(path).manifest
        return Summary(
            began=datetime.fromtimestamp(path.stat().st_mtime).astimezone(),
            tasks=manifest.tasks,
            amplifier="",
            simulated=self._was_simulated and list(manifest.recorded_channels) == simulated_channels(),
            channels=manifest.channels,
            started_from=STARTER,
        )

    def models_for(self, source: Source, tasks: Sequence[str] | None = None) -> list[str]:
        """Return the sittings whose models suit a cap, the latest first. Real and simulated EEG never share one."""
        offered = set(map(key, source.channels))
        return [
            name
            for name, summary in reversed(self.models().items())
            if (tasks is None or summary.tasks == tuple(tasks))
            and summary.simulated == source.simulated
            and offered.issuperset(map(key, summary.channels))
        ]

    def origins(self, source: Source, tasks: Sequence[str]) -> list[str]:
        """Return the sittings to go on from, in order of preference. After them comes the starter."""
        return [name for name in self.models_for(source, tasks) if name not in self.choices.rejected]

    def go_back_to(self, wanted: str, tasks: Sequence[str], simulated: bool) -> None:
        """Reject every model of these tasks that is later than the `wanted` sitting's; for STARTER, all of them."""
        kind = tuple(tasks), simulated
        alike = [name for name, summary in self.models().items() if (summary.tasks, summary.simulated) == kind]
        later = alike[alike.index(wanted) + 1 :] if wanted in alike else alike
        self.remember(rejected=tuple(sorted({*self.choices.rejected, *later} - {wanted})))

    def model_path(self, sitting: str) -> Path:
        return self.path / sitting / MODEL

    def new_sitting(self, began: datetime) -> Path:
        name = f"{began:%Y-%m-%d_%H%M}"
        for path in (self.path / (name if n == 1 else f"{name}-{n}") for n in itertools.count(1)):
            try:
                path.mkdir()
            except FileExistsError:
                continue
            except OSError as error:
                raise InputError(explain_failure(error, path)) from error
            break
        return path
