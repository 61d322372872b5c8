"""Which events ask for which task, and whether they make sense as trials."""

import difflib
import itertools
from dataclasses import dataclass, field

import numpy as np

from ..base.errors import InputError
from ..base.tasks import REST, plain_label, usual_task
from ..eeg.channels import listing
from .options import ReadOptions
from .recording import NOT_REST, Event, Recording, is_marker
from .repeated_cues import IMPLAUSIBLE, LONGEST_PREVIEW_S, UNLIKELY, Cue, are_whole_trials, find_grouping
from .sources import SAME_INSTANT_S, cue_events, describe, label_counts

__all__ = ["Cue", "find_cues", "find_rest", "label_counts", "missing_cues", "other_cues_note"]

USUAL_TASK_S = 4.0
SHORTEST_TASK_S = 2.0  # a shorter duration is that of the cue on the screen


@dataclass
class CuedTrials:
    """One cue a trial, the spans that the other markers rule out as rest, and what was made of the markers."""

    cues: list[Cue]
    not_rest: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_cues(recording: Recording, options: ReadOptions) -> list[Cue]:
    """The recording's cues in order, which may be none. Raises InputError if they cannot be trials."""
    return cued_trials(recording, options).cues


def find_rest(recording: Recording, options: ReadOptions) -> list[Event]:
    """The cued rest trials and spans, in order."""
    return [event for event in cue_events(recording, options) if options.tasks.cued_by(event.label) == REST]


def cued_trials(recording: Recording, options: ReadOptions) -> CuedTrials:
    cues = _marked(recording, options)
    if not cues:
        return CuedTrials([])
    _check_times(cues, recording)
    if split := _split_neighbours(cues, find_rest(recording, options), recording.rate):
        note = f"Neighbouring trials of one task share a label; they were split every {split[0].duration:g} s."
        return CuedTrials(split, notes=[note])
    return _one_per_trial(cues, recording.name, options.cue)


def _marked(recording: Recording, options: ReadOptions) -> list[Cue]:
    cues: list[Cue] = []
    events, names = cue_events(recording, options), options.tasks.names
    meanings = {label: options.tasks.cued_by(label) for label in {event.label for event in events}}
    last = -np.inf
    for event in events:
        if (name := meanings[event.label]) is None or name == REST:
            continue
        cue = Cue(event.onset, event.duration, names.index(name))
        if cue.onset - last >= SAME_INSTANT_S:
            cues.append(cue)
        elif cue.task == cues[-1].task:  # two spellings of one cue, or a marker sent with every frame
            longest = max(cue.onset + cue.duration - cues[-1].onset, cues[-1].duration)
            cues[-1] = cues[-1]._replace(duration=longest)
        else:
            raise InputError(
                f"{recording.name}: {names[cues[-1].task]} and {name} are both cued at {cue.onset:.2f} s. Check the "
                "labels with bci-calibrate --inspect, and choose others with --task, or another source with --markers."
            )
        last = cue.onset
    return cues


def _check_times(cues: list[Cue], recording: Recording) -> None:
    onsets = np.array([cue.onset for cue in cues])
    if len(cues) > 1 and (outside := int(((onsets < 0) | (onsets > recording.seconds)).sum())) > 0.75 * len(cues):
        raise InputError(
            f"{recording.name}: {outside} of {len(cues)} cues lie outside its {recording.seconds:.0f} s of signal. "
            "Their onsets must be seconds from the first sample."
        )
    if recording.rate_assumed and len(cues) > 2 and (spacing := np.median(np.diff(onsets))) < 5:
        raise InputError(
            f"{recording.name}: the time column goes up by 1 a row. As milliseconds at 1000 Hz, that puts the cues "
            f"only {spacing:.1f} s apart, so it may hold sample numbers. Give the rate with --rate."
        )


