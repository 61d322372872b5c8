"""The trials of a calibration."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from bci_online.base.tasks import HANDS, class_names
from bci_online.cues.events import Cue
from bci_online.learning.trial_features import LEAD_S

from .runs import Run

MARGIN_S = 1.0  # kept after the task, against the wavelets' edge effects
UNLABELLED = -1
PER_TRIAL = ("signal", "labels", "lead", "run", "onset", "seconds", "free_s", "rest_s", "preview_s", "person")


@dataclass(frozen=True)
class Trials:
    """The trials of the classes that are told apart: the tasks or, if there is only one, that task and rest.

    `signal` is (trials, channels, samples) in µV without offset, from LEAD_S before the cue to after the task. Where a
    recording has less than that, the signal is mirrored outwards; `lead` says how much of it is real rest.
    """

    signal: np.ndarray
    labels: np.ndarray  # a position in `classes`, or UNLABELLED
    lead: np.ndarray  # seconds
    run: np.ndarray  # a position in `runs`
    onset: np.ndarray  # seconds into the run
    seconds: np.ndarray  # how long it lasted, up to task_s
    free_s: np.ndarray  # since the end of the trial before, be that a task or cued rest
    rest_s: np.ndarray  # these two are as in Cue
    preview_s: np.ndarray
    person: np.ndarray
    runs: list[Run]
    cues: list[list[Cue]]  # all of each run's in the order of time, also those of cued rest and of dropped trials
    rate: float
    task_s: float
    channels: list[str]
    c3: str
    c4: str
    recorded_channels: list[str]
    tasks: tuple[str, ...] = HANDS
    # With several tasks. Rest goes into a fold with the nearest trial, and is kept under that one's run and onset.
    cued_rest: dict[tuple[int, float], list[Cue]] = field(default_factory=dict)
    found: dict[str, int] = field(default_factory=dict)  # by task
    dropped: dict[str, int] = field(default_factory=dict)  # by reason
    losses: str = ""  # the same in words, with the electrodes that caused it
    notes: list[str] = field(default_factory=list)
    lines: tuple[float, ...] = ()  # the frequencies of interference that has been removed

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def classes(self) -> tuple[str, ...]:
        return class_names(self.tasks)

    def class_counts(self) -> np.ndarray:
        return np.bincount(self.labels[self.labels != UNLABELLED], minlength=len(self.classes))

    @property
    def hand_columns(self) -> tuple[int, int]:
        return self.channels.index(self.c3), self.channels.index(self.c4)

    def at(self, seconds: float | np.ndarray) -> np.ndarray:
        """Return the sample numbers of times from the cue."""
        return round(LEAD_S * self.rate) + np.round(np.asarray(seconds) * self.rate).astype(int)

    def span(self, start: float, stop: float) -> slice:
        return slice(int(self.at(start)), int(self.at(stop)))

    def take(self, index: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[index] for name in PER_TRIAL})

    def period(self, trial: int) -> tuple[int, Cue]:
        """Return a trial's run, and its place in that run."""
        fields = self.onset, self.seconds, self.labels, self.free_s, self.rest_s, self.preview_s
        return int(self.run[trial]), Cue(*(values[trial].item() for values in fields))

    def extent(self, run: int, period: Cue) -> tuple[float, float]:
        """Return how long a trial really lasted, which may exceed `task_s`, and the pause until the next task."""
        cues = self.cues[run]
        after = bisect_right(cues, period.onset, key=lambda cue: cue.onset)
        stated_s = cues[after - 1].stated_s if after else None
        seconds = min([stated_s or period.duration, *(cue.onset - period.onset for cue in cues[after : after + 1])])
        tasks = (cue.onset - cue.preview_s for cue in cues[after:] if cue.task != len(self.tasks))
        next_task = next(tasks, np.inf)
        return seconds, max(next_task - period.onset - seconds, 0.0)

    def periods(self, numbers: np.ndarray, with_rest: bool) -> list[tuple[int, Cue]]:
        """Return the periods of these trials and of the cued rest that goes with them, in the order of time."""
        periods = [self.period(trial) for trial in numbers]
        starts = {(run, cue.onset) for run, cue in periods} if with_rest else set()
        return sorted(periods + [(run, rest) for run, onset in starts for rest in self.cued_rest.get((run, onset), ())])


def pad_trial(signal: np.ndarray, cue: int, rate: float, task_s: float) -> np.ndarray:
    """Return the part of `signal` that a trial spans, mirrored outwards where it falls short."""
    start, stop = cue - round(LEAD_S * rate), cue + round((task_s + MARGIN_S) * rate)
    widths = [(0, 0)] * (signal.ndim - 1) + [(max(-start, 0), max(stop - signal.shape[-1], 0))]
    return np.pad(signal[..., max(start, 0) : stop], widths, "reflect").astype(np.float32)
