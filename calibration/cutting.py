"""Cuts trials from recordings, as the daemon would have seen them."""

from collections import Counter, defaultdict

import numpy as np

from bci_online.base import limits
from bci_online.base.errors import InputError
from bci_online.eeg.channels import listing
from bci_online.engine.monitor.lines import distinct
from bci_online.learning.lesson import LEAD_S
from bci_online.recordings.cues import Cue, find_cues, missing_cues, other_cues_note
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

from .electrodes import drop_electrodes
from .montage import candidate_columns, shared_channels
from .periods import pauses_as_rest, periods, rest_cues, task_length
from .recipe import Recipe
from .runs import CheckedRecording, Period, Run
from .signals import remove_offset
from .survey import FAULT_WORDS, Fault
from .trials import MARGIN_S, UNLABELLED, CuedRest, Trials, pad_trial

SETTLE_S = 2.0  # before a trial, for the high-pass to settle as it would have in the daemon


def cut_trials(
    recordings: list[Recording],
    options: ReadOptions,
    recipe: Recipe,
    need_cues: bool = True,
    every_electrode: bool = False,
) -> Trials:
    """Trials of all recordings, at the lowest of their rates. Without cues, if allowed, the signal is tiled.

    With `every_electrode`, a noisy one is put up with rather than left out.
    """
    tasks, cues = options.tasks.names, [find_cues(recording, options) for recording in recordings]
    found = {name: sum(cue.task == task for run in cues for cue in run) for task, name in enumerate(tasks)}
    lacking = [name for name in tasks if not found[name]]
    if lacking and (need_cues or len(lacking) < len(tasks) or any(task.cue for task in options.tasks.tasks)):
        raise missing_cues(recordings, f"{' or '.join(lacking)} cues")
    channels, c3, c4, channel_notes = shared_channels(recordings, options)
    rate, task_s = min(recording.rate for recording in recordings), task_length(recordings, cues, recipe)
    for recording in recordings:
        limits.check_signal(len(channels), recording.rate)
    notes = [note for recording in recordings for note in recording.notes]
    notes += [*channel_notes, other_cues_note(recordings, options)]
    if any(recording.rate != rate for recording in recordings):
        notes.append(f"The recordings differ in rate; all were resampled to {rate:g} Hz.")
    rests = [rest_cues(recording, options, run, task_s) for recording, run in zip(recordings, cues, strict=True)]
    if lacking:
        cues = [[Cue(t, 0, UNLABELLED) for t in np.arange(1, r.seconds - task_s, task_s)] for r in recordings]
        rests = [[] for _ in recordings]
    elif len(tasks) == 1 and not any(rests):
        rests = [pauses_as_rest(recording, run, task_s) for recording, run in zip(recordings, cues, strict=True)]
        if not any(rests):
            raise InputError("A single task is told from rest, and there is none. Name its cue with --rest LABEL.")
        notes.append("There is no cued rest, so the pauses before the cues stand for it.")

    checked = {
        number: CheckedRecording(recording, channels, rate, recipe.timing.highpass_hz)
        for number, recording in enumerate(recordings)
        if cues[number] or (rests[number] and len(tasks) == 1)
    }
    decoded = [] if every_electrode else candidate_columns(channels, (channels.index(c3), channels.index(c4)), recipe)
    for each in checked.values():
        each.survey.tolerate_noise([column for column in range(len(channels)) if column not in decoded])
    span = -recipe.trials.baseline_s, task_s
    spoilt = [run.spoilt(cue.onset, *span) for number, run in checked.items() for cue in cues[number]]
    if every_electrode:
        spoilt = []
    columns, (c3, c4), note = drop_electrodes(channels, (c3, c4), np.array(spoilt, int).reshape(-1, len(channels)))
    channels, lines = (
        [channels[c] for c in columns],
        distinct([f for run in checked.values() for f in run.survey.lines]),
    )
    notes += [note, f"Removed interference at {listing([f'{f:.0f}' for f in lines])} Hz." if lines else ""]

    cutter = _Cutter(recipe, task_s, len(tasks))
    for number, recording in enumerate(recordings):
        if run := checked.pop(number, None):
            run.find_faults(columns, lines)
            cutter.add(recording, run, cues[number], rests[number])
        else:
            notes.append(f"{recording.name} has no {' or '.join(tasks)} cues and was not used.")
            cutter.runs.append(Run(np.zeros((0, len(channels)), np.float32), np.zeros(0, bool), np.zeros(2, int), rate))
    if not cutter.columns:
        why = ", ".join(f"{count} {reason}" for reason, count in cutter.dropped.items()) or "the recording is too short"
        raise InputError(f"No trial is usable ({why}). Check the signal with bci-calibrate --inspect, or record again.")
    per_trial: dict = {name: np.array(values) for name, values in cutter.columns.items()}
    if not lacking and np.median(per_trial["lead"]) < recipe.trials.baseline_s / 2:
        notes.append("There is no baseline before the cues; burst shapes are compared with the average burst instead.")
    return Trials(
        **per_trial,
        runs=cutter.runs,
        rate=rate,
        task_s=task_s,
        channels=channels,
        c3=c3,
        c4=c4,
        recorded_channels=recordings[0].channels,
        tasks=tasks,
        cued_rest=cutter.cued_rest,
        found=found,
        dropped=dict(cutter.dropped),
        notes=list(dict.fromkeys(filter(None, notes))),
        lines=lines,
    )


