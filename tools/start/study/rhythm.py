"""Feedback of a rhythm in place of the decoder: mu or beta power, or the rate of beta bursts."""

from collections import defaultdict
from statistics import fmean

from bci_online.base.messages import Message
from bci_online.web.scoreboard import HIT, MISS, UNANSWERED, Scoreboard, ScoredTrial

from .design import Design

SETTLE_S = 1.5  # after the cue; earlier values are mostly of the pause before it
FULL_RING = 2.0  # the factor against the baseline that fills the ring
MISSED = "missed"  # the answer of a trial whose rhythm went the wrong way


def against_baseline(rhythms: Message, measure: str, task: str) -> float | None:
    """Return the rhythm over the task's hand area, or over both, as a ratio to the baseline. None during artefacts."""
    left_area, right_area = rhythms["mu"]
    areas = {"left": [right_area], "right": [left_area]}.get(task, [left_area, right_area])
    values = [rhythms["burst_rate" if measure == "bursts" else measure][area] for area in areas]
    at_rest = [rhythms["baseline_rate"][area] if measure == "bursts" else 1.0 for area in areas]
    return None if None in values or not all(at_rest) else fmean(values) / fmean(at_rest)


class RhythmScoreboard(Scoreboard):
    """A trial is a hit if the rhythm's mean lies on the wanted side of the baseline. The ring shows it meanwhile."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        self._measure, self._raises = design.feedback, design.direction == "raise"
        self._ratios: dict[float, list[float]] = defaultdict(list)  # by the time of the cue

    def take(self, message: Message) -> None:
        trial = next(iter(self.trials(most=1)), None)
        if not trial or trial.outcome or message["type"] not in ("rhythms", "status"):
            return
        if message["time"] > trial.time + trial.commands.seconds:
            self._judge(trial)
        elif message["type"] == "rhythms":
            self._follow(trial, against_baseline(message, self._measure, trial.task), message["time"])

    def mean(self, trial: ScoredTrial) -> float | None:
        ratios = self._ratios[trial.time]
        return fmean(ratios) if ratios else None

    def _follow(self, trial: ScoredTrial, ratio: float | None, time: float) -> None:
        """The ring is half full at the baseline."""
        if ratio is None:
            trial.lead = None
            return
        rise = (ratio - 1) / (ratio + 1) * (FULL_RING + 1) / (FULL_RING - 1)
        trial.lead, trial.level = trial.task, min(max((1 + (rise if self._raises else -rise)) / 2, 0.0), 1.0)
        if time >= trial.time + min(SETTLE_S, trial.commands.seconds / 2):
            self._ratios[trial.time].append(ratio)

    def _judge(self, trial: ScoredTrial) -> None:
        if (mean := self.mean(trial)) is None:
            trial.outcome = UNANSWERED
        else:
            trial.answer, trial.outcome = (trial.task, HIT) if (mean > 1) == self._raises else (MISSED, MISS)
