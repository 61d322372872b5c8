"""What a user can say about a recording."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..cues.events import CueOptions


@dataclass(frozen=True)
class ReadOptions(CueOptions):
    """The command-line options of the same names."""

    c3: str | None = None
    c4: str | None = None
    channels: Sequence[str] | None = None
    rate: float | None = None
    unit: str | float | None = None
    stream: str | None = None
