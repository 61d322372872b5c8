"""One sitting's trials: what its table says of each, and where each lies in the recording."""

from pathlib import Path

import numpy as np
import pandas as pd

from bci_online.base.errors import InputError
from bci_online.base.tasks import REST, class_names, usual_label
from bci_online.recordings.recording import Event, Recording
from bci_online.web.cueing import INTERRUPTED

from ..start.folder import TRIALS
from ..start.study.design import Design
from ..start.study.record import TRUE_TRIALS
from .measures import markers
from .sittings import Sitting

SAME_CUE_S = 0.25  # between a cue's time in the table and its marker in the recording
_TEXT = dict.fromkeys(("task", "answer", "command", "kind"), str)
_NUMBERS = dict.fromkeys(("onset_s", "seconds", "confidence", "answer_s", "command_s", "p", "rhythm", "block"), float)


def read_trials(sitting: Sitting, recordings: list[Recording]) -> pd.DataFrame:
    """Return a row for each trial that counted. `file` is the position of its recording."""
    classes = {*sitting.summary.tasks, REST}
    cues = [_cues(recording, classes) for recording in recordings]
    if not (sitting.path / TRIALS).exists():  # the recording still has each cue
        rows = [(file, cue.label, cue.onset, cue.duration) for file, own in enumerate(cues) for cue in own]
        return pd.DataFrame(rows, columns=["file", "task", "onset_s", "seconds"])
    table = _read_table(sitting.path / TRIALS, sitting)
    if sitting.group:
        true = _read_table(sitting.path / TRUE_TRIALS, sitting).drop_duplicates("onset_s")
        true = true[["onset_s", "outcome", "probability", "rhythm"]].add_prefix("true_")
        table = table.merge(true, "left", left_on="onset_s", right_on="true_onset_s")
    table = table[table.counted].reset_index(drop=True).assign(file=0, feedback=True)
    if sitting.study:
        blocks = Design.model_validate(sitting.study.protocol["study"]).blocks
        table["feedback"] = table.block.map({number: block.feedback for number, block in enumerate(blocks, 1)})
    file = 0
    for row, (task, onset) in enumerate(zip(table.task, table.onset_s, strict=True)):
        later = ((number, cue) for number in range(file, len(cues)) for cue in cues[number])
        if found := next(((n, c) for n, c in later if c.label == task and abs(c.onset - onset) < SAME_CUE_S), None):
            file, table.loc[row, "seconds"] = found[0], found[1].duration  # the table has only the planned length
        table.loc[row, "file"] = file
    return table


def _cues(recording: Recording, classes: set[str]) -> list[Event]:
    """Return the trials that were not interrupted, labelled with their tasks."""
    events, tasks = markers(recording), {usual_label(task): task for task in classes}
    void = [event.onset for event in events if event.label == INTERRUPTED]
    return [
        event._replace(label=tasks[event.label])
        for event in events
        if event.label in tasks and event.duration and all(abs(event.onset - at) > SAME_CUE_S for at in void)
    ]


def _read_table(path: Path, sitting: Sitting) -> pd.DataFrame:
    """Only known columns are taken, since others may hold names or words."""
    stored = pd.read_csv(path, dtype=_TEXT | _NUMBERS, keep_default_na=False, na_values=[""])
    table = stored.reindex(columns=[*_TEXT, *_NUMBERS])
    tasks = sitting.summary.tasks
    if table.task.isna().any() or not table.task.isin([*tasks, REST]).all():
        raise InputError(f"{path} has a row without one of the sitting's tasks.")
    # Tables without these columns show the same things less directly.
    table["counted"] = stored.counted.astype(str).eq("True") if "counted" in stored else table.answer_s.notna()
    hit = table.answer == table.task
    if "kind" not in stored:
        table["kind"] = np.where(table.confidence.isna() & table.answer_s.notna(), "free", "paced")
    if "p" not in stored:
        one_other = table.task.isin(class_names(tasks)) & (len(tasks) <= 2)
        table["p"] = table.confidence.where(hit, (1 - table.confidence).where(one_other))
    table["outcome"] = np.select([hit, table.answer.isna()], ["hit", "unanswered"], "miss")
    return table.rename(columns={"p": "probability"})
