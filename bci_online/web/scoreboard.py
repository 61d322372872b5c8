"""Trials scored against their cues as they happen. All that the page shows, counts and keeps of them comes from here.

A paced trial's answer is the task that leads, since its cue says that the person is not resting. A free trial's answer
is its first command.
"""

import math
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..base.messages import Message, State
from ..base.tasks import REST
from ..deciding.decision import CONFIDENCE, Decision
from ..deciding.tally import ANSWER_S, REST_S
from ..model.manifest import Manifest

EARLIEST_S = 2.5  # however clear a trial is, learning gets this much of it
GRACE_S = 0.1  # after a task's end, in which a command still answers it
LAST_SCORES_S = 0.4  # after that, for scores that are still on their way
OPEN_LEVEL = 0.9  # the ring is full only once the trial has its answer
HIT, MISS, UNANSWERED = "hit", "miss", "unanswered"


@dataclass
class ScoredTrial:
    """`outcome` is None while it is open, and never changes afterwards."""

    task: str
    time: float
    seconds: float  # as planned
    free: bool
    aside: bool  # a paced trial of rest among several tasks, which has a count of its own
    decision: Decision
    rest_s: float  # before the cue
    false: int  # commands in that rest, and in the trial if it is one of rest
    command: str | None = None  # the first
    lead: str | None = None
    level: float = 0.0  # of the lead, from 0 to 1
    outcome: str | None = None
    answer: str | None = None
    confidence: float | None = None  # of a paced answer
    decided_s: float | None = None

    @property
    def end(self) -> float:
        return self.time + self.seconds + GRACE_S

    @property
    def clear(self) -> bool:
        return (self.confidence or 0) >= CONFIDENCE

    def take(self, message: Message) -> None:
        if message["type"] == "command":
            self._take_command(message["label"], message["time"])
        elif self.outcome or (message["type"] == "score" and message["time"] <= self.time):
            return
        elif not self.free:
            self._follow_decision(final=self.decision.take(message) is not None)
        elif message["type"] == "score":
            self.lead = max(message["progress"], key=message["progress"].get)
            self.level = min(max(message["progress"][self.lead], 0), OPEN_LEVEL)

    def close(self) -> None:
        """Its time is up."""
        if self.outcome:
            return
        if self.free:
            self._answered(REST if self.task == REST else None, self.seconds)
        else:
            self._follow_decision(final=True)

    def _take_command(self, label: str, time: float) -> None:
        if self.time + ANSWER_S[0] <= time <= self.end:
            self.command = self.command or label
            self.false += self.task == REST
            if self.free and not self.outcome:
                self._answered(label, time - self.time)

    def _follow_decision(self, final: bool) -> None:
        so_far = self.decision.answer()
        chance = 1 / len(so_far["p"] or [1])
        margin = (so_far["confidence"] or chance) - chance
        self.lead = so_far["label"] if margin > 1e-9 else None  # tasks that the model has never seen are level
        self.level = OPEN_LEVEL * math.sqrt(min(margin / (CONFIDENCE - chance), 1)) if self.lead else 0.0
        if final:
            self.confidence = so_far["confidence"]
            self._answered(self.lead, so_far["seconds"])

    def _answered(self, answer: str | None, seconds: float) -> None:
        self.answer, self.decided_s = answer, seconds
        self.outcome = UNANSWERED if answer is None else HIT if answer == self.task else MISS


@dataclass
class Count:
    marks: list[str] = field(default_factory=list)  # each outcome, with "rest-" before those that are counted aside
    hits: int = 0
    unanswered: int = 0
    trials: int = 0
    calm: int = 0  # the hits among the trials that are counted aside
    rests: int = 0
    paced: dict[str, tuple[int, int]] = field(default_factory=dict)  # hits and trials by cue
    # Of the commands. The first three leave out the trials of rest.
    cues: int = 0
    answered: int = 0
    correct: int = 0
    false: int = 0
    rest_s: float = 0.0


def count(trials: Sequence[ScoredTrial]) -> Count:
    total = Count()
    for trial in trials:
        if not trial.outcome:
            continue
        hit = trial.outcome == HIT
        total.marks.append(f"rest-{trial.outcome}" if trial.aside else trial.outcome)
        if trial.aside:
            total.calm, total.rests = total.calm + hit, total.rests + 1
        else:
            total.hits, total.trials = total.hits + hit, total.trials + 1
            total.unanswered += trial.outcome == UNANSWERED
        if not trial.free:
            hits, before = total.paced.get(trial.task, (0, 0))
            total.paced[trial.task] = hits + hit, before + 1
        _count_commands(total, trial)
    return total


def _count_commands(total: Count, trial: ScoredTrial) -> None:
    total.false += trial.false
    total.rest_s += trial.rest_s
    if trial.task == REST:
        total.rest_s += trial.end - trial.time - ANSWER_S[0]
    else:
        total.cues += 1
        total.answered += trial.command is not None
        total.correct += trial.command == trial.task


class Scoreboard:
    """Reads a daemon's messages. Every method suits any thread, and times are on the LSL clock."""

    def __init__(self) -> None:
        self._trials: deque[ScoredTrial] = deque(maxlen=5000)
        self._commands: deque[float] = deque(maxlen=50)
        self._recent: deque[Message] = deque(maxlen=100)  # for a cue that is heard of late
        self._decoding = False
        self._lock = threading.Lock()

    def begin_trial(
        self, task: str, time: float, seconds: float, manifest: Manifest, free: bool = False
    ) -> ScoredTrial:
        aside, timing = task == REST and len(manifest.tasks) > 1 and not free, manifest.timing
        earliest_s = seconds if aside else EARLIEST_S
        with self._lock:
            decision = Decision(seconds, CONFIDENCE, timing.window_s, timing.hop_s, self._decoding, earliest_s, aside)
            rest_from = time - REST_S
            if self._trials:
                self._trials[-1].close()
                rest_from = min(max(rest_from, self._trials[-1].end), time)
            false = sum(rest_from <= command < time for command in self._commands)
            trial = ScoredTrial(task, time, seconds, free, aside, decision, time - rest_from, false)
            for message in self._recent:
                if message["time"] > time:
                    trial.take(message)
            self._trials.append(trial)
        return trial

    def take(self, message: Message) -> None:
        if message["type"] not in ("score", "status", "command"):
            return
        with self._lock:
            self._recent.append(message)
            if message["type"] == "status":
                self._decoding = message["state"] == State.DECODING
            elif message["type"] == "command":
                self._commands.append(message["time"])
            if self._trials:
                latest = self._trials[-1]
                if message["time"] > latest.end + (LAST_SCORES_S if message["type"] == "status" else 0):
                    latest.close()
                latest.take(message)

    def void(self, trial: ScoredTrial) -> None:
        """Forget a trial, which will be played again."""
        with self._lock:
            if self._trials and self._trials[-1] is trial:
                self._trials.pop()

    def trials(self, since: float = -math.inf, most: int | None = None) -> list[ScoredTrial]:
        with self._lock:
            latest = list(self._trials)[-most if most else 0 :]
        return [trial for trial in latest if trial.time >= since]
