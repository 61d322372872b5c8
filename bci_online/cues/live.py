"""Cues as they arrive: the rules of `sources.py` and `trials.py`, applied to the markers so far.

A cue is announced at once. Its trial goes to the engine only when later markers can no longer change it, which is
after about 6 s, at its end marker, or at the next cue.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..base.errors import InputError
from ..base.tasks import REST, TaskSet
from ..eeg.channels import listing
from .arrivals import Marker
from .events import LONGEST_WAIT_S, REPEAT_S, USUAL_TASK_S, Cue, CueOptions, Event, MarkerSource
from .sources import choose_source, held_tasks, is_named
from .streams import stream_source
from .trials import AMBIGUOUS, LONGEST_TRIAL_S, TaskMarker, TrialFinder, other_tasks, rest_before, rest_trials

TOO_LATE = "its cue came too late, or while there was no signal"
LATEST_S = 2.0  # a cue that arrives later than this is not learnt from
COPY_DELAY_S = 0.5  # a source that repeats another's cues may lag this much behind it
YIELD_S = 10.0  # markers are ignored for this long after a trial of the page or of a request
MOST_SOURCES = 200
ENOUGH_MARKERS = 24  # these show what a source sends; later ones are kept only if they are cues


class Trial(NamedTuple):
    """A settled trial. `time` is on the LSL clock. The seconds are those of the signal, which a replay may speed up."""

    time: float
    task: str  # or rest
    seconds: float | None
    source: str
    rest_s: float = math.inf
    preview_s: float = 0.0
    problem: str = ""  # why it must not be learnt from


@dataclass(eq=False)
class _Source:
    seen: MarkerSource
    finder: TrialFinder
    other_tasks: deque[Event] = field(default_factory=lambda: deque(maxlen=4))


@dataclass(eq=False)
class _Pending:
    """A marker whose trial is not yet settled. Cues of the page and of requests have no `source`."""

    marker: TaskMarker
    name: str
    source: _Source | None = None
    problem: str = ""
    is_expected: bool = False


class LiveCues:
    """Follows the page or requests while they cue, and else one marker source. It reads no clock."""

    def __init__(self, options: CueOptions, task_s: float, speed: float = 1.0) -> None:
        self._options, self._task_s, self._speed = options, task_s, speed
        self._names, self._usual = (*options.tasks.names, REST), TaskSet.chosen(options.tasks.names)
        self._sources: dict[tuple[str, str], _Source] = {}
        self._chosen: _Source | None = None
        self._has_had_cues = False  # since the latest source appeared
        self._question = ""  # about the sources
        self._choose_again_at, self._direct_until = math.inf, -math.inf
        self._pending: deque[_Pending] = deque(maxlen=200)
        self._last = Cue(-math.inf, 0.0, 0)  # the latest cue that was announced
        self._open: _Pending | None = None  # the same, until its end is announced
        self._open_until = 0.0
        self._messages: list[tuple[str, dict[str, Any]]] = []

    def hear(self, markers: list[Marker], newest: float) -> None:
        """Take the markers that arrived together. `newest` is the time of the newest sample."""
        heard = [found for marker in markers if (found := self._take(marker))]
        if onsets := [each.marker.cue.onset for each in heard if each.source]:
            self._choose(min(onsets))
            self._choose_again_at = max(onsets) + COPY_DELAY_S
        for each in heard:
            cue = each.marker.cue
            if not each.source:
                self._direct_until = cue.onset + (cue.duration or USUAL_TASK_S) + YIELD_S
            elif each.source is not self._chosen or each.source.finder.question or cue.onset < self._direct_until:
                continue
            if cue.task == self._last.task and abs(cue.onset - self._last.onset) < REPEAT_S:
                continue  # a program may send one cue in two ways
            each.problem = TOO_LATE if newest * self._speed - cue.onset > LATEST_S else ""
            self._pending.append(each)
            if each.marker.starts_trial:
                self._announce(each)

    def messages(self, now: float) -> list[tuple[str, dict[str, Any]]]:
        """Return the topic and fields of each `cue` and `end` message that is due."""
        now *= self._speed
        if now > self._choose_again_at:
            self._choose_again_at = math.inf
            self._choose(now)
        if trial := self._open:
            marker = trial.marker
            if marker.has_ended or (trial.source and marker.cue.stated_s and now > marker.repeats_until):
                self._open_until = min(self._open_until, marker.cue.onset + marker.cue.duration)
            is_doubtful = trial.problem == AMBIGUOUS or (trial.source and trial.source.finder.question)
            if is_doubtful or marker.has_ended or now >= self._open_until:
                self.end_cue(now / self._speed)
        messages, self._messages = self._messages, []
        return messages

    def end_cue(self, time: float) -> None:
        """Announce the end of the open cue, if there is one."""
        if self._open:
            cue, self._open = self._open.marker.cue, None
            onset, time = cue.onset / self._speed, min(time, self._open_until / self._speed)
            self._messages.append(("end", {"time": max(time, onset), "task": self._names[cue.task], "onset": onset}))

    def due(self, newest: float) -> list[Trial | float]:
        """Return the trials that are settled by this sample, in order. A number is the time of a task's marker.

        That time comes first, since it ends the pause after the trial before.
        """
        now, due = newest * self._speed, list[Trial | float]()
        while self._pending and (first := self._pending[0]).marker.cue.onset <= now:
            if first.source and not first.is_expected and self._names[first.marker.cue.task] != REST:
                first.is_expected = True
                due.append(first.marker.cue.onset / self._speed)
            if first.marker.starts_trial:
                if not self._is_settled(first, now):
                    break
                due += self._trials(first, now)
            self._pending.popleft()
        return due

    def warnings(self) -> list[str]:
        """Return what the reader of a file with these markers would ask."""
        if self._question:
            return [f"No cues are taken. {self._question}"]
        if self._chosen and (question := self._chosen.finder.question):
            return [f"No cues are taken from {self._chosen.seen}: {question}"]
        return []

    def missing(self, has_page: bool = False) -> str:
        """Return a warning if no source cues a task, or if many markers have come and some task has had no cue."""
        if self._has_had_cues and not self._chosen:  # their program has ended
            return ""
        chosen, seen = self._chosen, [source.seen for source in self._sources.values()]
        cued = {marker.cue.task for marker in chosen.finder.markers[: 10 * ENOUGH_MARKERS]} if chosen else set()
        lacking = [name for task, name in enumerate(self._names[:-1]) if task not in cued]
        is_early = cued and all(len(source.events) < ENOUGH_MARKERS for source in seen)
        if not lacking or is_early or self.warnings() or math.isfinite(self._direct_until) or (has_page and not seen):
            return ""
        # Without counts, so that the warning stays the same from one marker to the next.
        labels = {str(source): sorted({repr(event.label[:30]) for event in source.events}) for source in seen}
        listed = listing([f"{source} ({listing(each, 8)})" for source, each in labels.items()], 6)
        named = f" from {self._options.markers!r}" if self._options.markers else ""
        return (
            f"No {' or '.join(lacking)} cues have come{named}, to learn from. Seen so far: "
            f"{listed or 'no markers at all'}. Name the labels with --left LABEL --right LABEL or --task NAME=LABEL, "
            "or their source with --markers NAME."
        )

    def _take(self, marker: Marker) -> _Pending | None:
        onset, tasks = marker.time * self._speed, self._options.tasks
        if not marker.kind:
            if marker.label not in self._names:
                return None
            cue = Cue(onset, marker.seconds, self._names.index(marker.label))
            return _Pending(TaskMarker(cue, onset), marker.source)
        if not marker.label:
            self._forget(marker.source)
            return None
        if (key := (marker.source, marker.kind)) not in self._sources:
            if len(self._sources) >= MOST_SOURCES:
                return None
            seen = stream_source(marker.source, []) if marker.kind == "stream" else MarkerSource(*key, [])
            self._sources[key] = _Source(seen, TrialFinder(self._options))
            self._has_had_cues = False
        source, event = self._sources[key], Event(onset, marker.seconds, marker.label)
        source.seen.own = marker.own
        if marker.own and not tasks.cued_by(event.label) and (name := self._usual.cued_by(event.label)):
            event = event._replace(label=tasks.label_of(name))  # a replay sends the usual labels, whichever were given
        source.other_tasks += other_tasks([event], tasks)
        found, events = source.finder.add(event), source.seen.events
        is_new = not (tasks.cued_by(event.label) or (events and events[-1].label == event.label))
        if found or (is_new and len(events) < ENOUGH_MARKERS):
            events.append(event._replace(duration=0.0))
        return _Pending(found, marker.source, source) if found else None

    def _forget(self, stream: str) -> None:
        """A stream has closed, and may start afresh. If another cued beside it, that one must not take its place."""
        others = {key: s for key, s in self._sources.items() if key[1] != "stream" or not is_named(s.seen, stream)}
        rivals = (source.seen for source in others.values() if source.seen.own is not False)
        if self._options.markers or not any(held_tasks(seen, self._options.tasks) for seen in rivals):
            self._sources, self._question = others, ""
            self._chosen = self._chosen if self._chosen in others.values() else None

    def _choose(self, now: float) -> None:
        sources, name = list(self._sources.values()), self._options.markers
        seen = [source.seen for source in sources if name is None or is_named(source.seen, name)]
        try:
            best = choose_source(seen, self._options, "This session", now - COPY_DELAY_S) if seen else None
        except InputError as error:
            best, self._question = None, self._question or str(error)
        else:
            self._question = ""
        chosen = next((source for source in sources if source.seen is best), None)
        for trial in filter(None, (*self._pending, self._open)):
            if trial.source is not chosen and trial.source in sources:
                trial.problem = AMBIGUOUS
        self._chosen = chosen

    def _announce(self, trial: _Pending) -> None:
        cue = trial.marker.cue
        task, time, seconds = self._names[cue.task], cue.onset / self._speed, _seconds(trial) or self._task_s
        if trial.source and self._options.end is not None and task != REST:
            seconds = LONGEST_TRIAL_S
        if self._open and self._open.marker.has_ended:
            self._open_until = sum(self._open.marker.cue[:2])
        self.end_cue(time)
        self._has_had_cues |= task != REST
        self._last, self._open, self._open_until = cue, trial, cue.onset + seconds
        self._messages.append(("cue", {"time": time, "task": task, "seconds": seconds, "source": trial.name}))

    def _is_settled(self, trial: _Pending, now: float) -> bool:
        if not trial.source or trial.problem or trial.source.finder.is_settled(trial.marker, now):
            return True
        later = (each for each in self._pending if each is not trial and each.marker.cue.onset <= now)
        return any(not each.source or self._names[each.marker.cue.task] != REST for each in later)

    def _trials(self, trial: _Pending, now: float) -> list[Trial]:
        cue, source = trial.marker.cue, trial.source
        found = Trial(
            cue.onset / self._speed, self._names[cue.task], _seconds(trial), trial.name, problem=trial.problem
        )
        if not source:
            return [found]
        rest_s = rest_before(cue.onset - cue.preview_s, [*source.finder.not_rest(8), *source.other_tasks])
        found = found._replace(problem=found.problem or source.finder.problem(trial.marker))
        if found.task != REST:
            trials = [found._replace(rest_s=rest_s, preview_s=cue.preview_s)]
        else:
            pieces = rest_trials(cue, self._task_s)
            trials = [found._replace(time=piece.onset / self._speed, seconds=piece.stated_s) for piece in pieces]
            trials[0] = trials[0]._replace(rest_s=rest_s)
        return [t._replace(problem=TOO_LATE) if now - t.time * self._speed > LONGEST_WAIT_S else t for t in trials]


def _seconds(trial: _Pending) -> float | None:
    return trial.marker.cue.stated_s if trial.source else trial.marker.cue.duration or None
