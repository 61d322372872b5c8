"""Markers, the places that they come from, and the cues that they turn into."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.tasks import SHORTEST_STATED_S, TaskSet
from ..eeg.channels import listing

# A span that shows a preview or another task. It is no rest, but it spoils no trial.
NOT_REST = "BAD_not_rest"
EXPECT = "bci/expect "  # the daemon's note that a task's marker came, whose trial is not yet settled
SAME_INSTANT_S = 0.05
USUAL_TASK_S = 4.0
LONGEST_WAIT_S = 240.0  # of a live cue, for later markers to show what it was
LONGEST_LABEL = 60


@dataclass(frozen=True)
class CueOptions:
    """The command-line options of the same names."""

    tasks: TaskSet = field(default_factory=TaskSet)
    cue: str | None = None
    markers: str | None = None


class Event(NamedTuple):
    """A label at `onset` seconds from the first sample."""

    onset: float
    duration: float
    label: str


class Cue(NamedTuple):
    """A trial, in seconds."""

    onset: float
    duration: float
    task: int  # its position among the tasks, or their number for rest
    free_s: float = math.inf  # since the end of the trial before
    rest_s: float = math.inf  # how much of that may be rest, counted back from the preview if there is one
    preview_s: float = 0.0  # from its preview to its onset

    @property
    def stated_s(self) -> float | None:
        """Its length, if its duration gives that."""
        return self.duration if self.duration >= SHORTEST_STATED_S else None


@dataclass
class MarkerSource:
    """One place that may hold the cues: a file's annotations, or a column, channel, stream or field."""

    name: str
    kind: str
    events: list[Event]
    usual: bool = True  # its name or type says that it holds markers
    problem: str = ""  # why its events cannot be placed on the signal, and the cure
    own: bool | None = None  # whether it comes with this amplifier or with another; None if with neither

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}" if self.kind else f"the {self.name}"


def is_gap(event: Event) -> bool:
    """MNE marks joins as EDGE, EEGLAB as boundary, and BrainVision as New Segment."""
    label = event.label.casefold()
    return label.startswith(("edge", "new segment")) or label in ("boundary", "bad boundary")


def is_bad(event: Event) -> bool:
    return event.label.casefold().startswith("bad")


def is_marker(event: Event) -> bool:
    """Whether it may be a cue, as a gap, a bad span or a note of the daemon's may not."""
    return not (is_gap(event) or is_bad(event) or event.label.startswith("bci/"))


def label_counts(events: Iterable[Event], most: int = 30) -> str:
    counts = Counter(event.label[:LONGEST_LABEL] for event in events if is_marker(event))
    return listing([f"{label!r} × {count}" for label, count in counts.most_common()], most) or "no markers at all"


def describe(sources: list[MarkerSource]) -> str:
    return listing([f"{source} ({label_counts(source.events, 8)})" for source in sources], 12)
