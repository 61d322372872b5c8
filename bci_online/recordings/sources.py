"""Which of a file's marker sources holds the cues."""

from collections import Counter

from ..base.errors import InputError
from ..base.tasks import REST, TaskSet, plain_label
from ..eeg.channels import listing
from .options import ReadOptions
from .recording import Event, MarkerSource, Recording, is_marker

SAME_INSTANT_S = 0.05
LONGEST_LABEL = 60


def label_counts(events: list[Event], most: int = 30) -> str:
    counts = Counter(event.label[:LONGEST_LABEL] for event in events if is_marker(event))
    return listing([f"{label!r} × {count}" for label, count in counts.most_common()], most) or "no markers at all"


def describe(sources: list[MarkerSource]) -> str:
    return listing([f"{source} ({label_counts(source.events, 8)})" for source in sources], 12)


def choose_source(recording: Recording, options: ReadOptions) -> MarkerSource | None:
    """The source that --markers names, or else the one that holds the most tasks. Raises InputError if unsure."""
    sources = recording.sources
    if options.markers is not None:
        for spelling in (str.strip, plain_label):
            if named := [source for source in sources if spelling(source.name) == spelling(options.markers)]:
                return max(named, key=lambda source: len(_held(source, options.tasks)))
        raise InputError(
            f"{recording.name} has no markers in {options.markers!r}. "
            + (f"Give --markers one of these: {describe(sources)}." if sources else "It has no markers at all.")
        )
    ranks = [(len(_held(source, options.tasks, _only_words(source))), source.usual) for source in sources]
    if not sources or max(ranks)[0] == 0:
        return next((source for source in sources if not _only_words(source)), None)
    best = [source for source, rank in zip(sources, ranks, strict=True) if rank == max(ranks)]
    if not all(_agree(best[0], other, options.tasks) for other in best[1:]):
        raise InputError(
            f"{recording.name} has cues in more than one place, and they differ. "
            f"Choose one with --markers NAME: {describe(sources)}."
        )
    # Copies of one another: the one that also tells rest and how long each cue lasts says most.
    return max(best, key=lambda source: sum(e.duration for e in source.events if options.tasks.cued_by(e.label)))


def _only_words(source: MarkerSource) -> bool:
    """Any column may hold a 1 and a 2, so numbers count only under a marker's name, and not if they count upwards."""
    labels = [event.label for event in source.events]
    counts = len(labels) > 5 and all(label.isdigit() for label in labels) and len(set(labels)) == len(labels)
    return not source.usual or counts


def _held(source: MarkerSource, tasks: TaskSet, only_words: bool = False) -> set[str]:
    labels = {event.label for event in source.events}
    if only_words and len(source.events) == 1:  # a column that says `right` throughout is about the person
        return set()
    if only_words:
        labels = {label for label in labels if not plain_label(label).lstrip("-").isdigit()}
    return {name for label in labels if (name := tasks.cued_by(label)) not in (None, REST) and name}


def _agree(one: MarkerSource, other: MarkerSource, tasks: TaskSet) -> bool:
    first, second = (
        [(event.onset, name) for event in sorted(source.events) if (name := tasks.cued_by(event.label)) in tasks.names]
        for source in (one, other)
    )
    return len(first) == len(second) and all(
        name == other_name and abs(onset - other_onset) < 2 * SAME_INSTANT_S
        for (onset, name), (other_onset, other_name) in zip(first, second, strict=True)
    )


def cue_events(recording: Recording, options: ReadOptions) -> list[Event]:
    """The markers to look for cues in, in order. The options may differ from those that the file was read with."""
    if not recording.sources and options.markers is None:
        return [event for event in recording.events if is_marker(event)]
    source = choose_source(recording, options)
    if source and source.problem:
        raise InputError(f"{recording.name}: {source.problem}")
    if source and str(source) != recording.cue_source:
        return sorted(source.events, key=lambda event: event.onset)
    return [event for event in recording.events if is_marker(event)]
