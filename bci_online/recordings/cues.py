"""Which events ask for which task."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..eeg.channels import listing
from ..errors import InputError
from ..tasks import REST
from .options import ReadOptions
from .recording import Event, Recording, is_gap


class Cue(NamedTuple):
    onset: float
    duration: float
    task: int  # its position among the options' tasks


def label_counts(events: list[Event]) -> str:
    counts = Counter(event.label for event in events if not is_gap(event))
    return listing([f"{label!r} × {count}" for label, count in counts.most_common()], 30) or "no markers at all"


def find_cues(recording: Recording, options: ReadOptions) -> list[Cue]:
    """The recording's cues in order, which may be none."""
    cues: list[Cue] = []
    for event in recording.events:
        name = options.tasks.cued_by(event.label)
        if name is None or name == REST:
            continue
        cue = Cue(event.onset, event.duration, options.tasks.names.index(name))
        # The same cue may be both an annotation and a trigger.
        if cues and cue.task == cues[-1].task and cue.onset - cues[-1].onset < 0.05:
            cues[-1] = cues[-1]._replace(duration=max(cue.duration, cues[-1].duration))
        else:
            cues.append(cue)
    return _one_per_trial(cues, recording.name, options.cue)


def find_rest(recording: Recording, options: ReadOptions) -> list[Event]:
    """The cued rest trials and spans, in order."""
    return [event for event in recording.events if options.tasks.cued_by(event.label) == REST]


def _one_per_trial(cues: list[Cue], name: str, which: str | None) -> list[Cue]:
    for skip in (0, 1):  # the recording may begin between a preview and its start
        pairs = list(zip(cues[skip::2], cues[skip + 1 :: 2], strict=False))
        if len(pairs) < 3 or any(first.task != second.task for first, second in pairs):
            continue
        if which:
            return [pair[which == "second"] for pair in pairs]
        steps = np.diff([cue.onset for cue in cues[skip:]])
        within, between = np.median(steps[::2]), np.median(steps[1::2])
        if abs(within - between) > 0.2 * between and len({cue.task for cue in cues}) >= 2:
            raise InputError(
                f"{name}: each class marker comes twice, {within:.1f} s apart, as a preview and a start would. "
                "Say which one starts the imagery: --cue first or --cue second."
            )
    if which and cues:
        raise InputError(f"{name}: --cue {which} needs every class marker twice, and here they are not. Drop --cue.")
    return cues


def missing_cues(recordings: list[Recording], what: str) -> InputError:
    """The error for recordings that lack `what`."""
    events = [event for recording in recordings for event in recording.events]
    return InputError(
        f"Found no {what} in {listing([r.name for r in recordings], 4)}, which holds {label_counts(events)}. "
        "Name the labels with --left LABEL --right LABEL or --task NAME=LABEL, or record cued trials with bci-record."
    )
