"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..cues.events import NOT_REST, Event, MarkerSource, is_bad, is_gap
from ..eeg.channels import name_hand_channels
from .options import ReadOptions

# Events that `bci-serve --record` leaves, so that `bci-decode` can do as the daemon did.
GAP, RESTART, HOLD, RELEASE, SETTING = "EDGE gap", "EDGE restart", "bci/hold", "bci/release", "bci/set "
CUE, VOID, END, LEARNT = "bci/cue ", "bci/void ", "bci/end", "bci/learnt"


@dataclass
class Recording:
    """`signal` is (channels, samples) in microvolts. `left_out` says which channels are not usable EEG, and why.

    `events` holds the gaps, the bad spans, and the markers of the one of `sources` that is named by `cue_source`.
    """

    name: str
    signal: np.ndarray
    rate: float
    channels: list[str]
    events: list[Event] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    labelled: bool = True  # False if the file names no channel
    unit_known: bool = True
    session: str = ""
    sources: list[MarkerSource] = field(default_factory=list)
    cue_source: str = ""
    marker_advice: str = ""  # what to try if the cues are not found
    task_s: float | None = None  # the length of a trial, where a data set vouches for it
    positions: dict[str, Any] = field(default_factory=dict)  # by the file's own labels: right, front and up

    @property
    def seconds(self) -> float:
        return self.signal.shape[1] / self.rate

    @property
    def eeg(self) -> list[int]:
        """Return the rows of the usable EEG channels."""
        return [row for row, name in enumerate(self.channels) if name not in self.left_out]

    def with_hand_channels(self, options: ReadOptions, c3: str, c4: str) -> list[str]:
        """Return the channels' names, with those that --c3 and --c4 pick called `c3` and `c4`."""
        return name_hand_channels(self.channels, {c3: options.c3, c4: options.c4})

    def sample_at(self, seconds: float) -> int:
        return int(np.clip(round(seconds * self.rate), 0, self.signal.shape[1]))

    def bad_spans(self) -> list[Event]:
        """Return the spans that must not be learnt from."""
        return [event for event in self.events if is_bad(event) and not is_gap(event) and event.label != NOT_REST]

    def gaps(self) -> list[int]:
        """Return the samples that do not follow on from the one before."""
        return sorted({self.sample_at(event.onset) for event in self.events if is_gap(event)})


def numbered_channels(count: int) -> list[str]:
    """Return stand-ins for labels that a file does not have."""
    return [f"Channel {number}" for number in range(1, count + 1)]
