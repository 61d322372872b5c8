"""The main loop's part in cues: markers go to `LiveCues`, and its trials to the engine and the listeners."""

import json
import logging
import math
from collections import deque
from dataclasses import replace

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk
from ..base.tasks import TaskSet
from ..cues.arrivals import FOREIGN_S, Marker, Timeline, TriggerChannels
from ..cues.events import EXPECT, CueOptions
from ..cues.live import TOO_LATE, LiveCues, Trial
from ..decoding.announcer import Announcer
from ..engine.engine import Engine
from ..model.model import Model
from ..recordings.formats.own_fif import marker_note
from ..recordings.recording import CUE, END, VOID
from .listeners import Listeners

PATIENCE_S = 15.0  # of signal, before a daemon that is to learn says that no cues come
WARNINGS_EVERY_S = 0.25
UNRECORDED_S = 10.0  # the longest that a cue of the page or of a request waits for its end before it is recorded
MISTIMED = "the stream's timing was wrong"
log = logging.getLogger(__name__)


class CueFeed:
    """Leaves a note in the recording for each call to the engine, so that playback can repeat it.

    Without `options`, only the page and requests give cues.
    """

    def __init__(self, model: Model, announcer: Announcer, listeners: Listeners, options: CueOptions | None) -> None:
        self._announcer, self._listeners = announcer, listeners
        self.has_page = False
        self._given, self._reads_triggers = options or CueOptions(), options is not None
        self._arrived: deque[Marker] = deque(maxlen=10_000)
        self._early: deque[Marker] = deque(maxlen=1000)  # stamped ahead, as of a cue that is yet to be drawn
        self._endings: deque[tuple[float, str]] = deque()
        self._unrecorded: Marker | None = None
        self._made_for: tuple | None = None
        self._learning_s = self._warned_at = 0.0
        self.source: str | None = None
        self.warnings: list[str] = []
        self.restart(model, None)

    # These three may be called from any thread.

    def hear(self, marker: Marker) -> None:
        self._arrived.append(marker)

    def begin_trial(self, task: str, seconds: float | None, source: str, time: float | None = None) -> None:
        """Begin a trial of a task or of rest at `time`, by default now."""
        self.hear(Marker(local_clock() if time is None else time, task, source, seconds=seconds or 0.0))

    def end_trial(self, why_void: str = "") -> None:
        """End the open trial now. `why_void` ends the sentence "The trial was not learnt from: "."""
        self._endings.append((local_clock(), why_void))

    def restart(self, model: Model, layout: StreamLayout | None) -> None:
        """Prepare for a new engine."""
        labels = {task.name: task.cue for task in self._given.tasks.tasks}
        tasks = TaskSet.chosen({name: labels.get(name) for name in model.tasks}, rest=self._given.tasks.rest.cue)
        self._options = replace(self._given, tasks=tasks)
        if (made_for := (tasks, layout.speed if layout else 1.0)) != self._made_for:
            if self._made_for:
                self.record()
            self._made_for, self._cues = made_for, LiveCues(self._options, model.manifest.learning.task_s, made_for[1])
        channels = layout.labels if layout and self._reads_triggers else []
        self._triggers = TriggerChannels(channels, layout.rate if layout else 1.0, self._options)
        self.gap()

    def gap(self) -> None:
        self._timeline = Timeline()

    def listen(self) -> None:
        """Take the markers that have arrived, with or without a signal, and announce cues and their ends."""
        now, markers = local_clock(), []
        early = [self._early.popleft() for _ in range(len(self._early))]
        for marker in early + [self._arrived.popleft() for _ in range(len(self._arrived))]:
            if now < marker.time < now + FOREIGN_S:
                self._early.append(marker)
            else:
                markers.append(marker)
                self._record(marker)
        if markers:
            self._cues.hear(markers, self._timeline.newest)
        self._publish(now)
        if now - self._warned_at > WARNINGS_EVERY_S:
            self._warned_at = now
            if self._unrecorded and now - self._unrecorded.time > min(self._unrecorded.seconds, UNRECORDED_S):
                self._record_direct_cue(math.inf)
            missing = self._cues.missing(self.has_page) if self._learning_s > PATIENCE_S else ""
            self.warnings = [*self._cues.warnings(), *filter(None, [missing])]

    def after_chunk(self, chunk: Chunk, engine: Engine, mistimed: bool) -> None:
        self._arrived += self._triggers.read(chunk.samples, chunk.stamps)
        self.listen()
        self._timeline.take(chunk.stamps)
        self._learning_s += len(chunk.stamps) / engine.rate if engine.options.learn else 0.0
        for due in self._cues.due(self._timeline.newest):
            if isinstance(due, Trial):
                self._place(due._replace(problem=MISTIMED) if mistimed else due, engine)
            elif (ago := self._timeline.samples_since(due)) is not None:
                engine.expect_trial(ago)
                self._listeners.take(EXPECT + json.dumps({"ago": ago}))
        while self._endings and self._endings[0][0] <= self._timeline.newest:
            time, why_void = self._endings.popleft()
            self._end_cue(time)
            self._end(engine, why_void)
        if mistimed:
            self._end(engine, MISTIMED)

    def record(self) -> None:
        """End the open cue now, and record it. Call this when the daemon stops."""
        self._end_cue(local_clock())

    def _end_cue(self, time: float) -> None:
        self._record_direct_cue(time)
        self._cues.end_cue(time)
        self._publish(time)

    def _publish(self, now: float) -> None:
        for topic, fields in self._cues.messages(now):
            if topic == "cue" and fields["source"] != self.source:
                self.source = fields["source"]
                log.info("The cues come from %r.", self.source)
            self._listeners.publish(self._announcer.message(topic, **fields))

    def _record(self, marker: Marker) -> None:
        """Every stream is recorded, so that a mistake in choosing one loses nothing. A channel is among the samples."""
        if not marker.kind:
            self._record_direct_cue(marker.time)
            self._unrecorded = marker
        elif marker.kind == "stream" and marker.label:
            for listener in self._listeners.of_markers:
                listener(marker.time, marker_note(marker.source, marker.own, marker.label), 0.0)

    def _record_direct_cue(self, end: float) -> None:
        """Record the cue of the page or of a request, now that it is known to last until `end` at most."""
        if cue := self._unrecorded:
            self._unrecorded = None
            for listener in self._listeners.of_markers:
                listener(cue.time, self._options.tasks.label_of(cue.label), max(min(cue.seconds, end - cue.time), 0.0))

    def _place(self, trial: Trial, engine: Engine) -> None:
        ago = self._timeline.samples_since(trial.time)
        note = {"task": trial.task, "seconds": trial.seconds, "ago": ago or 0, "source": trial.source}
        if problem := trial.problem or (TOO_LATE if ago is None else ""):
            note["problem"] = problem
        if math.isfinite(trial.rest_s):
            note["rest_s"] = trial.rest_s
        if trial.preview_s:
            note["preview_s"] = trial.preview_s
        engine.begin_trial(trial.task, trial.seconds, ago or 0, trial.rest_s, problem, trial.preview_s, trial.time)
        self._listeners.take(CUE + json.dumps(note))

    def _end(self, engine: Engine, why_void: str) -> None:
        if engine.in_trial and why_void:
            engine.void_trial(why_void)
            self._listeners.take(VOID + json.dumps({"why": why_void}))
        elif engine.in_trial:
            engine.end_trial()
            self._listeners.take(END)
