"""Cuts trials from recordings, as the daemon would have seen them."""

from collections import Counter, defaultdict

import numpy as np

from bci_online.base import limits
from bci_online.base.errors import InputError
from bci_online.cues.events import Cue
from bci_online.eeg.channels import listing
from bci_online.engine.monitor.lines import distinct
from bci_online.learning.trial_features import LEAD_S
from bci_online.recordings.cues import find_cues, missing_cues, other_cues_note
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording

from .electrodes import drop_electrodes
from .montage import candidate_columns, shared_channels
from .periods import pauses_as_rest, periods, rest_cues, task_length
from .recipe import Recipe
from .runs import CheckedRecording, Run
from .signals import remove_offset
from .survey import FAULT_WORDS, Fault, blame
from .trials import MARGIN_S, UNLABELLED, Trials, pad_trial

SETTLE_S = 2.0  # before a trial, for the high-pass to settle as it would have in the daemon


def cut_trials(
    recordings: list[Recording],
    options: ReadOptions,
    recipe: Recipe,
    need_cues: bool = True,
    every_electrode: bool = False,
) -> Trials:
    """Cut all recordings' trials, at the lowest of their rates. Without cues, if allowed, the signal is tiled.

    With `every_electrode`, a noisy one is put up with rather than left out.
    """
    tasks, cues = options.tasks.names, [find_cues(recording, options) for recording in recordings]
    found = _count_cues(recordings, cues, options, need_cues)
    channels, c3, c4, channel_notes = shared_channels(recordings, options)
    notes = [note for recording in recordings for note in recording.notes]
    notes += [*channel_notes, other_cues_note(recordings, options)]
    task_s, rate = task_length(recordings, cues, recipe), _common_rate(recordings, len(channels), notes)
    if labelled := all(found.values()):
        rests = _rest_trials(recordings, cues, options, task_s, notes)
    else:
        cues = [[Cue(t, 0, UNLABELLED) for t in np.arange(1, r.seconds - task_s, task_s)] for r in recordings]
        rests = [[] for _ in recordings]
    checked = {
        number: CheckedRecording(recording, channels, rate, recipe.timing.highpass_hz)
        for number, recording in enumerate(recordings)
        if cues[number] or (rests[number] and len(tasks) == 1)
    }
    spoilt = _spoilt_electrodes(checked, cues, channels, (c3, c4), recipe, task_s, every_electrode)
    columns, (c3, c4), note = drop_electrodes(channels, (c3, c4), spoilt)
    lines = distinct([frequency for run in checked.values() for frequency in run.survey.lines])
    notes += [note, f"Removed interference at {listing([f'{f:.0f}' for f in lines])} Hz." if lines else ""]
    culprits = blame([run.survey for run in checked.values()], channels, columns)

    cutter = _Cutter(recipe, task_s, len(tasks))
    for number, recording in enumerate(recordings):
        if run := checked.pop(number, None):
            run.find_faults(columns, lines)
            cutter.add(recording, run, cues[number], rests[number])
        else:
            notes.append(f"{recording.name} has no {' or '.join(tasks)} cues and was not used.")
            cutter.runs.append(Run(np.zeros((0, len(columns)), np.float32), np.zeros(0, bool), np.zeros(2, int), rate))
    losses = cutter.losses(culprits)
    per_trial = cutter.arrays(losses)
    if labelled and np.median(per_trial["lead"]) < recipe.trials.baseline_s / 2:
        notes.append("There is no baseline before the cues; burst shapes are compared with the average burst instead.")
    return Trials(
        **per_trial,
        runs=cutter.runs,
        cues=[sorted(own + rest) for own, rest in zip(cues, rests, strict=True)],
        rate=rate,
        task_s=task_s,
        channels=[channels[column] for column in columns],
        c3=c3,
        c4=c4,
        recorded_channels=recordings[0].channels,
        tasks=tasks,
        cued_rest=cutter.cued_rest,
        found=found,
        dropped=dict(cutter.dropped),
        losses=losses,
        notes=list(dict.fromkeys(filter(None, notes))),
        lines=lines,
    )


def _count_cues(
    recordings: list[Recording], cues: list[list[Cue]], options: ReadOptions, need_cues: bool
) -> dict[str, int]:
    """Count each task's cues. Raise InputError if one has none, unless all lack them and that is allowed."""
    tasks = options.tasks.names
    found = {name: sum(cue.task == task for run in cues for cue in run) for task, name in enumerate(tasks)}
    lacking = [name for name in tasks if not found[name]]
    if lacking and (need_cues or len(lacking) < len(tasks) or any(task.cue for task in options.tasks.tasks)):
        raise missing_cues(recordings, f"{' or '.join(lacking)} cues")
    return found


def _common_rate(recordings: list[Recording], n_channels: int, notes: list[str]) -> float:
    rates = {recording.rate for recording in recordings}
    for rate in rates:
        limits.check_signal(n_channels, rate)
    if len(rates) > 1:
        notes.append(f"The recordings differ in rate; all were resampled to {min(rates):g} Hz.")
    return min(rates)


