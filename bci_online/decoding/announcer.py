"""The one place where the engine's results become messages, and where a model's standing is enforced."""

from collections import Counter
from typing import Any

from ..base.messages import Message, State
from ..base.tasks import HANDS, class_names
from ..engine.engine import Hop, Options
from ..learning.choosing import Chooser, Event
from ..learning.update import Outcome
from ..model.model import Model
from ..model.standing import Standing, verdict
from ..selection.choice_request import ChoiceRequest, WriteRequest
from ..selection.rule import NONE
from .burst_feed import BurstFeed

NO_COMMANDS = "No commands are sent until cued trials show that it works."


class Announcer:
    """Numbers the messages of one run, whichever engines they come from, and gives each command exactly one release.

    It also holds the open choice, which thus outlives a gap or a new engine, and what the last one showed.
    """

    def __init__(self, run: str, model: Model, options: Options) -> None:
        self.run, self._options = run, options
        self._counts: Counter[str] = Counter()
        self._hits = self._trials = 0  # of this model, in this run
        self._held: str | None = None
        self._sample = 0
        self.chooser = Chooser(model)
        self._model = model
        self.bursts = BurstFeed() if options.bursts else None
        self.follow(model)

    def follow(self, model: Model) -> None:
        """Speak for this model from now on."""
        if model.views is not self._model.views:  # learning keeps the views
            self._hits = self._trials = 0
        self.chooser.follow_model(model)
        self._model, self._tasks, self._knows_rest = model, model.manifest.tasks, model.manifest.knows_rest
        if self.bursts:
            self.bursts.follow(model)
        self._two_hands = self._tasks == HANDS
        self.verdict = verdict(model.manifest, self._hits, self._trials)
        self.usable = self.verdict.standing is Standing.PROVEN
        may_try = self.verdict.standing is Standing.UNTESTED and not self._options.wait_until_proven
        self.may_answer = self.usable or may_try or self._options.allow_unusable

    @property
    def caution(self) -> str:
        """What anyone who uses the model must be told; empty if there is nothing."""
        if not self.may_answer:
            return f"{self.verdict} {NO_COMMANDS}"
        return "" if self.verdict.grade == "good" else str(self.verdict)

    def explain(self, state: State, reason: str) -> str:
        """Return the reason to publish for a state. While all else is well, that is any caution about the model."""
        return (self.caution or reason) if state is State.DECODING else reason

    def message(self, topic: str, **fields: Any) -> Message:
        seq = self._counts[topic]
        self._counts[topic] = seq + 1
        return {"v": 1, "type": topic, "run": self.run, "seq": seq, **fields}

    def status(self, state: State, reason: str, time: float, warnings: list[str], **more: Any) -> list[Message]:
        """The status, and what it ends: a held task, a round or a choice."""
        known = {"usable": self.usable, "standing": self.verdict.standing.value, "tasks": list(self._tasks)}
        reason = self.explain(state, reason)
        scores = self._model.manifest.scores
        warnings = [*warnings, *scores.warnings, *filter(None, [scores.doubt])]
        if self.bursts:
            warnings, more["baseline"] = [*warnings, *self.bursts.warnings], self.bursts.status
        status = self.message("status", time=time, state=state.value, reason=reason, **known, warnings=warnings, **more)
        messages = [status] if state is State.DECODING else [status, *self.release(time)]
        if state is State.STOPPED:
            self.chooser.refuse(reason)
        self._refuse_if_failed()
        return messages + self._of_choice(self.chooser.follow(state, time), time)

    def choose(self, request: ChoiceRequest | WriteRequest) -> None:
        """Begin to choose or to write. The messages follow those of the next hops and statuses."""
        self.chooser.begin(request)
        self._refuse_if_failed()

    def _refuse_if_failed(self) -> None:
        if self.verdict.standing is Standing.FAILED and not self.may_answer:
            self.chooser.refuse(str(self.verdict))

    def cancel(self, time: float) -> list[Message]:
        """End the open choice or writing, if there is one."""
        return self._of_choice(self.chooser.cancel(), time)

    def _of_choice(self, events: list[Event], time: float) -> list[Message]:
        return [self.message(topic, time=time, **fields) for topic, fields in events]

    def release(self, time: float) -> list[Message]:
        """Of the held task, if there is one."""
        label, self._held = self._held, None
        return [] if label is None else [self.message("release", sample=self._sample, time=time, label=label)]

    def hop(self, hop: Hop, sample: int, time: float, may_command: bool = True) -> list[Message]:
        """A score, then any release, then any command, then any round or choice."""
        self._sample, tasks, events = sample, self._tasks, []
        ended = hop.fired != NONE or hop.held == NONE or tasks[hop.held] != self._held
        if self._held is not None and (ended or not self.may_answer):
            events = self.release(time)
        may_command = may_command and self.may_answer
        if hop.fired != NONE and may_command:
            self._held = label = tasks[hop.fired]
            fields = {"label": label, "confidence": hop.confidence, "usable": self.usable}
            events.append(self.message("command", sample=sample, time=time, **fields))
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
            "axis": hop.axis if may_command else 0.0,
        }
        if self.chooser.open:
            events += self._of_choice(self.chooser.step(hop.by_phase), time)
        return [score, *events]

    def burst_messages(self, hop: Hop, sample: int, time: float) -> list[Message]:
        """Return a hop's `burst_onset`, `burst` and `rhythms` messages. They can wait until its score is out."""
        events = self.bursts.events(hop, time) if self.bursts else []
        return [self.message(topic, sample=sample, time=time, **fields) for topic, fields in events]

    def trial(self, outcome: Outcome, time: float) -> Message:
        """What became of a cued trial. From here on, it speaks for the model that has learnt from it."""
        if outcome.decoded and outcome.task in class_names(self._tasks):
            self._hits, self._trials = self._hits + (outcome.decoded == outcome.task), self._trials + 1
        self.follow(outcome.model)
        scores = outcome.model.manifest.scores
        return self.message(
            "trial",
            time=time,
            task=outcome.task,
            decoded=outcome.decoded,
            onset=outcome.onset,
            p=outcome.p,
            learnt=outcome.learnt,
            reason=outcome.problem and f"The trial was not learnt from: {outcome.problem}.",
            auc=scores.auc,
            usable=self.usable,
            expect=scores.expect.model_dump(mode="json") if scores.expect else None,
        )
