"""From one source's markers to one cue a trial."""

import difflib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ..base.errors import InputError
from ..base.tasks import REST, SHORTEST_STATED_S, TaskSet, plain_label, usual_task
from .events import NOT_REST, SAME_INSTANT_S, USUAL_TASK_S, Cue, Event, is_marker
from .previews import IMPLAUSIBLE, are_whole_trials, find_grouping
from .previews import steps_between as steps_between

REPEAT_S = 0.3  # a marker this soon after the same one repeats it
STALL_S = 1.0  # a program that repeats its cue at every frame may stall for this long
WHICH_MARKER = (
    "Say which one starts the imagery: --cue first or --cue second. If each is a trial of its own, use --cue all."
)


@dataclass
class CuedTrials:
    """One cue a trial, the spans that the other markers rule out as rest, and what was made of the markers."""

    cues: list[Cue]
    not_rest: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class MergedCues:
    """Takes cues in order, and makes one of two spellings of a cue, or of a marker that is sent with every frame."""

    def __init__(self, names: tuple[str, ...]) -> None:
        self.cues: list[Cue] = []
        self.open_until = -math.inf  # a repeat can still lengthen the last cue
        self._names = names

    def add(self, cue: Cue) -> bool:
        """Returns whether it is new. Raises InputError if it contradicts the last."""
        last = self.cues[-1] if self.cues else None
        if last and cue.task == last.task and last.onset - REPEAT_S < cue.onset < self.open_until:
            self.cues[-1] = last._replace(duration=max(cue.onset + cue.duration - last.onset, last.duration))
            self.open_until = cue.onset + (STALL_S if cue.onset - last.onset > REPEAT_S else REPEAT_S)
            return False
        if last and abs(cue.onset - last.onset) < SAME_INSTANT_S:
            raise InputError(
                f"{self._names[last.task]} and {self._names[cue.task]} are both cued at {cue.onset:.2f} s. "
                "Choose other labels with --task, or another source with --markers."
            )
        self.cues.append(cue)
        self.open_until = cue.onset + REPEAT_S
        return True


def marked_cues(events: list[Event], tasks: TaskSet, rest: bool = False) -> list[Cue]:
    """The cues of the tasks, or else those of rest, each once."""
    names = (*tasks.names, REST)
    wanted, merged = (REST,) if rest else tasks.names, MergedCues(names)
    meanings = {label: tasks.cued_by(label) for label in {event.label for event in events}}
    for event in events:
        if (name := meanings[event.label]) in wanted:
            merged.add(Cue(event.onset, event.duration, names.index(name)))
    return merged.cues


def rest_trials(rest: Cue, task_s: float) -> list[Cue]:
    """A long span of rest is several trials."""
    pieces = range(max(int(rest.duration / task_s + 1e-6), 1))
    return [Cue(rest.onset + piece * task_s, min(rest.duration, task_s), rest.task) for piece in pieces]


def rest_before(onset: float, events: Iterable[Event]) -> float:
    """For how long before `onset` no span rules out rest."""
    ends = (span.onset + span.duration for span in events if span.label == NOT_REST and span.onset < onset - 1e-6)
    return max(onset - max(ends, default=-math.inf), 0.0)


def split_neighbours(cues: list[Cue], rest: list[Cue], rate: float) -> list[Cue] | None:
    """Where trials of one length lie end to end under a held label, two of one task look like a long one."""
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


def one_per_trial(cues: list[Cue], which: str | None) -> CuedTrials:
    """`which` is that of --cue. Raises InputError with a question, if the markers leave one open."""
    if which == "all":
        return CuedTrials(cues)
    found = find_grouping(cues)
    if found is None:
        if which:
            raise InputError(f"--cue {which} needs every class marker twice, and here they are not. Drop --cue.")
        return CuedTrials(cues)
    if which is None and are_whole_trials(cues, found):
        return CuedTrials(cues)
    if which is None:
        often = "twice" if found.size == 2 else f"{found.size} times"
        seen = f"each class marker comes {often}, {found.step:.1f} s apart, as a preview and a start would."
        if found.chance < IMPLAUSIBLE:
            raise InputError(f"{seen} {WHICH_MARKER}")
        note = f"Every marker is taken as a trial, though {seen} If so, use --cue first or --cue second."
        return CuedTrials(cues, notes=[note] if found.doubtful else [])
    trials, whole = CuedTrials([]), found.whole
    for group in whole:
        cue = group[0 if which == "first" else 1]
        trials.cues.append(cue._replace(preview_s=cue.onset - group[0].onset))
        if which == "second":
            trials.not_rest.append(Event(group[0].onset, cue.onset - group[0].onset, NOT_REST))
        later = [marker for marker in group if marker.onset > cue.onset and marker.duration >= 1]
        trials.not_rest += [Event(marker.onset, marker.duration, NOT_REST) for marker in later]
    strays = [marker for group in found.groups if group not in whole for marker in group]
    trials.not_rest += [Event(marker.onset, found.step + USUAL_TASK_S, NOT_REST) for marker in strays]
    if strays:
        trials.notes.append(f"Class markers that lack their twin were not used: {len(strays)}.")
    return trials


def other_cues(events: list[Event], tasks: TaskSet) -> list[Event]:
    """Markers that cue none of the chosen tasks, but look like a task or like a misspelling of a chosen one."""
    spellings = [plain_label(task.cue or task.name) for task in tasks.tasks]
    words = [word for word in spellings if len(word) > 3 and word.isalpha()]

    def looks_like_a_task(label: str) -> bool:
        plain = plain_label(label)
        close = any(word in plain for word in words) or bool(difflib.get_close_matches(plain, words, 1, 0.75))
        return tasks.cued_by(label) is None and (usual_task(label) not in (None, REST) or close)

    labels = set(filter(looks_like_a_task, {event.label for event in events if is_marker(event)}))
    return [event for event in events if event.label in labels]


def other_tasks(events: list[Event], tasks: TaskSet) -> list[Event]:
    """The spans of tasks that are not in use, which are no rest."""
    unused = [event for event in other_cues(events, tasks) if usual_task(event.label)]
    return [Event(event.onset, max(event.duration, USUAL_TASK_S), NOT_REST) for event in unused]
