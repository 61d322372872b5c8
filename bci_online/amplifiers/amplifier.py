"""What the daemon and the recorder need of an amplifier."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class Layout:
    """What a stream says about itself. Labels are empty where it gives none."""

    name: str
    labels: list[str]
    rate: float
    unit: str = ""
    counts: bool = False  # the values are integers
    speed: float = 1.0  # of a replay, against real time


class Connection(Protocol):
    """An open stream."""

    layout: Layout

    def pull(self, timeout: float) -> tuple[np.ndarray, np.ndarray]:
        """Samples, (n, channels), and their times on the LSL clock, as soon as there are any.

        Raises ConnectionError once the stream is gone.
        """

    def close(self) -> None: ...


class Amplifier(Protocol):
    """Finds a stream. Its methods may block for a second or two; they run beside the main loop."""

    def connect(self, check: Callable[[Layout], object]) -> Connection:
        """Open the stream if `check` accepts its layout. Raises InputError to say why there is none yet."""

    def in_sight(self) -> bool:
        """Whether the stream opened last may still resume."""

    def survey(self) -> list[tuple[str, Layout | str]]:
        """Each stream in sight: a description, and its layout or why it has none. Raises InputError if none is."""
