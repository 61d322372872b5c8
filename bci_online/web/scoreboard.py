"""Trials scored against their cues as they happen. The page, a sitting's summary and its table all count from here.

In a paced trial the cue says that the person is not resting, so its answer is the likeliest task in the `trial`
message, which comes after the beta rebound. In a free trial the answer is the first command.
"""

import math
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..base.messages import Message
from ..base.tasks import REST
from ..selection.tally import CuedCommands, add_up

CLEAR = 0.9  # the probability from which an answer earns the game's bonus
SAME_CUE_S = 0.25  # how far a `trial` message's onset may lie from its cue's time
LATE_S = 0.4  # for commands that are still on their way when a free trial ends
FIRST_LEAD_S = 1.0  # earlier windows reach back to before the cue
EFFORT = "any task"  # what a trial of rest is told from, among several tasks; no task's name has a space
HIT, MISS, UNANSWERED = "hit", "miss", "unanswered"


@dataclass(eq=False)
class ScoredTrial:
    """`outcome` is None while the trial is open, and never changes afterwards."""

    commands: CuedCommands
    free: bool
    aside: bool  # a paced trial of rest among several tasks, which has a count of its own
    could_command: bool = True  # if not, its rest says nothing about false commands
    outcome: str | None = None
    answer: str | None = None
    confidence: float | None = None  # of a paced answer
    lead: str | None = None  # feedback while the trial lasts; the outcome may differ
    level: float = 0.0  # how far it leads, from 0 to 1
    _sums: dict[str, float] = field(default_factory=dict)  # of each class's probability over the windows so far

    @property
    def task(self) -> str:
        return self.commands.task

    @property
    def time(self) -> float:
        return self.commands.time

    @property
    def clear(self) -> bool:
        return (self.confidence or 0) >= CLEAR

    def is_about(self, result: Message) -> bool:
        """Whether a `trial` message is this trial's."""
        return abs(result["onset"] - self.time) < SAME_CUE_S

    def take(self, message: Message) -> None:
        kind, time = message["type"], message["time"]
        if kind == "command":
            self.commands.take(time, message["label"])
        if self.outcome:
            return
        if self.free and (self.commands.first or time > self.commands.end + LATE_S):
            self._answer(self.commands.first or (REST if self.task == REST else None))
        elif kind == "trial" and not self.free and self.is_about(message):
            self._take_result(message)
        elif kind == "score" and self.time < time <= self.commands.end:
            self._follow_lead(message)

    def _take_result(self, message: Message) -> None:
        chances = message["p"]
        if chances and self.aside:
            self._answer(REST if message["decoded"] == REST else EFFORT)
        elif chances and _margin(chances) > 0:
            self.confidence = max(chances.values())
            self._answer(max(chances, key=chances.get))
        else:
            self._answer(None)

    def _follow_lead(self, score: Message) -> None:
        if self.free:
            self.lead = max(score["progress"], key=score["progress"].get)
            self.level = min(max(score["progress"][self.lead], 0), 1)
        elif score["p"] and score["time"] >= self.time + FIRST_LEAD_S:
            for name, chance in self._classes(score).items():
                self._sums[name] = self._sums.get(name, 0.0) + chance
            self.level = math.sqrt(_margin(self._sums)) if self._sums else 0.0
            self.lead = max(self._sums, key=self._sums.__getitem__) if self.level else None

    def _classes(self, score: Message) -> dict[str, float]:
        """A single task is told from rest, and so is any task in a trial of rest."""
        chances, active = score["p"], score["p_active"]
        if len(chances) > 1 and not self.aside:
            return chances
        return {} if active is None else {EFFORT if self.aside else next(iter(chances)): active, REST: 1 - active}

    def _answer(self, answer: str | None) -> None:
        self.answer = answer
        self.outcome = UNANSWERED if answer is None else HIT if answer == self.task else MISS


def _margin(weights: dict[str, float]) -> float:
    """Return the leader's share, from 0 at chance to 1. Tasks that the model has never seen are level."""
    chance = 1 / len(weights)
    return round((max(weights.values()) / sum(weights.values()) - chance) / (1 - chance), 6)


@dataclass
class Count:
    """The outcomes of some trials, and their commands."""

    marks: list[str] = field(default_factory=list)  # each outcome, with "rest-" before those that are counted aside
    hits: int = 0
    unanswered: int = 0
    trials: int = 0
    calm: int = 0  # the hits among the trials that are counted aside
    rests: int = 0
    paced: dict[str, tuple[int, int]] = field(default_factory=dict)  # hits and trials by cue
    # The commands, as `deciding.tally` counts them. The first three leave out the trials of rest.
    cues: int = 0
    answered: int = 0
    correct: int = 0
    false: int = 0
    rest_s: float = 0.0


def count(trials: Sequence[ScoredTrial]) -> Count:
    """Count the trials that have their outcome."""
    trials = [trial for trial in trials if trial.outcome]
    commands = add_up(trial.commands for trial in trials)
    total = Count(cues=commands.trials, answered=commands.answered, correct=commands.correct)
    at_rest = add_up(trial.commands for trial in trials if trial.could_command)
    total.false, total.rest_s = at_rest.at_rest, at_rest.rest_s
    for trial in trials:
        hit = trial.outcome == HIT
        total.marks.append(f"{'rest-' if trial.aside else ''}{trial.outcome}")
        if trial.aside:
            total.calm, total.rests = total.calm + hit, total.rests + 1
        else:
            total.hits, total.trials = total.hits + hit, total.trials + 1
            total.unanswered += trial.outcome == UNANSWERED
        if not trial.free:
            hits, before = total.paced.get(trial.task, (0, 0))
            total.paced[trial.task] = hits + hit, before + 1
    return total


class Scoreboard:
    """Reads a daemon's messages. Every method suits any thread, and times are on the LSL clock."""

    def __init__(self) -> None:
        self._trials: deque[ScoredTrial] = deque(maxlen=5000)
        self._latest: deque[ScoredTrial] = deque(maxlen=3)  # a trial's result can come after the next cue
        self._recent: deque[Message] = deque(maxlen=200)  # for the rest before a cue, and a cue that is heard of late
        self._lock = threading.Lock()

    def begin_trial(
        self,
        task: str,
        time: float,
        seconds: float,
        tasks: Sequence[str],
        free: bool = False,
        could_command: bool = True,
    ) -> ScoredTrial:
        with self._lock:
            previous_end = self._trials[-1].commands.end if self._trials else -math.inf
            aside = task == REST and len(tasks) > 1 and not free
            trial = ScoredTrial(CuedCommands(task, time, seconds, previous_end), free, aside, could_command)
            for message in self._recent:
                trial.take(message)
            self._trials.append(trial)
            self._latest.append(trial)
        return trial

    def take(self, message: Message) -> None:
        if message["type"] in ("score", "status", "command", "trial"):
            with self._lock:
                self._recent.append(message)
                for trial in self._latest:
                    trial.take(message)

    def void(self, trial: ScoredTrial) -> None:
        """Forget a trial, which will be played again."""
        with self._lock:
            if trial in self._trials:
                self._trials.remove(trial)

    def trials(self, since: float = -math.inf, most: int | None = None) -> list[ScoredTrial]:
        with self._lock:
            latest = list(self._trials)[-most if most else 0 :]
        return [trial for trial in latest if trial.time >= since]
