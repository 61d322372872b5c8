"""Commands scored against cues."""

from collections.abc import Sequence
from dataclasses import dataclass, field

ANSWER_S = (0.5, 4.1)  # after its cue, when a command answers it
REST_S = 2.7  # before a cue, when any command is false

Timed = tuple[float, str]


@dataclass
class Tally:
    """Only the first command of a trial counts."""

    trials: int = 0
    correct: int = 0
    at_rest: int = 0
    rest_s: float = 0.0
    delays: list[float] = field(default_factory=list)

    @property
    def answered(self) -> int:
        return len(self.delays)


def tally(cues: Sequence[Timed], commands: Sequence[Timed], now: float = float("inf")) -> Tally:
    """Score `commands` against `cues`, both (time, hand). A trial still open at `now` counts once it is answered."""
    result, free_from = Tally(), 0.0
    for cue, hand in cues:
        answers = [(time, label) for time, label in commands if ANSWER_S[0] <= time - cue <= ANSWER_S[1]]
        if answers:
            result.delays.append(answers[0][0] - cue)
            result.correct += answers[0][1] == hand
        result.trials += bool(answers) or now > cue + ANSWER_S[1]
        rest_from = min(max(cue - REST_S, free_from), cue)
        result.at_rest += sum(rest_from <= time < cue for time, _ in commands)
        result.rest_s += cue - rest_from
        free_from = cue + ANSWER_S[1]
    return result
