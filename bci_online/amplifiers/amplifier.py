"""What the daemon and the recorder need of an amplifier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np


@dataclass(frozen=True)
class StreamLayout:
    """What a stream says about itself. Labels are empty where it gives none."""

    name: str
    labels: list[str]
    rate: float
    unit: str = ""
    counts: bool = False  # the values are integers
    speed: float = 1.0  # of a replay, against real time
    positions: Sequence[list[float] | None] = ()  # of each channel, if it gives any: to the right, to the front and up


@dataclass(frozen=True)
class SeenStream:
    """A stream in sight, for a person to choose from. `dataclasses.asdict` makes it JSON."""

    name: str
    pick: str  # what `--stream` must say to get this stream and no other
    type: str
    labels: list[str]  # one for each channel; empty where it gives none or has a problem
    rate: float  # 0 if it declares none
    problem: str = ""  # why it cannot be used, whatever the model
    by_default: bool = False  # it is the one used without `--stream`

    def describe(self) -> str:
        facts = [f"type {self.type!r}", f"{len(self.labels)} channels at {self.rate:g} Hz"]
        if self.pick != self.name:
            facts.append(f"id {self.pick!r}")
        return f"{self.name!r} ({', '.join(facts)})"


class Connection(Protocol):
    """An open stream."""

    layout: StreamLayout

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return samples, (n, channels), and their times on the LSL clock, as soon as there are any.

        It may instead wait until there are `wanted`. Raises ConnectionError once the stream is gone.
        """

    def close(self) -> None: ...


class Amplifier(Protocol):
    """Finds a stream. Its methods may block for a second or two; they run beside the main loop."""

    def connect(self, check: Callable[[StreamLayout], object]) -> Connection:
        """Open the stream if `check` accepts its layout. Raises InputError to say why there is none yet."""

    def in_sight(self) -> bool:
        """Return whether the stream opened last may still resume."""

    def survey(self) -> list[SeenStream]:
        """Return each stream in sight. Raises InputError if none is."""
