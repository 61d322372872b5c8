"""Which marker source holds the cues, when all their markers are known."""

from ..base.errors import InputError
from ..base.tasks import TaskSet, plain_label
from .events import SAME_INSTANT_S, CueOptions, MarkerSource, describe

WHICH_SOURCE = "cues in more than one place, and they differ. Choose one with --markers NAME"


def choose_source(sources: list[MarkerSource], options: CueOptions, where: str) -> MarkerSource | None:
    """The one named, else the amplifier's own, else the one that holds the most tasks. Raises InputError if unsure."""
    tasks = options.tasks
    if options.markers is not None:
        exact = [source for source in sources if source.name.strip() == options.markers.strip()]
        if named := [source for source in sources if is_named(source, options.markers)]:
            return max(named, key=lambda source: (len(held_tasks(source, tasks, source in exact)), source in exact))
        raise InputError(
            f"{where} has no markers in {options.markers!r}. "
            + (f"Give --markers one of these: {describe(sources)}." if sources else "It has no markers at all.")
        )
    sources = [source for source in sources if source.own is not False]
    counts = [len(held_tasks(source, tasks)) for source in sources]
    if not any(counts):
        return next((source for source in sources if not _only_words(source)), None)
    ranks = [(bool(source.own and n), n, source.usual) for source, n in zip(sources, counts, strict=True)]
    best = [source for source, rank in zip(sources, ranks, strict=True) if rank == max(ranks)]
    if not all(_agree(best[0], other, tasks) for other in best[1:]):
        raise InputError(f"{where} has {WHICH_SOURCE}: {describe(sources)}.")
    # Copies of one another: the one that also tells rest and how long each cue lasts says most.
    return max(best, key=lambda source: sum(e.duration for e in source.events if tasks.cued_by(e.label)))


def is_named(source: MarkerSource, name: str) -> bool:
    """A stream's name stands for all its channels and fields."""
    return plain_label(name) in (plain_label(source.name), plain_label(source.name.partition("/")[0]))


def held_tasks(source: MarkerSource, tasks: TaskSet, trusted: bool = False) -> set[str]:
    """The tasks that it cues. It is `trusted` if the user has named it."""
    labels = {event.label for event in source.events}
    if not trusted and _only_words(source):
        if len(source.events) == 1:  # a column that says `right` throughout is about the person
            return set()
        labels = {label for label in labels if not plain_label(label).lstrip("-").isdigit()}
    return set(tasks.names).intersection(map(tasks.cued_by, labels))


def _only_words(source: MarkerSource) -> bool:
    """Any column may hold a 1 and a 2, so numbers count only under a marker's name, and not if they count upwards."""
    labels = [event.label for event in source.events]
    counts = len(labels) > 5 and all(label.isdigit() for label in labels) and len(set(labels)) == len(labels)
    return not source.usual or counts


def _agree(one: MarkerSource, other: MarkerSource, tasks: TaskSet) -> bool:
    first, second = (
        [(event.onset, name) for event in sorted(source.events) if (name := tasks.cued_by(event.label)) in tasks.names]
        for source in (one, other)
    )
    return len(first) == len(second) and all(
        name == other_name and abs(onset - other_onset) < 2 * SAME_INSTANT_S
        for (onset, name), (other_onset, other_name) in zip(first, second, strict=True)
    )
