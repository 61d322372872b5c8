"""The main loop's part in cues: markers go to `cues` one by one, and its trials to the engine and the listeners."""

import json
import logging
import math
from collections import deque
from dataclasses import replace

from ..amplifiers.amplifier import Layout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk
from ..base.tasks import TaskSet, usual_label
from ..cues.arrivals import FOREIGN_S, Marker, Timeline, TriggerChannels
from ..cues.events import CueOptions
from ..cues.live import TOO_LATE, LiveCues, Trial
from ..decoding.announcer import Announcer
from ..engine.engine import Engine
from ..model.model import Model
from ..recordings.recording import CUE, END, VOID
from .listeners import Listeners

PATIENCE_S = 15.0  # of signal, before a daemon that is to learn says that no cues come
WORDING_S = 0.25
MISTIMED = "the stream's timing was wrong"
log = logging.getLogger(__name__)


class CueFeed:
    """Each step leaves a note at its sample, so that playback can repeat it.

    Without `options`, only the page and requests give cues.
    """

    def __init__(self, model: Model, announcer: Announcer, listeners: Listeners, options: CueOptions | None) -> None:
        self._announcer, self._listeners = announcer, listeners
        self.has_page = False
        self._given, self._reads_triggers = options or CueOptions(), options is not None
        self._arrived: deque[Marker] = deque(maxlen=10_000)
        self._early: deque[Marker] = deque(maxlen=1000)  # stamped ahead, as of a cue that is yet to be drawn
        self._endings: deque[tuple[float, str]] = deque()
        self._made_for: tuple | None = None
        self._learning_s = self._worded = 0.0
        self.source: str | None = None
        self.warnings: list[str] = []
        self.restart(model, None)

    # These three may be called from any thread.

    def hear(self, marker: Marker) -> None:
        self._arrived.append(marker)

    def begin_trial(self, task: str, seconds: float | None, source: str, time: float | None = None) -> None:
        """Of a task or of rest, at `time`, by default now."""
        self.hear(Marker(local_clock() if time is None else time, task, source, seconds=seconds or 0.0))

    def end_trial(self, why_void: str = "") -> None:
        """The open trial ends now. `why_void` ends the sentence "The trial was not learnt from: "."""
        self._endings.append((local_clock(), why_void))

    def restart(self, model: Model, layout: Layout | None) -> None:
        """For a new engine."""
        labels = {task.name: task.cue for task in self._given.tasks.tasks}
        tasks = TaskSet.chosen({name: labels.get(name) for name in model.tasks}, rest=self._given.tasks.rest.cue)
        self._options, self._task_s = replace(self._given, tasks=tasks), model.manifest.learning.task_s
        if (made_for := (tasks, layout.speed if layout else 1.0)) != self._made_for:
            self._made_for, self._cues = made_for, LiveCues(self._options, self._task_s, made_for[1])
        channels = layout.labels if layout and self._reads_triggers else []
        self._triggers = TriggerChannels(channels, layout.rate if layout else 1.0, self._options)
        self.gap()

    def gap(self) -> None:
        self._timeline = Timeline()

    def listen(self) -> None:
        """Take the markers that have arrived, with or without a signal."""
        now, early = local_clock(), [self._early.popleft() for _ in range(len(self._early))]
        for marker in early + [self._arrived.popleft() for _ in range(len(self._arrived))]:
            if now < marker.time < now + FOREIGN_S:
                self._early.append(marker)
            elif trial := self._cues.hear(marker, self._timeline.newest):
                self._announce(trial)
        if now - self._worded > WORDING_S:
            self._worded = now
            self.record(now)
            missing = self._cues.missing(self.has_page) if self._learning_s > PATIENCE_S else ""
            self.warnings = [*self._cues.warnings(now), *filter(None, [missing])]

    def after_chunk(self, chunk: Chunk, engine: Engine, mistimed: bool) -> None:
        self._arrived += self._triggers.read(chunk.samples, chunk.stamps)
        self.listen()
        self._timeline.take(chunk.stamps)
        self._learning_s += len(chunk.stamps) / engine.rate if engine.options.learn else 0.0
        for trial in self._cues.due(self._timeline.newest):
            self._place(trial._replace(problem=MISTIMED) if mistimed else trial, engine)
        while self._endings and self._endings[0][0] <= self._timeline.newest:
            time, why_void = self._endings.popleft()
            self._cues.cut_short(time)
            self._end(engine, why_void)
        if mistimed:
            self._end(engine, MISTIMED)

    def record(self, now: float = math.inf) -> None:
        """Pass on the markers that are to be recorded; by default also those that are still being held back."""
        labels = {task.name: task.cue for task in (*self._options.tasks.tasks, self._options.tasks.rest)}
        for marker in self._cues.to_record(now):
            label = marker.label if marker.kind else labels.get(marker.label) or usual_label(marker.label)
            for listener in self._listeners.of_markers:
                listener(marker.time, label, marker.seconds)

    def _announce(self, trial: Trial) -> None:
        if trial.source != self.source:
            self.source = trial.source
            log.info("The cues come from %s.", self._cues.source)
        fields = {"task": trial.task, "seconds": trial.seconds or self._task_s, "source": trial.source}
        self._listeners.publish(self._announcer.message("cue", time=trial.time, **fields))

    def _place(self, trial: Trial, engine: Engine) -> None:
        ago = self._timeline.samples_since(trial.time)
        note = {"task": trial.task, "seconds": trial.seconds, "ago": ago or 0}
        if problem := trial.problem or (TOO_LATE if ago is None else ""):
            note["problem"] = problem
        if math.isfinite(trial.rest_s):
            note["rest_s"] = trial.rest_s
        engine.begin_trial(trial.task, trial.seconds, ago or 0, trial.rest_s, problem)
        self._listeners.take(CUE + json.dumps(note))

    def _end(self, engine: Engine, why_void: str) -> None:
        if engine.in_trial and why_void:
            engine.void_trial(why_void)
            self._listeners.take(VOID + json.dumps({"why": why_void}))
        elif engine.in_trial:
            engine.end_trial()
            self._listeners.take(END)
