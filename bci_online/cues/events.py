"""Markers, the places that they come from, and the cues that they turn into."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.errors import InputError
from ..base.tasks import REST, SHORTEST_STATED_S, TaskSet, plain_label
from ..eeg.channels import listing

# A span that shows a preview or another task. It is no rest, but it spoils no trial.
NOT_REST = "BAD_not_rest"
EXPECT = "bci/expect "  # the daemon's note that a task's marker came, whose trial is not yet settled
SAME_INSTANT_S = 0.05
REPEAT_S = 0.3  # a marker this soon after the same one repeats it
USUAL_TASK_S = 4.0
LONGEST_WAIT_S = 60.0  # a live trial reaches the engine at most this long after its cue
LONGEST_LABEL = 60
# MNE takes every label that begins with "bad" or "edge" for such a span, but a cue may be called "badminton".
_BAD = re.compile(
    r"[Bb]ad(?![a-z])|(?i:bad(?![a-z]{2})|bad(seg|span|chan|trial|epoch|data|blink|eye|mus|move|art|acq))"
)
_GAP = re.compile(r"edge(?![a-z])|new segment|(bad )?boundary$", re.I)


@dataclass(frozen=True)
class CueOptions:
    """The command-line options of the same names."""

    tasks: TaskSet = field(default_factory=TaskSet)
    cue: str | None = None
    markers: str | None = None
    end: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.end is not None and (task := self.tasks.cued_by(self.end)) not in (None, REST):
            raise InputError(f"--end {self.end!r} is the cue of the task {task}. Give the end a label of its own.")

    def is_end(self, label: str) -> bool:
        return self.end is not None and plain_label(label) == plain_label(self.end)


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
        """Return the task's length, or None if the duration is too short to be that."""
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
    one_per_trial: bool = False  # each marker is known to be a trial, as each of the page's is

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}" if self.kind else f"the {self.name}"


def is_gap(event: Event) -> bool:
    """MNE marks joins as EDGE, EEGLAB as boundary, and BrainVision as New Segment."""
    return bool(_GAP.match(event.label))


def is_bad(event: Event) -> bool:
    return bool(_BAD.match(event.label))


def is_marker(event: Event) -> bool:
    """Return whether the event may be a cue. Gaps, bad spans and the daemon's notes may not."""
    return not (is_gap(event) or is_bad(event) or event.label.startswith("bci/"))


def label_counts(events: Iterable[Event], most: int = 30) -> str:
    counts = Counter(event.label[:LONGEST_LABEL] for event in events if is_marker(event))
    return listing([f"{label!r} × {count}" for label, count in counts.most_common()], most) or "no markers at all"


def describe(sources: list[MarkerSource]) -> str:
    return listing([f"{source} ({label_counts(source.events, 8)})" for source in sources], 12)
