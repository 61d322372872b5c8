"""Commands scored against cues. The page, a sitting's table and the evaluations all count them here."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..base.tasks import REST

REACTION_S, GRACE_S = 0.5, 0.1  # a command answers a cue from this long after it, until this long after its end
USUAL_S = 4.0  # the length of a trial
ANSWER_S = (REACTION_S, USUAL_S + GRACE_S)
REST_S = 2.7  # before a cue, when any command is false

Timed = tuple[float, str]


@dataclass
class CuedCommands:
    """The commands around one cue. The first one in the trial answers it, and those at rest are false."""

    task: str
    time: float
    seconds: float = USUAL_S
    previous_end: float = 0.0  # of the trial before, whose commands are not false ones
    first: str | None = None
    delay_s: float | None = None
    false: int = 0

    @property
    def end(self) -> float:
        return self.time + self.seconds + GRACE_S

    @property
    def rest_from(self) -> float:
        return min(max(self.time - REST_S, self.previous_end), self.time)

    @property
    def rest_s(self) -> float:
        """The time in which a command is false: before the cue, and in the trial if it is one of rest."""
        return self.time - self.rest_from + (self.end - self.time - REACTION_S if self.task == REST else 0.0)

    def take(self, time: float, label: str) -> None:
        answers = self.time + REACTION_S <= time <= self.end
        if answers and self.first is None:
            self.first, self.delay_s = label, time - self.time
        self.false += self.rest_from <= time < self.time or (answers and self.task == REST)


@dataclass
class Tally:
    """Trials of rest add only to `at_rest` and `rest_s`."""

    trials: int = 0
    correct: int = 0
    at_rest: int = 0
    rest_s: float = 0.0
    delays: list[float] = field(default_factory=list)

    @property
    def answered(self) -> int:
        return len(self.delays)


def add_up(trials: Iterable[CuedCommands], now: float = math.inf) -> Tally:
    """A trial that is still open at `now` counts once it is answered."""
    total = Tally()
    for trial in trials:
        total.at_rest += trial.false
        total.rest_s += trial.rest_s
        if trial.task != REST:
            total.trials += trial.first is not None or now > trial.end
            total.correct += trial.first == trial.task
            total.delays += [] if trial.delay_s is None else [trial.delay_s]
    return total


def tally(cues: Sequence[Timed], commands: Sequence[Timed], now: float = math.inf) -> Tally:
    """Score `commands` against `cues` of the usual length. Both are (time, task)."""
    trials: list[CuedCommands] = []
    for time, task in cues:
        trials.append(CuedCommands(task, time, previous_end=trials[-1].end if trials else 0.0))
        for command in commands:
            trials[-1].take(*command)
    return add_up(trials, now)