class _Cutter:
    """Gathers the fields of Trials, one recording after another."""

    def __init__(self, recipe: Recipe, task_s: float, n_tasks: int) -> None:
        self._recipe, self._task_s, self._n_tasks = recipe, task_s, n_tasks
        self.columns: dict[str, list] = defaultdict(list)
        self.runs: list[Run] = []
        self.cued_rest: list[CuedRest] = []
        self.dropped = Counter[str]()

    def add(self, recording: Recording, checked: CheckedRecording, cues: list[Cue], rest: list[Cue]) -> None:
        number = len(self.runs)
        self.runs.append(checked.run())
        # Cued rest is as good a baseline as a pause, so only the tasks limit a trial's lead.
        leads = {period.onset: period.rest_s for period in periods(recording, number, cues, self._task_s)}
        onsets, other_rest = [], []
        for period in periods(recording, number, cues + rest, self._task_s):
            if period.label == self._n_tasks > 1:
                other_rest.append(period)
            elif reason := self._fault(checked, period):
                self.dropped[reason] += 1
            else:
                self._cut(checked, period, leads.get(period.onset, period.rest_s))
                onsets.append(period.onset)
        for period in other_rest if onsets else []:
            self.cued_rest.append(CuedRest(period, onsets[np.abs(np.array(onsets) - period.onset).argmin()]))

    def _fault(self, checked: CheckedRecording, period: Period) -> str:
        """Why the trial cannot be used; empty if it can."""
        cue = round(period.onset * checked.rate)
        start, stop = checked.stretch(cue)
        end = cue + round(self._task_s * checked.rate)
        if cue < 0 or end > stop + 1:
            return "cut off"
        faults = checked.faults[max(cue - round(self._recipe.trials.baseline_s * checked.rate), start) : min(end, stop)]
        return FAULT_WORDS[Fault(faults[faults != Fault.NONE].min())] if faults.any() else ""

    def _cut(self, checked: CheckedRecording, period: Period, rest_s: float) -> None:
        cue, rate = round(period.onset * checked.rate), checked.rate
        start, stop = checked.stretch(cue)
        start = max(start, cue - round((LEAD_S + SETTLE_S) * rate))
        stop = min(stop, cue + round((self._task_s + MARGIN_S) * rate))
        faulty = start + np.flatnonzero(checked.faults[start:stop])
        start, stop = faulty[faulty < cue].max(initial=start - 1) + 1, faulty[faulty > cue].min(initial=stop)
        signal = remove_offset(checked.signal[:, start:stop], self._recipe.timing.highpass_hz, rate)
        fields = {
            "signal": pad_trial(signal, cue - start, rate, self._task_s),
            "labels": period.label,
            "lead": min((cue - start) / rate, LEAD_S, rest_s),
            "run": period.run,
            "onset": period.onset,
            "seconds": period.seconds,
            "free_s": period.free_s,
            "person": 0,
        }
        for name, value in fields.items():
            self.columns[name].append(value)
