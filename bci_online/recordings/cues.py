"""A recording's trials: its markers go to `cues` all at once, and are checked against its signal."""

import itertools
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.errors import InputError
from ..base.tasks import SHORTEST_STATED_S
from ..cues.events import Cue, Event, MarkerSource, describe, is_gap, is_marker, label_counts
from ..cues.sources import choose_source
from ..cues.trials import find_trials, other_cues
from ..eeg.channels import listing
from .options import ReadOptions
from .recording import Recording


@dataclass
class CuedTrials:
    """One cue a trial, the spans that the other markers rule out as rest, and notes for the user."""

    cues: list[Cue]
    not_rest: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def cue_events(recording: Recording, options: ReadOptions) -> list[Event]:
    """Return the markers to look for cues in, in order. The options may differ from those the file was read with."""
    return _markers_of(choose_source(recording.sources, options, recording.name), recording)


def _markers_of(source: MarkerSource | None, recording: Recording) -> list[Event]:
    if source and source.problem:
        raise InputError(f"{recording.name}: {source.problem}")
    if source and str(source) != recording.cue_source:
        return sorted(source.events, key=lambda event: event.onset)
    return [event for event in recording.events if is_marker(event)]


def find_cues(recording: Recording, options: ReadOptions) -> list[Cue]:
    """Return the recording's cues in order, which may be none. Raises InputError if they cannot be trials."""
    return cued_trials(recording, options).cues


def find_rest(recording: Recording, options: ReadOptions) -> list[Cue]:
    """Return the cued rest trials and spans, in order."""
    return [rest.cue for rest in find_trials(cue_events(recording, options), replace(options, cue="all")).rests]


def cued_trials(recording: Recording, options: ReadOptions) -> CuedTrials:
    source = choose_source(recording.sources, options, recording.name)
    markers = [e for e in _markers_of(source, recording) if options.tasks.cued_by(e.label) or options.is_end(e.label)]
    # The markers on the two sides of a gap, as of two epochs, never belong to one trial.
    events = sorted([*filter(is_gap, recording.events), *markers], key=lambda event: event.onset)
    if options.cue is None and (recording.task_s or (source and source.one_per_trial)):
        options = replace(options, cue="all")
    try:
        return _trials(events, recording, options)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None


def _trials(events: list[Event], recording: Recording, options: ReadOptions) -> CuedTrials:
    every = find_trials(events, replace(options, cue="all", end=None))
    if not (cues := [marker.cue for marker in every.markers]):
        return CuedTrials([])
    _check_times(cues, recording)
    if not every.question and (split := _split_neighbours(cues, [rest.cue for rest in every.rests], recording.rate)):
        note = f"Neighbouring trials of one task share a label; they were split every {split[0].duration:g} s."
        return CuedTrials(split, notes=[note])
    finder = find_trials(events, options)
    if finder.question:
        raise InputError(finder.question)
    candidates = [marker for marker in finder.markers if marker.starts_trial or marker.problem]
    problems = Counter(filter(None, map(finder.problem, candidates)))
    if problems.total() == len(candidates):
        raise InputError(f"no trial can be used. Of the first, {next(iter(problems))}. Check --cue and --end.")
    notes = [f"Markers that were not used as a trial, because {why}: {count}." for why, count in problems.items()]
    return CuedTrials([marker.cue for marker in candidates if not finder.problem(marker)], finder.not_rest(), notes)


def _split_neighbours(cues: list[Cue], rest: list[Cue], rate: float) -> list[Cue] | None:
    """Split held labels into trials of one length, if they lie end to end and some look twice as long."""
    shortest = min(cue.duration for cue in cues)
    if shortest < SHORTEST_STATED_S or len(cues) < 4:
        return None
    counts = [round(cue.duration / shortest) for cue in cues]
    spans = sorted((cue.onset, cue.onset + cue.duration) for cue in (*cues, *rest))
    exact = all(abs(cue.duration - n * shortest) * rate < 1.5 for cue, n in zip(cues, counts, strict=True))
    end_to_end = all(abs(start - stop) * rate < 1.5 for (_, stop), (start, _) in itertools.pairwise(spans))
    # A held label cannot follow itself, so cues that do were listed one by one.
    held = all(a.task != b.task or b.onset > a.onset + a.duration + 1 for a, b in itertools.pairwise(cues))
    if not (exact and end_to_end and held and max(counts) > 1 and counts.count(1) > 1):
        return None
    pairs = zip(cues, counts, strict=True)
    return [Cue(cue.onset + k * shortest, shortest, cue.task) for cue, count in pairs for k in range(count)]


def _check_times(cues: list[Cue], recording: Recording) -> None:
    onsets = np.array([cue.onset for cue in cues])
    if len(cues) > 1 and (outside := int(((onsets < 0) | (onsets > recording.seconds)).sum())) > 0.75 * len(cues):
        raise InputError(
            f"{outside} of {len(cues)} cues lie outside its {recording.seconds:.0f} s of signal. "
            "Their onsets must be seconds from the first sample."
        )


def other_cues_note(recordings: list[Recording], options: ReadOptions) -> str:
    """Return a sentence about the markers that look like cues and are not used, if there are any."""
    events = [event for recording in recordings for event in recording.events]
    if not (unused := other_cues(events, options.tasks)):
        return ""
    return (
        f"Some markers look like cues but are not used: {label_counts(unused, 8)}. "
        "To use them, name every task with --task NAME or --task NAME=LABEL."
    )


def missing_cues(recordings: list[Recording], what: str) -> InputError:
    """Return the error for recordings that lack `what`."""
    events = [event for recording in recordings for event in recording.events]
    others = {str(source): source for r in recordings for source in r.sources if str(source) != r.cue_source}
    held = label_counts(events) if any(map(is_marker, events)) or not others else "no markers under a usual name"
    elsewhere = f" If the cues are elsewhere, add --markers NAME: {describe(list(others.values()))}." if others else ""
    elsewhere += next((f" {r.marker_advice}" for r in recordings if r.marker_advice), "")
    return InputError(
        f"Found no {what} in {listing([r.name for r in recordings], 4)}, which holds {held}. Name the labels with "
        f"--left LABEL --right LABEL or --task NAME=LABEL, or record cued trials with bci-record.{elsewhere}"
    )
