"""Commands scored against cues as they come. The game's score and every tally are counted here."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..base.tasks import REST
from ..deciding.tally import ANSWER_S, REST_S

GRACE_S = 0.1  # after a task's end, in which a command still answers it
RIGHT, WRONG, UNANSWERED = "right", "wrong", "unanswered"


@dataclass
class Round:
    """One cue. Only its first command counts; a cue to rest is right if none comes."""

    task: str
    time: float
    seconds: float
    rest_s: float  # before the cue
    false: int  # commands in that rest, and in the round if it is one of rest
    answer: str | None = None

    @property
    def end(self) -> float:
        return self.time + self.seconds + GRACE_S

    def outcome(self, now: float) -> str | None:
        """None while it is open."""
        if self.answer:
            return RIGHT if self.answer == self.task else WRONG
        if now <= self.end:
            return None
        return RIGHT if self.task == REST else UNANSWERED


@dataclass
class Count:
    right: int = 0
    wrong: int = 0
    unanswered: int = 0
    streak: int = 0  # of right rounds, up to the latest
    # These three leave out the rounds of rest.
    cues: int = 0
    answered: int = 0
    correct: int = 0
    false: int = 0
    rest_s: float = 0.0


def count(rounds: Sequence[Round], now: float) -> Count:
    total = Count()
    for played in rounds:
        if not (outcome := played.outcome(now)):
            continue
        setattr(total, outcome, getattr(total, outcome) + 1)
        total.streak = total.streak + 1 if outcome == RIGHT else 0
        total.false += played.false
        total.rest_s += played.rest_s
        if played.task == REST:
            total.rest_s += played.end - played.time - ANSWER_S[0]
        else:
            total.cues += 1
            total.answered += outcome != UNANSWERED
            total.correct += outcome == RIGHT
    return total


class Scoreboard:
    """Every method suits any thread. Times are on the LSL clock."""

    def __init__(self) -> None:
        self._rounds: deque[Round] = deque(maxlen=5000)
        self._commands: deque[float] = deque(maxlen=50)
        self._lock = threading.Lock()

    def cue(self, task: str, time: float, seconds: float) -> None:
        with self._lock:
            free_from = self._rounds[-1].end if self._rounds else -float("inf")
            rest_from = min(max(time - REST_S, free_from), time)
            false = sum(rest_from <= command < time for command in self._commands)
            self._rounds.append(Round(task, time, seconds, time - rest_from, false))

    def command(self, label: str, time: float) -> None:
        with self._lock:
            self._commands.append(time)
            if self._rounds and (last := self._rounds[-1]).time + ANSWER_S[0] <= time <= last.end:
                last.answer = last.answer or label
                last.false += last.task == REST

    def void(self) -> None:
        """Forget the latest round, which will be played again."""
        with self._lock:
            self._rounds.pop()

    def rounds(self, since: float = -float("inf"), most: int | None = None) -> list[Round]:
        with self._lock:
            latest = list(self._rounds)[-most if most else 0 :]
        return [played for played in latest if played.time >= since]
