"""Which marker source has the cues. A file asks once, and the daemon again with each new cue."""

import itertools
import math

from ..base.errors import InputError
from ..base.tasks import TaskSet, plain_label
from .events import REPEAT_S, CueOptions, MarkerSource, describe


def choose_source(
    sources: list[MarkerSource], options: CueOptions, where: str, until: float = math.inf
) -> MarkerSource | None:
    """Return the source that --markers names, else the amplifier's own, else the only one that cues a task.

    Raises InputError if several are left and their cues differ. A cue after `until` may still be on its way from the
    others. Among the channels or fields of one stream or file, only those that cue the most tasks count.
    """
    tasks, name = options.tasks, options.markers
    if name is None:
        allowed = [source for source in sources if source.own is not False]
    elif not (allowed := [source for source in sources if is_named(source, name)]):
        raise InputError(
            f"{where} has no markers in {name!r}. "
            + (f"Give --markers one of these: {describe(sources)}." if sources else "It has no markers at all.")
        )

    def rank(source: MarkerSource) -> tuple[int, bool, bool]:
        is_exact = name is not None and source.name.strip() == name.strip()
        return len(held_tasks(source, tasks, is_exact)), is_exact, source.usual

    ranked = [(source, found) for source in allowed if (found := rank(source))[0]]
    if not ranked:
        return max((source for source in allowed if name or _may_hold_codes(source, tasks)), key=rank, default=None)
    # A channel that has only counted up so far may be a counter, so it overrules no other source.
    ranked = [each for each in ranked if each[0].own and _counts_up(each[0]) == 0] or ranked
    best = [
        source
        for source, its in ranked
        if its == max(found for other, found in ranked if _origin(other) == _origin(source))
    ]
    if not all(_agree(best[0], other, tasks, until) for other in best[1:]):
        raise InputError(
            f"{where} has cues in more than one place, and they differ. Choose one with --markers NAME: "
            f"{describe(best + [source for source in allowed if source not in best])}."
        )
    # Of several copies, the one that states how long its cues last says most.
    return max(best, key=lambda source: sum(e.duration for e in source.events if tasks.cued_by(e.label)))


def is_named(source: MarkerSource, name: str) -> bool:
    """A stream's name stands for all its channels and fields."""
    return plain_label(name) in (plain_label(source.name), plain_label(source.name.partition("/")[0]))


def held_tasks(source: MarkerSource, tasks: TaskSet, trusted: bool = False) -> set[str]:
    """Return the tasks that the source cues. It is `trusted` if the user has named it."""
    labels = {event.label for event in source.events}
    if not (trusted or _may_hold_codes(source, tasks)):
        if len(source.events) == 1:  # a column that says `right` throughout is about the person
            return set()
        labels = {label for label in labels if not plain_label(label).lstrip("-").isdigit()}
    return set(tasks.names).intersection(map(tasks.cued_by, labels))


def _may_hold_codes(source: MarkerSource, tasks: TaskSet) -> bool:
    """Any column may hold a 1 and a 2, so numbers count only under a marker's name, and never in a counter."""
    return source.usual and _counts_up(source) <= len(tasks.names) + 2  # rest and an end marker may follow in order


def _counts_up(source: MarkerSource) -> int:
    """Return how many markers the source has if each is a larger number than the last, and else 0."""
    labels = [event.label for event in source.events[:50] if event.label != "-1"]  # some counters rest at -1
    numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 10]
    is_rising = len(numbers) == len(labels) and all(a < b for a, b in itertools.pairwise(numbers))
    return len(numbers) if is_rising else 0


def _origin(source: MarkerSource) -> str:
    """Return the stream that it is a part of. A file's own columns, channels and annotations have none."""
    return source.name.partition("/")[0] if source.kind == "stream" else ""


def _agree(one: MarkerSource, other: MarkerSource, tasks: TaskSet, until: float) -> bool:
    first, second = (
        [(event.onset, name) for event in sorted(source.events) if (name := tasks.cued_by(event.label)) in tasks.names]
        for source in (one, other)
    )
    surplus = first[len(second) :] + second[len(first) :]
    return all(onset > until for onset, _ in surplus) and all(
        name == other_name and abs(onset - other_onset) < REPEAT_S
        for (onset, name), (other_onset, other_name) in zip(first, second, strict=False)
    )
