"""One person's folder: their choices, and a folder for each sitting with its recording, model and summary."""

import itertools
import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, NonNegativeFloat, NonNegativeInt, ValidationError

from bci_online.base.errors import InputError
from bci_online.base.files import explain_failure
from bci_online.base.messages import SENSITIVITY
from bci_online.base.tasks import MOST_TASKS, TASK_NAME
from bci_online.eeg.channels import key
from bci_online.keeping.claims import PATIENCE_S, SUFFIX, Claim
from bci_online.keeping.files import WholeFile
from bci_online.keeping.keeper import Keeper
from bci_online.web.game import Flight
from bci_online.web.wishes import Wishes

from .source import Source

CHOICES, SUMMARY, MODEL, RECORDING = "choices.json", "summary.json", "model.bci", "recording_raw.fif"
TRIALS = "trials.csv"
STARTER = "starter"  # in place of a sitting's name
TaskName = Annotated[str, Field(pattern=f"^{TASK_NAME}$")]


class Choices(BaseModel):
    """What the page remembers."""

    source: Source | None = None
    tasks: tuple[TaskName, ...] = Field(default=(), max_length=MOST_TASKS)
    go_back_to: str | None = None  # a sitting, or STARTER; it holds until a new sitting has learnt something
    wishes: Wishes = Wishes()
    sensitivity: float = Field(default=1.0, ge=SENSITIVITY[0], le=SENSITIVITY[1])


class Hits(BaseModel):
    decoded: NonNegativeInt = 0
    trials: NonNegativeInt = 0


class Summary(BaseModel):
    """One sitting. Every figure comes from scores that were made before their trial was learnt from."""

    format_version: Literal[1] = 1
    began: datetime
    tasks: tuple[TaskName, ...] = Field(min_length=1, max_length=MOST_TASKS)
    amplifier: str
    simulated: bool
    channels: list[str]  # that the model needs
    started_from: str  # a sitting, or STARTER
    hits: dict[str, Hits] = Field(default_factory=dict)  # of the paced trials, by the cued task or rest
    learnt: NonNegativeInt = 0
    not_learnt: NonNegativeInt = 0
    cues: NonNegativeInt = 0  # of tasks; then those that a command answered, and answered correctly
    answered: NonNegativeInt = 0
    correct: NonNegativeInt = 0
    false_commands: NonNegativeInt = 0
    rest_s: NonNegativeFloat = 0.0
    games: list[tuple[int, int]] = Field(default_factory=list)  # each whole game's open gates and gates
    flights: list[Flight] = Field(default_factory=list)  # the same games, with their levels and points
    usable: bool = False  # of the model at the end


class Folder:
    """Only `choices.json` and the files of the sitting that is going on are written, and only with a `keeper`.

    The claim on `choices.json` stands for the whole folder.
    """

    def __init__(self, path: Path, keeper: Keeper | None = None) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder for this person's sittings.")
        path.mkdir(parents=True, exist_ok=True)
        if not os.access(path, os.W_OK):
            raise InputError(f"Cannot write to the folder {path}. Check its permissions, or name another.")
        self.path, claim = path, Claim(path / CHOICES)
        self._choices_file = WholeFile("What was chosen on the page", claim)
        if keeper:
            if not claim.take(PATIENCE_S):
                raise InputError(f"Another bci-start is using {path}. Stop it, or name a folder for another person.")
            keeper.keep(self._choices_file)
            for sitting in {mark.parent for mark in path.glob(f"*/.*{SUFFIX}")}:  # that was killed
                keeper.tidy(sitting)
        try:
            content = (path / CHOICES).read_bytes()
            self.choices = Choices.model_validate_json(content)
            self._choices_file.save(content)  # so that it comes back with a folder that vanishes
        except (OSError, ValidationError):  # the page simply asks again
            self.choices = Choices()

    def remember(self, **changes: object) -> None:
        self.choices = self.choices.model_copy(update=changes)
        self._choices_file.save(self.choices.model_dump_json(indent=1).encode())

    def sittings(self) -> tuple[dict[str, Summary], list[str]]:
        """The summaries by name, the oldest first, and the names of the sittings whose summaries cannot be read."""
        found, damaged = {}, []
        for file in sorted(self.path.glob(f"*/{SUMMARY}")):
            try:
                found[file.parent.name] = Summary.model_validate_json(file.read_bytes())
            except (OSError, ValidationError):
                damaged.append(file.parent.name)
        return dict(sorted(found.items(), key=lambda item: item[1].began.timestamp())), damaged

    def models_for(self, source: Source, tasks: Sequence[str] | None = None) -> list[str]:
        """The sittings whose models suit a cap, the latest first. A person and the simulated one never share any."""
        offered = set(map(key, source.channels))
        return [
            name
            for name, summary in reversed(self.sittings()[0].items())
            if (tasks is None or summary.tasks == tuple(tasks))
            and summary.simulated == source.simulated
            and offered.issuperset(map(key, summary.channels))
            and self.model_path(name).is_file()
        ]

    def origins(self, source: Source, tasks: Sequence[str]) -> list[str]:
        """The sittings to go on from, in order of preference. After them comes the starter."""
        wanted, names = self.choices.go_back_to, self.models_for(source, tasks)
        return [] if wanted == STARTER else sorted(names, key=lambda name: name != wanted)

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
