"""Everything that is known of some people's bursts."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bci_online.base.errors import InputError
from bci_online.base.tasks import HANDS
from bci_online.calibration.bursts.kernels import C3, C4, ELSEWHERE, BurstSample, KernelFit, fit_kernels
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import KernelSettings, Recipe
from bci_online.calibration.trials import Trials
from bci_online.recordings.options import ReadOptions

from .detectors import DETECTORS
from .windows import AFTER, TASK, observed_windows


@dataclass(frozen=True)
class Description:
    """The bursts within `windows`. The index of `table` is the row of `waveforms`."""

    table: pd.DataFrame  # a row for each burst; its `side` is C3, C4 or missing
    waveforms: np.ndarray  # (bursts, WAVEFORM_MS)
    windows: pd.DataFrame  # a row for each trial and period that was searched, since some hold no burst
    left_out: pd.DataFrame  # a row for each trial that was not searched
    losses: list[str]  # the reasons for that, in a sentence for each person concerned

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            pd.concat([part.table for part in parts], ignore_index=True),
            np.concatenate([part.waveforms for part in parts]),
            pd.concat([part.windows for part in parts], ignore_index=True),
            pd.concat([part.left_out for part in parts], ignore_index=True),
            [sentence for part in parts for sentence in part.losses],
        )

    def fit_kernels(self, settings: KernelSettings) -> KernelFit:
        """Fit the principal components and the kernels as a calibration does, to the baselines and the tasks."""
        table = self.table[self.table.period != AFTER]
        labels, cues = pd.factorize(table.cue, sort=True)
        hemispheres = table.side.map({"C3": C3, "C4": C4}).fillna(ELSEWHERE).to_numpy(int)
        in_task = (table.period == TASK).to_numpy()
        sample = BurstSample(self.waveforms[table.index], hemispheres, labels, in_task, tuple(cues) == HANDS)
        return fit_kernels(sample, settings)


def describe_person(person: Person, options: ReadOptions, recipe: Recipe, detector: str) -> Description:
    recordings = person.read(options)
    names = np.array([recording.name for recording in recordings])
    trials = cut_trials(recordings, options, recipe, need_cues=False)
    windows = observed_windows(trials, recipe.trials.baseline_s)
    found, waveforms = DETECTORS[detector](trials, windows, recipe)
    if found.empty:
        raise InputError(f"No burst was found in {names[0]}. Check it with bci-calibrate --inspect.")
    runs = trials.run[windows.trial]
    windows = windows.assign(
        subject=person.name, recording=names[runs], run=runs + 1, onset_s=trials.onset[windows.trial]
    )
    table = found.assign(row=found.index).merge(windows, on="trial").query("start_s <= time_from_cue_s < stop_s")
    table = table.assign(
        trial=table.trial + 1,
        time_s=table.onset_s + table.time_from_cue_s,
        side=table.channel.map({trials.c3: "C3", trials.c4: "C4"}),
    ).sort_values(["run", "time_s"], kind="stable", ignore_index=True)
    return Description(
        table,
        waveforms[table.row].astype(np.float32),
        windows.assign(trial=windows.trial + 1, seconds=windows.stop_s - windows.start_s),
        _left_out(trials, person.name, names),
        [f"{person.name}: {trials.losses}"] if trials.losses else [],
    )


def _left_out(trials: Trials, subject: str, recordings: np.ndarray) -> pd.DataFrame:
    kept, classes = set(zip(trials.run, trials.onset, strict=True)), dict(enumerate(trials.classes))
    rows = [
        (subject, recordings[run], run + 1, classes.get(cue.task, "uncued"), cue.onset)
        for run, cues in enumerate(trials.cues)
        for cue in sorted(cues)
        if cue.task < len(classes) and (run, cue.onset) not in kept
    ]
    return pd.DataFrame(rows, columns=["subject", "recording", "run", "cue", "onset_s"])
