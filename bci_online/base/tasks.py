"""Mental tasks, and the labels that cue them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

from .errors import InputError

HANDS = ("left", "right")
REST = "rest"
MOST_TASKS = 4
SHORTEST_STATED_S = 2.0  # a shorter duration is that of the cue on the screen, not of the task
TASK_NAME = r"\w[\w-]{0,31}"

# As `plain_label` spells them. The numbers are GDF's event codes.
USUAL_LABELS = {
    "left": ("left", "lefthand", "handleft", "leftfist", "ovtkgdfleft", "gdfleft", "769"),
    "right": ("right", "righthand", "handright", "rightfist", "ovtkgdfright", "gdfright", "770"),
    "feet": ("feet", "foot", "bothfeet", "legs", "ovtkgdffoot", "gdffoot", "771"),
    "tongue": ("tongue", "ovtkgdftongue", "gdftongue", "772"),
    "hands": ("hands", "bothhands", "bothhand", "fists", "bothfists"),
    REST: ("rest", "idle"),
}
_USUAL_TASKS = {label: name for name, labels in USUAL_LABELS.items() for label in labels}
_PREFIX = re.compile(r"^(stimulus|comment|marker)/")
_NUMBER = re.compile(r"(?:s\s*|\+)?(-?)0*(\d+)(?:[.,]0*)?")
_SEPARATORS = re.compile(r"[\s_/-]")

TaskChoices = Mapping[str, str | None] | Sequence[str] | str | None


@lru_cache(maxsize=2**16)
def plain_label(label: str) -> str:
    """Return one spelling for `2`, `2.000` and `Stimulus/S  2`, and one for `Left hand` and `left_hand`."""
    text = _PREFIX.sub("", _visible(label).strip(" '\"").casefold())
    if number := _NUMBER.fullmatch(text):
        return number[1] + number[2]
    return _SEPARATORS.sub("", text).strip(".,;:!'\"")


def _visible(text: str) -> str:
    """Return the text with one form of each letter, space and minus sign, and without invisible marks."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip()
    return "".join(letter for letter in text if unicodedata.category(letter) != "Cf")


def code_label(code: object) -> str:
    """Return the label of a marker that is a number or text."""
    return f"{code:.12g}" if isinstance(code, int | float) else str(code)


def class_names(tasks: tuple[str, ...]) -> tuple[str, ...]:
    """Return the classes that a model of these tasks tells apart."""
    return tasks if len(tasks) > 1 else (*tasks, REST)


def usual_label(task: str) -> str:
    """Return the label under which this project sends a task's cue."""
    return f"{task}_hand" if task in HANDS else task


def usual_task(label: str) -> str | None:
    """Return the task, or rest, that a label means in any lab. Codes such as 1 or T1 are never guessed."""
    return _USUAL_TASKS.get(plain_label(label))


@dataclass(frozen=True)
class Task:
    """A named mental task. Without a `cue`, the usual spellings of its name cue it."""

    name: str
    cue: str | None = None

    @property
    def spellings(self) -> tuple[str, ...]:
        """Return the labels that cue it, as `plain_label` spells them."""
        if self.cue is not None:
            return (plain_label(self.cue),)
        return (plain_label(self.name), *USUAL_LABELS.get(plain_label(self.name), ()))


@dataclass(frozen=True)
class TaskSet:
    """One to four tasks, and rest."""

    tasks: tuple[Task, ...] = (Task("left"), Task("right"))
    rest: Task = Task(REST)

    def __post_init__(self) -> None:
        if not 1 <= len(self.tasks) <= MOST_TASKS:
            raise InputError(f"There are {len(self.tasks)} tasks. Give --task one to {MOST_TASKS} times.")
        for name in self.names:
            if name.casefold() == REST:
                raise InputError("Rest is not a task: every model has it. Name its cue with --rest LABEL.")
            if not re.fullmatch(TASK_NAME, name):
                raise InputError(f"{name!r} cannot name a task. Use up to 32 letters, digits, - and _.")
            if self.names.count(name) > 1:
                raise InputError(f"The task {name} is given twice. Give each task once.")
        owners: dict[str, str] = {}
        for task in (*self.tasks, self.rest):
            if task.cue is not None and (other := owners.setdefault(plain_label(task.cue), task.name)) != task.name:
                raise InputError(f"The cues for {other} and {task.name} are both {task.cue!r}. Give each its own.")

    @classmethod
    def chosen(
        cls, tasks: TaskChoices = None, left: str | None = None, right: str | None = None, rest: str | None = None
    ) -> Self:
        """Read the options. `tasks` maps names to cues, or lists `NAME=LABEL` and `NAME` as --task takes them."""
        given = [Task(name, cue) for name, cue in zip(HANDS, (left, right), strict=True) if cue is not None]
        if isinstance(tasks, Mapping):
            given += [Task(name, None if cue is None else str(cue)) for name, cue in tasks.items()]
        elif tasks:
            parts = [text.partition("=") for text in ([tasks] if isinstance(tasks, str) else tasks)]
            given += [Task(name.strip(), cue or None) for name, _, cue in parts]
        if not given or (not tasks and rest is None):  # --left alone leaves the right hand to its usual spellings
            given = [Task("left", left), Task("right", right)]
        if [task.name for task in given] == ["right", "left"]:
            given.reverse()
        return cls(tuple(given), Task(REST, rest))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(task.name for task in self.tasks)

    def cued_by(self, label: str) -> str | None:
        """Return the task that `label` asks for, REST, or None. A given cue outranks a usual spelling."""
        return self._meanings.get(plain_label(label))

    @cached_property
    def _meanings(self) -> dict[str, str]:
        ranked = sorted((*self.tasks, self.rest), key=lambda task: task.cue is None)
        return {label: task.name for task in reversed(ranked) for label in task.spellings}

    def label_of(self, name: str) -> str:
        """Return a label that cues this task, or rest."""
        return next((task.cue for task in (*self.tasks, self.rest) if task.name == name), None) or usual_label(name)

    def for_model(self, names: Sequence[str]) -> Self:
        """Return a model's tasks, with the cues that were given here for them."""
        cues = {task.name: task.cue for task in self.tasks}
        for name, cue in cues.items():
            if cue is not None and name not in names:
                raise InputError(f"The model has no task {name}. Its tasks are {', '.join(names)}.")
        return type(self)(tuple(Task(name, cues.get(name)) for name in names), self.rest)
