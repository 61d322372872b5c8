"""One live source's cues. Each waits until a file's rules, applied to the markers so far, leave no doubt about it."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

from ..base.errors import InputError
from ..base.tasks import REST, SHORTEST_STATED_S, TaskSet
from .arrivals import Marker
from .events import LONGEST_WAIT_S, Cue, Event, MarkerSource
from .previews import FEWEST_TRIALS, FULL_TASK_S, LONGEST_PREVIEW_S, find_grouping
from .trials import REPEAT_S, WHICH_MARKER, CuedTrials, MergedCues, one_per_trial, other_tasks, rest_before
from .waiting import are_single, are_twins, may_be_pairs, may_regroup

REMEMBERED = 200  # markers, and cues
ENOUGH = 12  # cues, to show a source's habits
CLASH_S = 60.0  # for how long a contradiction is told
DOUBTFUL = "its markers leave a question open"


@dataclass
class Waiting:
    cue: Cue
    problem: str = ""  # why it must not be learnt from


class Track:
    """`which` is that of --cue. Times are seconds on any one clock."""

    def __init__(self, source: MarkerSource, tasks: TaskSet, which: str | None) -> None:
        self.source, self._tasks, self._which = source, tasks, which
        self.waiting: deque[Waiting] = deque(maxlen=REMEMBERED)
        self.unrecorded: deque[Marker] = deque(maxlen=10 * REMEMBERED)
        self.gone = self.was_chosen = self.is_rival = False
        self._merged = {is_rest: MergedCues((*tasks.names, REST)) for is_rest in (False, True)}
        self._latest: dict[bool, Waiting] = {}
        self._trials = CuedTrials([])
        self._question, self._clash = "", (-math.inf, "")
        self._single = False  # its markers have shown that each is a trial

    @property
    def cues(self) -> list[Cue]:
        """Of tasks."""
        return self._merged[False].cues

    @property
    def last_cued(self) -> float:
        return self.cues[-1].onset if self.cues else -math.inf

    @property
    def n_tasks(self) -> int:
        return len({cue.task for cue in self.cues})

    @property
    def established(self) -> bool:
        """A stray key or a counter does not get this far, and arrow keys change sides faster than trials can."""
        changes = [next(run).onset for _, run in itertools.groupby(self.cues, lambda cue: cue.task)]
        paced = all(later - onset >= SHORTEST_STATED_S for onset, later in itertools.pairwise(changes[-ENOUGH:]))
        return len(self.cues) >= FEWEST_TRIALS and self.n_tasks == len(self._tasks.names) and paced

    def note(self, event: Event) -> None:
        events = self.source.events
        if events and events[-1].label == event.label and event.onset < sum(events[-1][:2]) + REPEAT_S:
            events[-1] = events[-1]._replace(duration=event.onset - events[-1].onset)
        else:
            events[:] = [*events[-REMEMBERED:], event]

    def add(self, cue: Cue, problem: str) -> bool:
        """Returns whether it is new, and no repeat."""
        is_rest = cue.task == len(self._tasks.names)
        merged = self._merged[is_rest]
        try:
            if not merged.add(cue):
                self._latest[is_rest].cue = merged.cues[-1]
                return False
        except InputError as error:
            self._clash, self._latest[is_rest].problem = (cue.onset, str(error)), DOUBTFUL
            return False
        del merged.cues[:-REMEMBERED]
        self._latest[is_rest] = Waiting(cue, problem)
        self.waiting.append(self._latest[is_rest])
        if not is_rest:
            self._judge()
        return True

    def starts_a_trial(self) -> bool:
        """Whether the newest cue of a task does, as far as can be told at once."""
        if self._which in ("first", "second"):
            found, newest = find_grouping(self.cues), self.cues[-1]
            run = list(itertools.takewhile(lambda cue: cue.task == newest.task, reversed(self.cues)))
            position = len(found.groups[-1]) - 1 if found else (len(run) - 1) % 2
            return position == (self._which == "second")
        return self._which == "all" or not self._question

    def question(self, now: float) -> str:
        """What a file with these markers would stop and ask, or is about to."""
        if now < self._clash[0] + CLASH_S:
            return self._clash[1]
        if self._which:
            return self._question if self._single else ""
        if self._question or self._single or not (twins := self._twins()):
            return self._question
        step = min(later.onset - cue.onset for cue, later in twins)
        return f"a class marker came again after {step:.1f} s, as a preview and a start would. {WHICH_MARKER}"

    def due(self, now: float) -> list[Waiting]:
        """Those that have begun and that need wait no longer, in order."""
        due = []
        while self.waiting and (first := self.waiting[0]).cue.onset <= now:
            cue, is_rest = first.cue, first.cue.task == len(self._tasks.names)
            stated = self._which == "all" and not self.source.kind and cue.duration
            if first is self._latest[is_rest] and now < self._merged[is_rest].open_until and not stated:
                break
            if (self._question and (self._single or not self._which)) or now > cue.onset + LONGEST_WAIT_S:
                first.problem = first.problem or DOUBTFUL
            elif not (is_rest or first.problem) and not (is_trial := self._is_trial(cue, now)):
                if is_trial is None:
                    break
                self.waiting.popleft()
                continue
            not_rest = self._trials.not_rest + other_tasks(self.source.events, self._tasks)
            first.cue = cue._replace(rest_s=rest_before(cue.onset, not_rest))
            due.append(self.waiting.popleft())
        return due

    def _is_trial(self, cue: Cue, now: float) -> bool | None:
        """None if only later markers can tell."""
        if self._which in ("first", "second"):
            if any(cue.onset == trial.onset for trial in self._trials.cues):
                return True
            return False if self._trials.cues and cue.onset < self._trials.cues[-1].onset else None
        if self._which == "all" or cue.duration >= FULL_TASK_S:
            return True
        if may_be_pairs(self.cues, now):
            return None
        if self._single:
            return True
        settled = cue.onset < self.last_cued or now > cue.onset + LONGEST_PREVIEW_S
        return True if settled and all(cue.onset != twin.onset for pair in self._twins() for twin in pair) else None

    def _twins(self) -> list[tuple[Cue, Cue]]:
        """Neighbours that might belong to one trial."""
        return [pair for pair in itertools.pairwise(self.cues) if are_twins(*pair)]

    def _judge(self) -> None:
        cues = self.cues
        self._single = are_single(cues)
        try:
            trials = one_per_trial(cues, self._which)
        except InputError as error:
            self._question = str(error)
        else:  # half a trial can hide the pattern for a moment
            self._question = "" if self._single or self._which else self._question
            self._trials = self._trials if may_regroup(cues) else trials
