"""The game: its levels, its points, and which flight comes next."""

import math
import random
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from pydantic import BaseModel, Field, NonNegativeInt

from ..base.tasks import REST
from ..model.manifest import Scores
from .plan import Plan
from .scoreboard import HIT, ScoredTrial, count

GATES = 12
USUAL = Plan("game", (), rest_s=(4.2, 5.0))  # the rebound takes 3 s, and its outcome is then seen
POINTS = 100  # for a gate, times the level; a clear answer gets half as many again
SHORTEST_S = 2.5  # however quick a level is, learning gets this much of each trial
FREE_ANSWERED, FREE_CORRECT, FREE_FALSE_PER_MINUTE = 0.5, 0.8, 3.0  # free flight needs commands this good


@dataclass(frozen=True)
class Level:
    number: int
    place: str
    pace: float  # a gate's time, as a share of a trial's
    skill: float  # where the goal lies between guessing and opening every gate
    free: bool = False


LEVELS = (
    Level(1, "the Moon", 1.0, 1 / 3),
    Level(2, "Mars", 1.0, 1 / 2),
    Level(3, "Jupiter", 0.85, 1 / 2),
    Level(4, "Saturn", 0.75, 2 / 3),
    Level(5, "Neptune", 0.625, 2 / 3),
    Level(6, "a new star", 0.625, 5 / 6),
)
FREE = Level(7, "the comet", 1.0, 1 / 3, free=True)


class Flight(BaseModel):
    """One whole game."""

    level: int = Field(ge=1)
    hits: NonNegativeInt
    gates: NonNegativeInt
    points: NonNegativeInt


def steers_freely(scores: Scores) -> bool:
    """Whether commands, which must first prove that the person is not resting, work well enough to offer."""
    expect = scores.expect
    if not (scores.usable and expect):
        return False
    quiet = (expect.false_per_minute or 0) <= FREE_FALSE_PER_MINUTE
    return quiet and expect.answered >= FREE_ANSWERED and (expect.correct or 0) >= FREE_CORRECT


def game_cues(tasks: Sequence[str], with_rest: bool, gates: int = GATES) -> list[str]:
    """A single task always needs many gates of rest, or doing it at every gate would win."""
    at_rest = gates // 2 if len(tasks) == 1 else gates // 6 if with_rest else 0
    turns = random.sample(list(tasks), len(tasks))
    cues = [turns[number % len(turns)] for number in range(gates - at_rest)] + [REST] * at_rest
    return random.sample(cues, len(cues))


def points(trials: Sequence[ScoredTrial], level: Level) -> tuple[list[int], int]:
    """Return the points of each gate that has its outcome, and the factor that the streak gives the next one."""
    won, streak, factor = [], 0, 1
    for trial in (trial for trial in trials if trial.outcome):
        hit = trial.outcome == HIT
        won.append(round(hit * factor * level.number * POINTS * (1.5 if trial.clear else 1)))
        streak = streak + 1 if hit else 0
        factor = 3 if streak >= 5 else 2 if streak >= 2 else 1
    return won, factor


class Game:
    """One person's flights with one set of tasks. `timing` is that of a trial in training."""

    def __init__(
        self, tasks: Sequence[str], timing: Plan = USUAL, gates: int = GATES, flights: Sequence[Flight] = ()
    ) -> None:
        self.tasks, self._timing, self._gates, self._flights = tuple(tasks), timing, gates, list(flights)
        self.level = self.next_level()  # of the flight that is going on, or that was the last
        self.flying = False
        self._last: dict | None = None

    def next_level(self) -> Level:
        """Go up after reaching the goal, two up after a perfect flight, and down after one no better than guessing."""
        paced = [flight for flight in self._flights if flight.level <= len(LEVELS)]
        if not paced:
            return LEVELS[0]
        last = paced[-1]
        if last.hits >= self._goal(LEVELS[last.level - 1], last.gates):
            step = 2 if last.hits == last.gates else 1
        else:
            step = -1 if last.hits <= self._guessing(last.gates) else 0
        return LEVELS[min(max(last.level + step, 1), len(LEVELS)) - 1]

    def take_off(self, free: bool, knows_rest: bool) -> Plan:
        level = FREE if free else self.next_level()
        self.level, self.flying = level, True
        timing = self._timing  # its pauses stay whole, since a gate's outcome waits for the rebound
        return replace(
            timing,
            kind="game",
            cues=game_cues(self.tasks, level.free and knows_rest, self._gates),
            task_s=max(level.pace * timing.task_s, min(timing.task_s, SHORTEST_S)),
            free=level.free,
        )

    def finish(self, trials: Sequence[ScoredTrial], whole: bool) -> Flight | None:
        """A flight that was stopped is shown, but not kept."""
        self.flying = False
        total, score, goal = count(trials), sum(points(trials, self.level)[0]), self._goal(self.level, self._gates)
        self._last = asdict(total) | self._described(self.level)
        self._last |= {"whole": whole, "points": score, "landed": whole and total.hits >= goal}
        self._last["is_best"] = whole and score > self._best(self.level.free)
        if not whole:
            return None
        self._flights.append(Flight(level=self.level.number, hits=total.hits, gates=self._gates, points=score))
        return self._flights[-1]

    def describe(self) -> dict:
        """The page's part `game`."""
        return {
            "places": [level.place for level in LEVELS],
            "next": self._described(self.next_level()),
            "flying": self._described(self.level) if self.flying else None,
            "last": self._last,
            "best": self._best(free=False),
        }

    def _described(self, level: Level) -> dict:
        gates = {"gates": self._gates, "goal": self._goal(level, self._gates)}
        named = {"level": level.number, "place": level.place, "free": level.free}
        return named | gates | {"guessing": round(self._guessing(self._gates))}

    def _best(self, free: bool) -> int:
        """Free flights score by other rules, so they have a best of their own."""
        return max((flight.points for flight in self._flights if (flight.level == FREE.number) == free), default=0)

    def _guessing(self, gates: int) -> float:
        return gates / max(len(self.tasks), 2)

    def _goal(self, level: Level, gates: int) -> int:
        guessing = self._guessing(gates)
        return math.ceil(guessing + level.skill * (gates - guessing) - 1e-9)
