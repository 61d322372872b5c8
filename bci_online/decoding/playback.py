"""The engine over a recording, doing what the daemon did where the file says so."""

import json
import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from ..base.errors import InputError
from ..base.messages import Message, State
from ..base.tasks import REST
from ..cues.events import EXPECT, Cue
from ..cues.trials import rest_before, rest_trials
from ..engine.engine import Engine, Options
from ..learning.trial_features import TrialFeatures
from ..model.model import Model
from ..recordings.cues import find_cues, find_rest
from ..recordings.options import ReadOptions
from ..recordings.recording import CUE, END, HOLD, LEARNT, RELEASE, RESTART, SETTING, VOID, Event, Recording, is_gap
from .burst_feed import BASELINE
from .decoder import Narrator

STEP = 4096  # samples; bounds the messages held at once


def made_live(recording: Recording) -> bool:
    """Return whether the daemon made this file, whose notes then say which trials it took."""
    return any(event.label.startswith(RESTART) for event in recording.events)


def learnt_live(recording: Recording) -> bool:
    """Return whether the daemon made this file while it was learning."""
    settings = (event.label for event in recording.events if event.label.startswith((RESTART, SETTING)))
    return any(_noted(label).get("learn") for label in settings)


def recorded_tasks(recording: Recording) -> list[str]:
    """Of the model that the daemon ran while it made this file; none for another file."""
    starts = (_noted(event.label) for event in recording.events if event.label.startswith(RESTART))
    return [str(name) for name in next(starts, {}).get("tasks", [])]


def cue_notes(recording: Recording, options: ReadOptions, task_s: float) -> list[Event]:
    """The file's own cues and bad spans, as the notes that a learning daemon leaves."""

    def note(cue: Cue) -> Event:
        fields = {"task": (*options.tasks.names, REST)[cue.task], "seconds": cue.stated_s}
        fields |= {"rest_s": rest_before(cue.onset - cue.preview_s, recording.events), "preview_s": cue.preview_s}
        return Event(cue.onset, 0.0, CUE + json.dumps(fields))

    rests = [piece for rest in find_rest(recording, options) for piece in rest_trials(rest, task_s)]
    notes = [note(cue) for cue in find_cues(recording, options) + rests]
    for span in recording.bad_spans():
        void = VOID + json.dumps({"why": "it is marked bad"})
        inside = [cue.onset for cue in notes if span.onset <= cue.onset < span.onset + span.duration]
        notes += [Event(onset, 0.0, void) for onset in (span.onset, *inside)]
    return notes


class Playback:
    """`options` are fields of Options, and overrule those that the daemon recorded. `cues` come from `cue_notes`."""

    def __init__(
        self,
        recording: Recording,
        model: Model,
        labels: list[str] | None = None,
        cues: Sequence[Event] = (),
        **options: Any,
    ) -> None:
        self._recording, self._labels, self._options = recording, labels or recording.channels, options
        self._live = learnt_live(recording)  # then each trial takes effect where it did in the daemon
        marks = [event for event in recording.events if is_gap(event) or event.label.startswith("bci/")]
        if cues:  # they stand for the same trials as the notes of a daemon that did not learn
            marks = [event for event in marks if not event.label.startswith((CUE, EXPECT))]
        self._marks = sorted([*marks, *cues], key=lambda event: recording.sample_at(event.onset))
        at_start = (e.label for e in marks if e.label.startswith(RESTART) and recording.sample_at(e.onset) == 0)
        self.engine = self._start(model, next(map(_noted, at_start), {}))
        self._narrator = Narrator(model, self.engine.options)
        self._finished: deque[TrialFeatures] = deque()
        self._position = self._origin = 0
        self._may_command = True

    @property
    def notes(self) -> list[str]:
        """What the user should know of the model and its channels."""
        return [*filter(None, [self._narrator.announcer.caution]), *self.engine.match.notes]

    def messages(self) -> Iterator[Message]:
        recording = self._recording
        for mark in self._marks:
            yield from self._decode_until(recording.sample_at(mark.onset))
            yield from self._apply_note(mark)
        yield from self._decode_until(recording.signal.shape[1])
        self.engine.flush_trials()
        self._collect_trials()
        while self._finished:
            yield self._assess()
        yield from self._narrator.announcer.status(State.STOPPED, "End of the recording.", recording.seconds, [])

    def _start(self, model: Model, recorded: dict[str, Any]) -> Engine:
        chosen = {name: value for name, value in recorded.items() if name in Options.__annotations__} | self._options
        engine = Engine(model, self._labels, self._recording.rate, Options(**chosen), deferred=self._live)
        engine.monitor.counts = bool(recorded.get("counts"))
        return engine

    def _decode_until(self, stop: int) -> Iterator[Message]:
        for start in range(self._position, stop, STEP):
            hops = self.engine.push(self._recording.signal[:, start : min(start + STEP, stop)].T)
            yield from self._narrator.messages(hops, self._recording.rate, self._origin, self._may_command)
        self._position = stop

    def _apply_note(self, mark: Event) -> Iterator[Message]:
        label, engine = mark.label, self.engine
        if label.startswith(RESTART):
            engine.reset()
            self._collect_trials()
            while self._finished and not (self._live and engine.options.learn):
                yield self._assess()
            self.engine, self._origin = self._start(engine.model, _noted(label)), self._position
            self._narrator.restart()
        elif label.startswith(SETTING):
            engine.change(**{name: value for name, value in _noted(label).items() if name not in self._options})
        elif label.startswith(BASELINE) and (bursts := self._narrator.announcer.bursts):
            bursts.begin_baseline(**_noted(label))
        elif label in (HOLD, RELEASE):
            self._may_command = label == RELEASE
        elif label.startswith(CUE):
            cue = _noted(label)
            doubts = cue.get("rest_s", math.inf), cue.get("problem", ""), cue.get("preview_s", 0.0)
            if engine.options.learn or cue.get("task") in engine.classes:  # another model may have other tasks
                time = (self._position - cue.get("ago", 0)) / self._recording.rate
                engine.begin_trial(cue.get("task", ""), cue.get("seconds"), cue.get("ago", 0), *doubts, time)
        elif label.startswith(EXPECT):
            engine.expect_trial(_noted(label).get("ago", 0))
        elif label.startswith(VOID):
            engine.void_trial(str(_noted(label).get("why")))
        elif label == END:
            engine.end_trial()
        elif label == LEARNT:
            self._collect_trials()
            if not self._finished:  # the daemon did not wait for this trial's rebound, as when it stopped
                engine.flush_trials()
                self._collect_trials()
            if self._finished:
                yield self._assess()
        elif is_gap(mark):
            engine.reset()
            self._narrator.restart()

    def _collect_trials(self) -> None:
        self._finished.extend(iter(self.engine.next_trial, None))

    def _assess(self) -> Message:
        outcome = self.engine.assess(self._finished.popleft())
        return self._narrator.announcer.trial(outcome, (self._position - 1) / self._recording.rate)


def decode_recording(recording: Recording, model: Model, **options: Any) -> Iterator[Message]:
    return Playback(recording, model, **options).messages()


def _noted(label: str) -> dict[str, Any]:
    try:
        return dict(json.loads(label[label.index("{") :]))
    except ValueError as error:
        raise InputError(f"The annotation {label!r} is not one that bci-serve wrote. Rename or delete it.") from error
