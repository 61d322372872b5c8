"""A recording's markers, from the source that holds its cues."""

from ..base.errors import InputError
from ..cues.events import Event, is_marker
from ..cues.sources import choose_source
from .options import ReadOptions
from .recording import Recording


def cue_events(recording: Recording, options: ReadOptions) -> list[Event]:
    """The markers to look for cues in, in order. The options may differ from those that the file was read with."""
    if not recording.sources and options.markers is None:
        return [event for event in recording.events if is_marker(event)]
    source = choose_source(recording.sources, options, recording.name)
    if source and source.problem:
        raise InputError(f"{recording.name}: {source.problem}")
    if source and str(source) != recording.cue_source:
        return sorted(source.events, key=lambda event: event.onset)
    return [event for event in recording.events if is_marker(event)]
