"""What a user can say about a recording."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..base.tasks import TaskSet


@dataclass(frozen=True)
class ReadOptions:
    """The command-line options of the same names."""

    tasks: TaskSet = field(default_factory=TaskSet)
    c3: str | None = None
    c4: str | None = None
    cue: str | None = None
    channels: Sequence[str] | None = None
    rate: float | None = None
    unit: str | float | None = None
    stream: str | None = None
    markers: str | None = None