def _rest_trials(
    recordings: list[Recording], cues: list[list[Cue]], options: ReadOptions, task_s: float, notes: list[str]
) -> list[list[Cue]]:
    """Return each recording's trials of rest. A single task needs some."""
    rests = [rest_cues(recording, options, run, task_s) for recording, run in zip(recordings, cues, strict=True)]
    if len(options.tasks.names) == 1 and not any(rests):
        rests = [pauses_as_rest(recording, run, task_s) for recording, run in zip(recordings, cues, strict=True)]
        if not any(rests):
            raise InputError("A single task is told from rest, and there is none. Name its cue with --rest LABEL.")
        notes.append("There is no cued rest, so the pauses before the cues stand for it.")
    return rests


def _spoilt_electrodes(
    checked: dict[int, CheckedRecording],
    cues: list[list[Cue]],
    channels: list[str],
    hands: tuple[str, str],
    recipe: Recipe,
    task_s: float,
    every_electrode: bool,
) -> np.ndarray:
    """Return the monitor's verdicts, (trials, channels). Noise is tolerated on channels that are not decoded."""
    hand_columns = channels.index(hands[0]), channels.index(hands[1])
    decoded = [] if every_electrode else candidate_columns(channels, hand_columns, recipe)
    for run in checked.values():
        run.survey.tolerate_noise([column for column in range(len(channels)) if column not in decoded])
    span = -recipe.trials.baseline_s, task_s
    spoilt = [run.spoilt(cue.onset, *span) for number, run in checked.items() for cue in cues[number]]
    return np.array([] if every_electrode else spoilt, int).reshape(-1, len(channels))


class _Cutter:
    """Gathers the fields of Trials, one recording after another."""

    def __init__(self, recipe: Recipe, task_s: float, n_tasks: int) -> None:
        self._recipe, self._task_s, self._n_tasks = recipe, task_s, n_tasks
        self.columns: dict[str, list] = defaultdict(list)
        self.runs: list[Run] = []
        self.cued_rest: dict[tuple[int, float], list[Cue]] = {}
        self.dropped = Counter[str]()

    def add(self, recording: Recording, checked: CheckedRecording, cues: list[Cue], rest: list[Cue]) -> None:
        number = len(self.runs)
        self.runs.append(checked.run())
        # Cued rest is as good a baseline as a pause, so only the tasks limit a trial's lead.
        leads = {period.onset: period.rest_s for period in periods(recording, cues, self._task_s)}
        onsets, other_rest = [], []
        for period in periods(recording, cues + rest, self._task_s):
            if period.task == self._n_tasks > 1:
                other_rest.append(period)
            elif reason := self._fault(checked, period):
                self.dropped[reason] += 1
            else:
                self._cut(checked, period, leads.get(period.onset, period.rest_s))
                onsets.append(period.onset)
        for period in other_rest if onsets else []:
            nearest = onsets[np.abs(np.array(onsets) - period.onset).argmin()]
            self.cued_rest.setdefault((number, nearest), []).append(period)

    def losses(self, culprits: str) -> str:
        """Say why trials were dropped, for a refusal."""
        why = ", ".join(f"{n} {reason}" for reason, n in self.dropped.items())
        by_signal = set(self.dropped) - {"cut off", FAULT_WORDS[Fault.MARKED_BAD], FAULT_WORDS[Fault.NOISE]}
        return f"Trials dropped: {why}. {culprits if by_signal else ''}".strip() if why else ""

    def arrays(self, losses: str) -> dict:
        """Raises InputError if there is no trial."""
        if not self.columns:
            why = losses or "The recording is too short."
            raise InputError(f"No trial is usable. {why} See the signal with bci-calibrate --inspect, or record again.")
        return {name: np.array(values) for name, values in self.columns.items()}

    def _fault(self, checked: CheckedRecording, period: Cue) -> str:
        """Say why the trial cannot be used, or return an empty string if it can."""
        cue = round(period.onset * checked.rate)
        start, stop = checked.stretch(cue)
        end = cue + round(self._task_s * checked.rate)
        if cue < 0 or end > stop + 1:
            return "cut off"
        faults = checked.faults[max(cue - round(self._recipe.trials.baseline_s * checked.rate), start) : min(end, stop)]
        return FAULT_WORDS[Fault(faults[faults != Fault.NONE].min())] if faults.any() else ""

    def _cut(self, checked: CheckedRecording, period: Cue, rest_s: float) -> None:
        cue, rate = round(period.onset * checked.rate), checked.rate
        start, stop = checked.stretch(cue)
        start = max(start, cue - round((LEAD_S + SETTLE_S) * rate))
        stop = min(stop, cue + round((self._task_s + MARGIN_S) * rate))
        faulty = start + np.flatnonzero(checked.faults[start:stop])
        start, stop = faulty[faulty < cue].max(initial=start - 1) + 1, faulty[faulty > cue].min(initial=stop)
        signal = remove_offset(checked.signal[:, start:stop], self._recipe.timing.highpass_hz, rate)
        fields = {
            "signal": pad_trial(signal, cue - start, rate, self._task_s),
            "labels": period.task,
            "lead": 0.0 if period.preview_s else min((cue - start) / rate, LEAD_S, rest_s),
            "rest_s": min(period.rest_s, (cue - checked.stretch(cue)[0]) / rate - period.preview_s),
            "preview_s": period.preview_s,
            "run": len(self.runs) - 1,
            "onset": period.onset,
            "seconds": period.duration,
            "free_s": period.free_s,
            "person": 0,
        }
        for name, value in fields.items():
            self.columns[name].append(value)
