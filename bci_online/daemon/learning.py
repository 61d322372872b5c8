"""The main loop's part in learning: cues go to the engine, finished trials to the worker, and notes to the record."""

import json

from ..engine.engine import Engine
from ..keeping.lineage import Lineage
from ..keeping.worker import LearningWorker
from ..learning.update import Outcome
from ..model.model import Model
from ..recordings.recording import CUE, LEARNT, VOID
from .cues import Cue, CueQueue
from .listeners import Listeners


class LiveLearning:
    """Each step leaves a note at its sample, so that playback can repeat it. Idle without a worker."""

    def __init__(self, worker: LearningWorker | None, listeners: Listeners) -> None:
        self._worker, self._listeners, self._cues = worker, listeners, CueQueue()

    def cue(self, task: str, seconds: float | None, time: float) -> bool:
        """From any thread."""
        return self._cues.add(Cue(time, task, seconds))

    def after_chunk(self, engine: Engine, stamp: float, samples: int, mistimed: bool) -> None:
        if not self._worker:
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

    def hand_over(self, engine: Engine, new_model: Model | None = None, lineage: Lineage | None = None) -> None:
        """After a gap, or before `engine` is replaced."""
        self._cues.forget_signal()
        self._submit(engine)
        if self._worker and new_model:
            self._worker.begin(new_model, lineage)

    def next_outcome(self) -> Outcome | None:
        """The caller adopts its model at once."""
        outcome = self._worker.next_outcome() if self._worker else None
        if outcome:
            self._listeners.take(LEARNT)
        return outcome

    def _submit(self, engine: Engine) -> None:
        while self._worker and (lesson := engine.next_lesson()):
            self._worker.submit(lesson)
