"""How the accuracy benchmarks read PhysioNet's runs 4, 8 and 12, and score a trial."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.special import logit

from bci_online.messages import Message
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.reader import read_recording
from bci_online.recordings.recording import Recording
from bci_online.tasks import TaskSet

OPTIONS = ReadOptions(TaskSet.chosen(left="T1", right="T2"))
ENDS = np.arange(1.5, 3.51, 0.25)  # of the windows that count, from the cue
MOTOR_21 = [row + column for row in ("FC", "C", "CP") for column in "531z246"]


def first_runs(folder: str) -> list[Path]:
    """One for each person."""
    if not (paths := sorted(Path(folder).glob("S*R04.edf"))):
        raise SystemExit(f"{folder} holds no file like S001R04.edf. See docs/development.md for the recordings.")
    return paths


def read_runs(first_run: Path) -> list[Recording]:
    return [read_recording(first_run.with_name(first_run.name.replace("R04", f"R{n:02}"))) for n in (4, 8, 12)]


def trial_scores(messages: Iterable[Message], cues: Iterable[float]) -> np.ndarray:
    """The mean log-odds of each trial's windows. An unusable window counts as zero."""
    scores = [(m["time"], 0.5 if m["p_right"] is None else m["p_right"]) for m in messages if m["type"] == "score"]
    times, p_right = np.array(scores).T
    odds = logit(np.clip(p_right, 1e-12, 1 - 1e-12))
    return np.array([odds[(times >= cue + ENDS[0]) & (times <= cue + ENDS[-1])].mean() for cue in cues])