def _split_neighbours(cues: list[Cue], rest: list[Event], rate: float) -> list[Cue] | None:
    """Where trials of one length lie end to end under a held label, two of one task look like a long one."""
    shortest = min(cue.duration for cue in cues)
    if shortest < SHORTEST_TASK_S or len(cues) < 4:
        return None
    counts = [round(cue.duration / shortest) for cue in cues]
    spans = sorted((onset, onset + duration) for onset, duration, _ in (*cues, *rest))
    exact = all(abs(cue.duration - n * shortest) * rate < 1.5 for cue, n in zip(cues, counts, strict=True))
    end_to_end = all(abs(start - stop) * rate < 1.5 for (_, stop), (start, _) in itertools.pairwise(spans))
    # A held label cannot follow itself, so cues that do were listed one by one.
    held = all(a.task != b.task or b.onset > a.onset + a.duration + 1 for a, b in itertools.pairwise(cues))
    if not (exact and end_to_end and held and max(counts) > 1 and counts.count(1) > 1):
        return None
    pairs = zip(cues, counts, strict=True)
    return [Cue(cue.onset + k * shortest, shortest, cue.task) for cue, count in pairs for k in range(count)]


def _one_per_trial(cues: list[Cue], name: str, which: str | None) -> CuedTrials:
    if which == "all":
        return CuedTrials(cues)
    found = find_grouping(cues)
    if found is None:
        if which:
            raise InputError(
                f"{name}: --cue {which} needs every class marker twice, and here they are not. Drop --cue."
            )
        return CuedTrials(cues)
    if which is None and are_whole_trials(cues, found):
        return CuedTrials(cues)
    if which is None:
        often = "twice" if found.size == 2 else f"{found.size} times"
        seen = f"each class marker comes {often}, {found.step:.1f} s apart, as a preview and a start would."
        if found.chance < IMPLAUSIBLE:
            raise InputError(
                f"{name}: {seen} Say which one starts the imagery: --cue first or --cue second. "
                "If each is a trial of its own, use --cue all."
            )
        doubtful = found.chance <= UNLIKELY and found.step <= LONGEST_PREVIEW_S
        note = f"Every marker is taken as a trial, though {seen} If so, use --cue first or --cue second."
        return CuedTrials(cues, notes=[note] if doubtful else [])
    trials, whole = CuedTrials([]), found.whole
    for group in whole:
        cue = group[0 if which == "first" else 1]
        trials.cues.append(cue)
        if which == "second":
            trials.not_rest.append(Event(group[0].onset, cue.onset - group[0].onset, NOT_REST))
        later = [marker for marker in group if marker.onset > cue.onset and marker.duration >= 1]
        trials.not_rest += [Event(marker.onset, marker.duration, NOT_REST) for marker in later]
    strays = [marker for group in found.groups if group not in whole for marker in group]
    trials.not_rest += [Event(marker.onset, found.step + USUAL_TASK_S, NOT_REST) for marker in strays]
    if strays:
        trials.notes.append(f"Class markers that lack their twin were not used: {len(strays)}.")
    return trials


def other_cues(events: list[Event], options: ReadOptions) -> list[Event]:
    """Markers that cue none of the chosen tasks, but look like a task or like a misspelling of a chosen one."""
    spellings = [plain_label(task.cue or task.name) for task in options.tasks.tasks]
    words = [word for word in spellings if len(word) > 3 and word.isalpha()]

    def looks_like_a_task(label: str) -> bool:
        plain = plain_label(label)
        close = any(word in plain for word in words) or bool(difflib.get_close_matches(plain, words, 1, 0.75))
        return options.tasks.cued_by(label) is None and (usual_task(label) not in (None, REST) or close)

    labels = set(filter(looks_like_a_task, {event.label for event in events if is_marker(event)}))
    return [event for event in events if event.label in labels]


def other_cues_note(recordings: list[Recording], options: ReadOptions) -> str:
    """A sentence about the cues that look like tasks and are not used; empty if there are none."""
    unused = [event for recording in recordings for event in other_cues(recording.events, options)]
    if not unused:
        return ""
    return (
        f"Some markers look like cues but are not used: {label_counts(unused, 8)}. "
        "To use them, name every task with --task NAME or --task NAME=LABEL."
    )


def missing_cues(recordings: list[Recording], what: str) -> InputError:
    """The error for recordings that lack `what`."""
    events = [event for recording in recordings for event in recording.events]
    others = {str(source): source for r in recordings for source in r.sources if str(source) != r.cue_source}
    held = label_counts(events) if any(map(is_marker, events)) or not others else "no markers under a usual name"
    elsewhere = f" If the cues are elsewhere, add --markers NAME: {describe(list(others.values()))}." if others else ""
    return InputError(
        f"Found no {what} in {listing([r.name for r in recordings], 4)}, which holds {held}. Name the labels with "
        f"--left LABEL --right LABEL or --task NAME=LABEL, or record cued trials with bci-record.{elsewhere}"
    )
