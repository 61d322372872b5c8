"""Learning and saving on a thread of their own, where they delay no hop."""

import logging
import re
import threading
from collections import deque
from pathlib import Path
from queue import SimpleQueue

from ..base.errors import InputError
from ..base.files import unused_name, write_atomically
from ..learning.lesson import Lesson
from ..learning.update import Outcome, learn
from ..model.bundle import bundle_bytes
from ..model.model import Model

log = logging.getLogger(__name__)


def learnt_path(model: Path) -> Path:
    """`model.learnt-1.bci` beside `model.bci`, and `model.learnt-2.bci` the next day."""
    return unused_name(model.with_name(re.sub(r"\.learnt-\d+$", "", model.stem) + ".bci"), ".learnt")


class Teacher:
    """Learns from the lessons in order, each on top of the last, and saves to `path` after each."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.warning = ""  # why the last save failed
        self._inbox: SimpleQueue[Lesson | Model | None] = SimpleQueue()
        self._outcomes: deque[tuple[int, Outcome]] = deque()
        self._beginnings = 0
        self._thread = threading.Thread(target=self._run, name="teacher", daemon=True)
        self._thread.start()

    def begin(self, model: Model) -> None:
        """Later lessons are for this model. Outcomes for an earlier one are dropped."""
        self._beginnings += 1
        self._inbox.put(model)

    def submit(self, lesson: Lesson) -> None:
        self._inbox.put(lesson)

    def next_outcome(self) -> Outcome | None:
        while self._outcomes:
            beginning, outcome = self._outcomes.popleft()
            if beginning == self._beginnings:
                return outcome
        return None

    def close(self) -> None:
        """Waits until every lesson is learnt and saved."""
        self._inbox.put(None)
        self._thread.join()

    def _run(self) -> None:
        model, beginnings, saved, unsaved = None, 0, False, False
        while (item := self._inbox.get()) is not None:
            if isinstance(item, Model):
                if model and unsaved:
                    self._save(model, first=not saved)
                model, beginnings, saved, unsaved = item, beginnings + 1, False, False
                continue
            assert model
            outcome = learn(model, item)
            self._outcomes.append((beginnings, outcome))
            model, unsaved = outcome.model, unsaved or not outcome.problem
            if unsaved and self._save(model, first=not saved):
                saved, unsaved = True, False
        if model and unsaved:
            self._save(model, first=not saved)

    def _save(self, model: Model, first: bool) -> bool:
        """A file that this model has not written is kept under another name."""
        if self.path is None:
            return True
        try:
            kept = write_atomically(self.path, bundle_bytes(model), keep_previous=first)
        except InputError as error:
            self.warning = f"What is being learnt is not saved. {error}"
            return False
        self.warning = ""
        if first:
            log.info("Saving what is learnt to %s. Go on from it next time with --model %s.", self.path, self.path)
        if kept:
            log.info("The file that was there is now %s.", kept)
        return True
