"""What a user can say about a recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..cues.events import CueOptions

if TYPE_CHECKING:
    from ..eeg.montages import Montage


@dataclass(frozen=True)
class ReadOptions(CueOptions):
    """The command-line options of the same names."""

    c3: str | None = None
    c4: str | None = None
    channels: Sequence[str] | None = None
    rate: float | None = None
    unit: str | float | None = None
    stream: str | None = None
    montage: "Montage | None" = None
