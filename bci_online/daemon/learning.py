"""The main loop's part in learning: cues go to the engine, finished trials to the teacher, and notes to the record."""

import json

from ..engine.engine import Engine
from ..learning.update import Outcome
from ..model.model import Model
from ..recordings.recording import CUE, LEARNT, VOID
from .cues import Cue, CueQueue
from .listeners import Listeners
from .teacher import Teacher


class LiveLearning:
    """Each step leaves a note at its sample, so that playback can repeat it. Idle without a teacher."""

    def __init__(self, model: Model, teacher: Teacher | None, listeners: Listeners) -> None:
        self._teacher, self._listeners, self._cues = teacher, listeners, CueQueue()
        self._unanswered = 0
        if teacher:
            teacher.begin(model)

    @property
    def warnings(self) -> list[str]:
        return [self._teacher.warning] if self._teacher and self._teacher.warning else []

    @property
    def busy(self) -> bool:
        """Whether a trial is with the teacher."""
        return self._unanswered > 0

    def cue(self, task: str, seconds: float | None, time: float) -> bool:
        """From any thread."""
        return self._cues.add(Cue(time, task, seconds))

    def after_chunk(self, engine: Engine, stamp: float, samples: int, mistimed: bool) -> None:
        if not self._teacher:
            return
        for cue, ago in self._cues.due(stamp, samples, engine.rate):
            if cue.task in engine.classes:  # the model may have been swapped since
                engine.cue(cue.task, cue.seconds, ago or 0)
                self._listeners.take(CUE + json.dumps({"task": cue.task, "seconds": cue.seconds, "ago": ago or 0}))
                if ago is None:
                    self.void(engine, "its cue came too late, or while there was no signal")
        if mistimed:
            self.void(engine, "the stream's timing was wrong")
        self._submit(engine)

    def void(self, engine: Engine, why: str) -> None:
        if engine.in_trial:
            engine.void_trial(why)
            self._listeners.take(VOID + json.dumps({"why": why}))
            self._submit(engine)

    def hand_over(self, engine: Engine, new_model: Model | None = None) -> None:
        """After a gap, or before `engine` is replaced."""
        self._cues.forget_signal()
        self._submit(engine)
        if self._teacher and new_model:
            self._teacher.begin(new_model)
            self._unanswered = 0

    def next_outcome(self) -> Outcome | None:
        """The caller adopts its model at once."""
        outcome = self._teacher.next_outcome() if self._teacher else None
        if outcome:
            self._unanswered -= 1
            self._listeners.take(LEARNT)
        return outcome

    def _submit(self, engine: Engine) -> None:
        while self._teacher and (lesson := engine.next_lesson()):
            self._unanswered += 1
            self._teacher.submit(lesson)
