"""Learning on a thread of its own, where it delays no hop."""

import logging
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

from ..base.tasks import REST
from ..learning.trial_features import TrialFeatures
from ..learning.update import Outcome, learn
from ..model.bundle import bundle_bytes
from ..model.model import Model
from .files import WholeFile
from .lineage import Lineage
from .writer import FileWriter

log = logging.getLogger(__name__)


@dataclass(eq=False)
class _LearningState:
    """The model that trials are being added to. Only the executor changes it."""

    model: Model
    origin: str
    has_learnt: bool = False


class _Job(NamedTuple):
    state: _LearningState
    trial: TrialFeatures | None  # None for a job that only files things away
    future: Future


class LearningWorker:
    """Learns from the trials in order, each on top of the last, and has the writer save the model after each.

    Without a lineage, nothing is saved until `save_to` names a file.
    """

    def __init__(self, writer: FileWriter, model: Model, lineage: Lineage | None = None) -> None:
        self._writer, self._jobs = writer, deque[_Job]()
        self._file = self._file_for(lineage) if lineage else None
        self._state, self._adopted = _LearningState(model, lineage.origin if lineage else ""), model
        self._executor = ThreadPoolExecutor(1, "learning")
        self.warnings: list[str] = []  # from a failure, until a trial is learnt again

    @property
    def busy(self) -> bool:
        """Return whether an outcome is still to come."""
        return any(job.state is self._state and job.trial for job in self._jobs.copy())

    def begin(self, model: Model, lineage: Lineage | None = None) -> None:
        """Teach this model from now on. Earlier trials are still learnt and saved, but their outcomes are dropped."""
        self._state, self._adopted = _LearningState(model, lineage.origin if lineage else self._state.origin), model
        if lineage:
            self.save_to(self._file_for(lineage))

    def save_to(self, file: WholeFile) -> None:
        """Save to this file, which the writer must have, from now on. The last keeps what was learnt up to here."""
        self._jobs.append(_Job(self._state, None, self._executor.submit(self._change_file, self._state, file)))

    def submit(self, trial: TrialFeatures) -> None:
        self._jobs.append(_Job(self._state, trial, self._executor.submit(self._learn, self._state, trial)))

    def next_outcome(self) -> Outcome | None:
        """Return the next trial's outcome if it is ready, even if learning failed. The caller adopts its model."""
        while self._jobs and self._jobs[0].future.done():
            state, trial, future = self._jobs.popleft()
            if error := future.exception():
                log.error("Learning failed with %r.", error, exc_info=error)
                self.warnings = [
                    f"Learning failed with {error!r}, and goes on with the next trial. Please report this."
                ]
            if not trial or state is not self._state:
                continue
            if error:
                return Outcome([*self._adopted.tasks, REST][trial.label], None, "learning failed", self._adopted)
            outcome: Outcome = future.result()
            self._adopted, self.warnings = outcome.model, self.warnings if outcome.problem else []
            return outcome
        return None

    def close(self) -> None:
        """Wait until every trial is learnt and saved."""
        self._executor.shutdown()
        while self.next_outcome():
            pass
        if self._file:
            self._writer.finish(self._file)

    def _file_for(self, lineage: Lineage) -> WholeFile:
        file = self._writer.keep(lineage.file())
        self._writer.tidy(file.path.parent)
        return file

    def _learn(self, state: _LearningState, trial: TrialFeatures) -> Outcome:
        outcome = learn(state.model, trial)
        if not outcome.problem:
            self._save(outcome.model, state.origin)
            state.model, state.has_learnt = outcome.model, True
        return outcome

    def _change_file(self, state: _LearningState, file: WholeFile) -> None:
        earlier, self._file = self._file, file
        if earlier:
            self._writer.finish(earlier)
        if state.has_learnt:
            self._save(state.model, state.origin)

    def _save(self, model: Model, origin: str) -> None:
        if self._file:
            self._file.save(bundle_bytes(model.with_manifest(origin=origin)))
            self._writer.hurry()
