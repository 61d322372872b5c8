"""What a decoder's messages are worth on one sitting."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import logit
from sklearn.metrics import roc_auc_score

from bci_online.base.messages import Message, State
from bci_online.base.requests import DecideRequest
from bci_online.base.tasks import REST
from bci_online.decoding.decision import Decision
from bci_online.engine.engine import Hop
from bci_online.model.model import Model
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

WINDOW_ENDS = np.arange(1.5, 3.51, 0.25)  # of the windows that count, from the cue
ANSWER_FROM_S = 0.5


@dataclass(frozen=True)
class Cued:
    """The trials of two classes: two tasks, or rest and one task."""

    classes: tuple[str, ...]
    onsets: np.ndarray
    seconds: np.ndarray
    second: np.ndarray  # whether it is of the second class
    rate: float

    @classmethod
    def of(cls, recording: Recording, options: ReadOptions) -> "Cued":
        tasks = options.tasks.names
        classes = tasks if len(tasks) == 2 else (REST, *tasks)
        trials = [(e.onset, e.duration or 4.0, options.tasks.cued_by(e.label)) for e in recording.events]
        trials = [t for t in trials if t[2] in classes and t[1] >= 2 and t[0] + 3.9 < recording.seconds]
        onsets, seconds, names = map(np.array, zip(*trials, strict=True))
        return cls(classes, onsets, seconds, names == classes[1], recording.rate)


@dataclass
class Steering:
    """Commands against cues. Only a trial's first answer counts as right or wrong."""

    answers: list[list[tuple[float, bool]]] = field(default_factory=list)  # by trial: each one's delay and correctness
    false: int = 0
    idle_s: float = 0.0

    def __add__(self, other: "Steering") -> "Steering":
        return Steering(self.answers + other.answers, self.false + other.false, self.idle_s + other.idle_s)

    def figures(self) -> dict[str, float]:
        answered = [answers for answers in self.answers if answers] or [[(np.nan, np.nan)]]
        return {
            "answered": np.mean([bool(answers) for answers in self.answers]),
            "correct": np.mean([answers[0][1] for answers in answered]),
            "false_per_minute": self.false * 60 / self.idle_s if self.idle_s else np.nan,
            "delay_s": np.median([answers[0][0] for answers in answered]),
            "commands_per_answer": np.mean([len(answers) for answers in answered]),
        }


def trial_scores(messages: list[Message], cued: Cued) -> np.ndarray:
    """The mean log-odds of the second class over each trial's windows. An unusable window counts as zero."""
    scores = [message for message in messages if message["type"] == "score"]
    times = np.array([message["sample"] for message in scores]) / cued.rate  # of the windows' ends
    chances = [
        (m["p_active"] if cued.classes[0] == REST else m["p"][cued.classes[1]]) if m["p"] else 0.5 for m in scores
    ]
    odds = logit(np.clip(chances, 1e-12, 1 - 1e-12))
    starts, ends = cued.onsets + WINDOW_ENDS[0], cued.onsets + np.minimum(cued.seconds, WINDOW_ENDS[-1])
    return np.array([odds[(times >= start) & (times <= end)].mean() for start, end in zip(starts, ends, strict=True)])


def auc_and_accuracy(scores: np.ndarray, cued: Cued) -> tuple[float, float]:
    return roc_auc_score(cued.second, scores), np.mean((scores > 0) == cued.second)


def steering(messages: list[Message], cued: Cued, idle: list[tuple[float, float]]) -> Steering:
    commands = [(message["time"], message["label"]) for message in messages if message["type"] == "command"]
    answers = [
        [(time - onset, label == wanted) for time, label in commands if ANSWER_FROM_S <= time - onset <= seconds]
        for onset, seconds, wanted in zip(cued.onsets, cued.seconds, np.take(cued.classes, cued.second), strict=True)
        if wanted != REST
    ]
    false = sum(start <= time < stop for start, stop in idle for time, _ in commands)
    return Steering(answers, false, sum(stop - start for start, stop in idle))


def axis_means(messages: list[Message], cued: Cued, idle: list[tuple[float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """Return the axis's mean towards the cued side in each task, from 1 s on, and its mean size in each rest."""
    times, axis = np.array([(m["time"], m["axis"] or 0) for m in messages if m["type"] == "score"]).T

    def during(start: float, stop: float) -> np.ndarray:
        return axis[(times >= start) & (times <= stop)]

    trials = zip(cued.onsets, cued.seconds, cued.second, strict=True)
    tasks = [(during(t + 1, t + s), second) for t, s, second in trials if cued.classes[int(second)] != REST]
    towards = [values.mean() * (1 if second else -1) for values, second in tasks if values.size]
    return np.array(towards), np.array([np.abs(values).mean() for span in idle if (values := during(*span)).size])


def whole_trial_scores(messages: list[Message], cued: Cued) -> np.ndarray:
    """Return the log-odds of the second class in each trial's `trial` message, or zero if it was not scored."""
    told = [(m["onset"], m["p"][cued.classes[1]]) for m in messages if m["type"] == "trial" and m["p"]]
    chances = [next((p for time, p in told if abs(time - onset) < 0.2), 0.5) for onset in cued.onsets]
    return logit(np.clip(chances, 1e-12, 1 - 1e-12))


def decisions(hops: list[Hop], model: Model, cued: Cued) -> list[tuple[float, bool]]:
    """Return the confidence and the correctness of each answer to a `decide` request made at a cue."""
    times, found = np.array([hop.sample for hop in hops]) / cued.rate, []
    for onset, seconds, second in zip(cued.onsets, cued.seconds, cued.second, strict=True):
        decision = Decision(DecideRequest(seconds=min(DecideRequest().seconds, float(seconds))), model)
        for hop in hops[np.searchsorted(times, onset, "right") :]:
            if decision.take(hop, hop.state is State.DECODING):
                break
        if (answer := decision.answer())["label"]:
            found.append((answer["confidence"], answer["label"] == cued.classes[int(second)]))
    return found
