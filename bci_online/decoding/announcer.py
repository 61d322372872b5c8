"""The one place where the engine's results become messages."""

from typing import Any

from ..base.messages import Message, State
from ..base.tasks import HANDS
from ..deciding.rule import NONE
from ..engine.engine import Hop
from ..learning.update import Outcome
from ..model.model import Model


class Announcer:
    """Numbers the messages of one run, whichever engines they come from, and gives each command exactly one release."""

    def __init__(self, run: str, model: Model) -> None:
        self.run = run
        self._counts = dict.fromkeys(("score", "command", "release", "status", "cue", "trial", "burst"), 0)
        self._held: str | None = None
        self._sample = 0
        self.follow(model)

    def follow(self, model: Model) -> None:
        """Speak for this model from now on."""
        self._model, self._tasks, self._knows_rest = model, model.manifest.tasks, model.manifest.knows_rest
        self._two_hands = self._tasks == HANDS

    def message(self, topic: str, **fields: Any) -> Message:
        seq = self._counts[topic]
        self._counts[topic] = seq + 1
        return {"v": 1, "type": topic, "run": self.run, "seq": seq, **fields}

    def status(self, state: State, reason: str, time: float, warnings: list[str], **more: Any) -> list[Message]:
        """The status, and a release if the state ends a held task."""
        known = {"usable": self._model.usable, "tasks": list(self._tasks)}
        warnings = [*warnings, *self._model.manifest.scores.warnings]
        status = self.message("status", time=time, state=state.value, reason=reason, **known, warnings=warnings, **more)
        return [status] if state is State.DECODING else [status, *self.release(time)]

    def release(self, time: float) -> list[Message]:
        """Of the held task, if there is one."""
        label, self._held = self._held, None
        return [] if label is None else [self.message("release", sample=self._sample, time=time, label=label)]

    def hop(self, hop: Hop, sample: int, time: float, may_command: bool = True) -> list[Message]:
        """A score, then any release, then any command."""
        self._sample, tasks, events = sample, self._tasks, []
        if self._held is not None and (hop.fired != NONE or hop.held == NONE or tasks[hop.held] != self._held):
            events = self.release(time)
        if hop.fired != NONE and may_command:
            self._held = label = tasks[hop.fired]
            events.append(self.message("command", sample=sample, time=time, label=label, confidence=hop.confidence))
        if not hop.scored:
            return events
        chances, progress, seq = hop.probabilities, hop.progress, self._counts["score"]
        self._counts["score"] = seq + 1
        score = {  # written out, since `message` would double the cost of the fastest hop's messages
            "v": 1,
            "type": "score",
            "run": self.run,
            "seq": seq,
            "sample": sample,
            "time": time,
            "p_right": chances[1] if chances and self._two_hands else None,
            "p_active": chances[-1] if chances and self._knows_rest else None,
            "evidence": progress[1] if len(tasks) == 2 else max(progress),
            "p": dict(zip(tasks, chances, strict=False)) if chances else None,
            "progress": dict(zip(tasks, progress, strict=False)),
            "held": self._held,
        }
        return [score, *events]

    def trial(self, outcome: Outcome, time: float) -> Message:
        """What became of a cued trial. From here on, it speaks for the model that has learnt from it."""
        self.follow(outcome.model)
        scores = outcome.model.manifest.scores
        return self.message(
            "trial",
            time=time,
            task=outcome.task,
            decoded=outcome.decoded,
            learnt=not outcome.problem,
            reason=outcome.problem and f"The trial was not learnt from: {outcome.problem}.",
            auc=scores.auc,
            usable=scores.usable,
            expect=scores.expect.model_dump(mode="json") if scores.expect else None,
        )
