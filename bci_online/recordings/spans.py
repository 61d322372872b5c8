"""Puts the chosen source's markers among a recording's events, with the spans that they rule out."""

import contextlib

from ..base.errors import InputError
from ..base.tasks import SHORTEST_STATED_S, plain_label
from ..cues.events import SAME_INSTANT_S, USUAL_TASK_S, Cue, Event, MarkerSource, is_marker
from ..cues.sources import choose_source
from ..cues.trials import other_cues, other_tasks
from ..eeg.channels import listing
from .cues import cued_trials
from .options import ReadOptions
from .recording import Recording

# GDF's event codes. A trial is flagged at its start, some seconds before its cue.
GDF_REJECTED, GDF_TRIAL_CODES = "1023", {"768", "769", "770", "771", "772"}
REJECTED = "BAD_rejected"


def settle_markers(recording: Recording, options: ReadOptions) -> None:
    """A doubt about the cues is no error here, since decoding needs none. `find_cues` raises it."""
    recording.events += [event for source in recording.sources for event in source.events if _rules_out(event, source)]
    for source in recording.sources:
        source.events = [event for event in source.events if is_marker(event)]
    recording.sources = [source for source in recording.sources if source.events]
    recording.events.sort(key=lambda event: event.onset)
    with contextlib.suppress(InputError):
        _adopt(choose_source(recording.sources, options, recording.name), recording, options)
    recording.events.sort(key=lambda event: event.onset)


def _adopt(chosen: MarkerSource | None, recording: Recording, options: ReadOptions) -> None:
    if chosen and not chosen.problem:
        recording.events = sorted(recording.events + chosen.events, key=lambda event: event.onset)
        recording.cue_source = str(chosen)
    trials = cued_trials(recording, options)
    if not trials.cues:
        return
    if chosen:
        others = [str(source) for source in recording.sources if source is not chosen and source.usual]
        unused = f", and not from {listing(others, 6)}. --markers chooses another source" if others else ""
        recording.notes.append(f"The cues come from {chosen}{unused}.")
    rejected = _rejected(recording.events, trials.cues, options)
    if rejected:
        recording.notes.append(f"Trials that the file flags as rejected (code {GDF_REJECTED}) are not used.")
    recording.notes += trials.notes
    recording.events += rejected + trials.not_rest + other_tasks(recording.events, options.tasks)


def _rules_out(event: Event, source: MarkerSource) -> bool:
    """A gap or bad span counts whichever source has the cues, but a `bad` in a column of remarks is none."""
    return source.usual and not source.problem and not is_marker(event)


def _rejected(events: list[Event], cues: list[Cue], options: ReadOptions) -> list[Event]:
    labels = {label: plain_label(label) for label in {event.label for event in events}}
    if options.tasks.cued_by(GDF_REJECTED) or not GDF_TRIAL_CODES & set(labels.values()):
        return []
    # The flagged trial may be of a task that is not in use, and then the next one is not to blame.
    onsets = sorted({cue.onset for cue in cues} | {event.onset for event in other_cues(events, options.tasks)})
    spans = []
    for flag in (event for event in events if labels[event.label] == GDF_REJECTED):
        stop = flag.onset + flag.duration
        cue = next((onset for onset in onsets if onset > flag.onset - SAME_INSTANT_S), None)
        if cue is not None and flag.duration < SHORTEST_STATED_S and cue - flag.onset <= 5:
            stop = cue + USUAL_TASK_S
        spans.append(Event(flag.onset, stop - flag.onset, REJECTED))
    return spans
