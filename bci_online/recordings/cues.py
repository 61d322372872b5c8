"""Which events ask for the left hand and which for the right."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..inputs.channels import listing
from .options import ReadOptions
from .recording import Event, Recording, is_gap

HANDS = ("left", "right")
_KNOWN = {
    spelling.format(hand): hand
    for hand, code in zip(HANDS, ("769", "770"), strict=True)
    for spelling in ("{}", "{}hand", "hand{}", "{}fist", "ovtkgdf{}", "gdf{}", code)
}


class Cue(NamedTuple):
    onset: float
    duration: float
    hand: int  # 0 left, 1 right


def _plain(label: str) -> str:
    """One spelling for `2`, `2.000` and `Stimulus/S  2`, and for `Left hand` and `left_hand`."""
    text = re.sub(r"^(stimulus|comment|marker)/", "", label.strip().casefold())
    number = re.fullmatch(r"(?:s\s*)?0*(\d+)(?:[.,]0*)?", text)
    return number[1] if number else re.sub(r"[\s_/-]", "", text)


def hand_of(label: str, left: str | None = None, right: str | None = None) -> str | None:
    """The hand a label asks for. Codes such as 1 or T1 differ between labs and are never guessed."""
    given, plain = {"left": left, "right": right}, _plain(label)
    for hand, name in given.items():
        if name is not None and _plain(name) == plain:
            return hand
    known = _KNOWN.get(plain)
    return known if known and given[known] is None else None


def label_counts(events: list[Event]) -> str:
    counts = Counter(event.label for event in events if not is_gap(event))
    return listing([f"{label!r} × {count}" for label, count in counts.most_common()], 30) or "no markers at all"


def find_cues(recording: Recording, options: ReadOptions) -> list[Cue]:
    """The recording's cues in order, which may be none."""
    if options.left is not None and options.right is not None and _plain(options.left) == _plain(options.right):
        raise InputError(f"--left and --right are both {options.left!r}. Give each hand its own label.")
    cues: list[Cue] = []
    for event in recording.events:
        hand = hand_of(event.label, options.left, options.right)
        if hand is None:
            continue
        cue = Cue(event.onset, event.duration, HANDS.index(hand))
        # The same cue may be both an annotation and a trigger.
        if cues and cue.hand == cues[-1].hand and cue.onset - cues[-1].onset < 0.05:
            cues[-1] = cues[-1]._replace(duration=max(cue.duration, cues[-1].duration))
        else:
            cues.append(cue)
    return _one_per_trial(cues, recording.name, options.cue)


def _one_per_trial(cues: list[Cue], name: str, which: str | None) -> list[Cue]:
    for skip in (0, 1):  # the recording may begin between a preview and its start
        pairs = list(zip(cues[skip::2], cues[skip + 1 :: 2], strict=False))
        if len(pairs) < 3 or any(first.hand != second.hand for first, second in pairs):
            continue
        if which:
            return [pair[which == "second"] for pair in pairs]
        steps = np.diff([cue.onset for cue in cues[skip:]])
        within, between = np.median(steps[::2]), np.median(steps[1::2])
        if abs(within - between) > 0.2 * between and len({cue.hand for cue in cues}) == 2:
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
        "Name the labels with --left LABEL --right LABEL, or record cued trials with bci-record."
    )
