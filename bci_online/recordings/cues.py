"""A recording's trials: its markers go to `cues` all at once, and are checked against its signal."""

import numpy as np

from ..base.errors import InputError
from ..cues.events import Cue, Event, describe, is_marker, label_counts
from ..cues.sources import choose_source
from ..cues.trials import CuedTrials, marked_cues, one_per_trial, other_cues, split_neighbours
from ..eeg.channels import listing
from .options import ReadOptions
from .recording import Recording


def cue_events(recording: Recording, options: ReadOptions) -> list[Event]:
    """The markers to look for cues in, in order. The options may differ from those that the file was read with."""
    source = choose_source(recording.sources, options, recording.name)
    if source and source.problem:
        raise InputError(f"{recording.name}: {source.problem}")
    if source and str(source) != recording.cue_source:
        return sorted(source.events, key=lambda event: event.onset)
    return [event for event in recording.events if is_marker(event)]


def find_cues(recording: Recording, options: ReadOptions) -> list[Cue]:
    """The recording's cues in order, which may be none. Raises InputError if they cannot be trials."""
    return cued_trials(recording, options).cues


def find_rest(recording: Recording, options: ReadOptions) -> list[Cue]:
    """The cued rest trials and spans, in order."""
    return marked_cues(cue_events(recording, options), options.tasks, rest=True)


def cued_trials(recording: Recording, options: ReadOptions) -> CuedTrials:
    events = cue_events(recording, options)
    try:
        if not (cues := marked_cues(events, options.tasks)):
            return CuedTrials([])
        _check_times(cues, recording)
        if split := split_neighbours(cues, marked_cues(events, options.tasks, rest=True), recording.rate):
            note = f"Neighbouring trials of one task share a label; they were split every {split[0].duration:g} s."
            return CuedTrials(split, notes=[note])
        return one_per_trial(cues, options.cue)
    except InputError as error:
        raise InputError(f"{recording.name}: {error}") from None


def _check_times(cues: list[Cue], recording: Recording) -> None:
    onsets = np.array([cue.onset for cue in cues])
    if len(cues) > 1 and (outside := int(((onsets < 0) | (onsets > recording.seconds)).sum())) > 0.75 * len(cues):
        raise InputError(
            f"{outside} of {len(cues)} cues lie outside its {recording.seconds:.0f} s of signal. "
            "Their onsets must be seconds from the first sample."
        )
    if recording.rate_assumed and len(cues) > 2 and (spacing := np.median(np.diff(onsets))) < 5:
        raise InputError(
            "the time column goes up by 1 a row. As milliseconds at 1000 Hz, that puts the cues "
            f"only {spacing:.1f} s apart, so it may hold sample numbers. Give the rate with --rate."
        )


def other_cues_note(recordings: list[Recording], options: ReadOptions) -> str:
    """A sentence about the cues that look like tasks and are not used; empty if there are none."""
    events = [event for recording in recordings for event in recording.events]
    if not (unused := other_cues(events, options.tasks)):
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
