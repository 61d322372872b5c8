"""Trials cut from recordings, as the daemon would have seen them."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.ndimage import binary_opening, uniform_filter1d

from bci_online import limits
from bci_online.eeg.channels import positions
from bci_online.eeg.intake import resample
from bci_online.engine.conditioning import BAND_LIMIT, FLAT_SAMPLES, PEAK_LIMIT
from bci_online.errors import InputError
from bci_online.recordings.cues import Cue, find_cues, missing_cues
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import NOT_REST, Recording
from bci_online.tasks import HANDS

from .montage import shared_channels
from .recipe import Recipe
from .signals import band_pass, quality_sos, remove_offset
from .threads import each

LEAD_S = 4.0  # kept before the cue, as rest
MARGIN_S = 1.0  # kept after the task, against the wavelets' edge effects
UNLABELLED = -1
_FAULTS = ("", "marked bad", "not a number", "flat or zero-padded", "large artefact")


@dataclass(frozen=True)
class Trials:
    """`signal` is (trials, channels, samples) in µV without offset, from LEAD_S before the cue to after the task.

    Where a recording has less than that, the signal is mirrored outwards; `lead` says how much of it is real rest.
    """

    signal: np.ndarray
    hands: np.ndarray  # 0 left, 1 right, or UNLABELLED
    lead: np.ndarray  # seconds
    run: np.ndarray
    onset: np.ndarray  # seconds into the run
    person: np.ndarray
    rate: float
    task_s: float
    channels: list[str]
    c3: str
    c4: str
    recorded_channels: list[str]
    found: dict[str, int] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.hands)

    @property
    def hand_columns(self) -> tuple[int, int]:
        return self.channels.index(self.c3), self.channels.index(self.c4)

    def at(self, seconds: float | np.ndarray) -> np.ndarray:
        """Sample numbers of times from the cue."""
        return round(LEAD_S * self.rate) + np.round(np.asarray(seconds) * self.rate).astype(int)

    def span(self, start: float, stop: float) -> slice:
        return slice(int(self.at(start)), int(self.at(stop)))

    def take(self, index: np.ndarray) -> Self:
        return replace(self, **{name: getattr(self, name)[index] for name in PER_TRIAL})


PER_TRIAL = ("signal", "hands", "lead", "run", "onset", "person")


def cut_trials(recordings: list[Recording], options: ReadOptions, recipe: Recipe, need_cues: bool = True) -> Trials:
    """Trials of all recordings, at the lowest of their rates. Without cues, if allowed, the signal is tiled."""
    cues = [find_cues(recording, options) for recording in recordings]
    found = {hand: sum(cue.task == h for run in cues for cue in run) for h, hand in enumerate(HANDS)}
    lacking = [hand for hand in HANDS if not found[hand]]
    if lacking and (need_cues or len(lacking) == 1 or any(task.cue for task in options.tasks.tasks)):
        raise missing_cues(recordings, f"{' or '.join(lacking)} cues")
    channels, c3, c4, notes = shared_channels(recordings, options)
    rate = min(recording.rate for recording in recordings)
    for recording in recordings:
        limits.check_signal(len(channels), recording.rate)
    notes = [*dict.fromkeys(note for recording in recordings for note in recording.notes), *notes]
    if any(recording.rate != rate for recording in recordings):
        notes.append(f"The recordings differ in rate; all were resampled to {rate:g} Hz.")
    task_s = min([_task_length(cues, recipe), *(r.task_s for r in recordings if r.task_s)])
    if lacking:
        cues = [[Cue(t, 0, UNLABELLED) for t in np.arange(1, r.seconds - task_s, task_s)] for r in recordings]
    rows, dropped = [], Counter[str]()
    for number, (recording, run) in enumerate(zip(recordings, cues, strict=True)):
        if not run:
            notes.append(f"{recording.name} has no left or right cues and was not used.")
            continue
        cutter = _Cutter(recording, channels, rate, task_s, recipe)
        for previous, cue in zip([None, *run], run, strict=False):
            free = cue.onset - previous.onset - max(previous.duration, task_s) if previous else LEAD_S
            spoilt = [e.onset + e.duration for e in recording.events if e.label == NOT_REST and e.onset < cue.onset]
            free = min(free, cue.onset - max(spoilt, default=-LEAD_S))
            if reason := cutter.fault(cue.onset):
                dropped[reason] += 1
            else:
                signal, lead = cutter.cut(cue.onset)
                rows.append((signal, cue.task, max(min(lead, free), 0.0), number, cue.onset, 0))
    if not rows:
        why = ", ".join(f"{count} {reason}" for reason, count in dropped.items()) or "the recording is too short"
        raise InputError(f"No trial is usable ({why}). Check the signal with bci-calibrate --inspect, or record again.")
    columns = dict(zip(PER_TRIAL, map(np.array, zip(*rows, strict=True)), strict=True))
    if not lacking and np.median(columns["lead"]) < recipe.trials.baseline_s / 2:
        notes.append("There is no baseline before the cues; burst shapes are compared with the average burst instead.")
    return Trials(
        **columns,
        rate=rate,
        task_s=task_s,
        channels=channels,
        c3=c3,
        c4=c4,
        recorded_channels=recordings[0].channels,
        found=found,
        dropped=dict(dropped),
        notes=notes,
    )


def pad_trial(signal: np.ndarray, cue: int, rate: float, task_s: float) -> np.ndarray:
    """The part of `signal` that a trial spans, mirrored outwards where it falls short."""
    start, stop = cue - round(LEAD_S * rate), cue + round((task_s + MARGIN_S) * rate)
    widths = [(0, 0)] * (signal.ndim - 1) + [(max(-start, 0), max(stop - signal.shape[-1], 0))]
    return np.pad(signal[..., max(start, 0) : stop], widths, "reflect").astype(np.float32)


def _task_length(cues: list[list[Cue]], recipe: Recipe) -> float:
    durations = [cue.duration for run in cues for cue in run] or [0.0]
    spacings = [step for run in cues for step in np.diff([cue.onset for cue in run])] or [np.inf]
    # A short duration is that of the cue on the screen, not of the task.
    stated = np.median(durations) if np.median(durations) >= 2 else np.inf
    task_s = np.floor(min(recipe.trials.task_s, stated, np.median(spacings)) * 20 + 1e-6) / 20
    if task_s < recipe.timing.window_s:
        raise InputError(
            f"Trials last {task_s:g} s, less than the window of {recipe.timing.window_s:g} s. "
            "Check --left and --right, or shorten timing.window_s with --config."
        )
    return float(task_s)


class _Cutter:
    """One recording at the model's rate, with each sample marked sound or faulty."""

    def __init__(self, recording: Recording, channels: list[str], rate: float, task_s: float, recipe: Recipe) -> None:
        self._rate, self._task_s, self._recipe = rate, task_s, recipe
        signal = recording.signal[positions(channels, recording.channels)]
        faults = np.zeros(signal.shape[1], np.int8)
        stuck = np.ones(max(FLAT_SAMPLES, round(0.1 * recording.rate)), bool)
        for row in signal:
            missing = ~(np.abs(row) < 1e15)
            row[missing] = 0
            repeats = np.r_[row[1:] == row[:-1], row[-1] == row[-2]]
            if repeats.sum() >= len(stuck):
                faults[binary_opening(repeats, stuck) & (faults == 0)] = 3
            faults[missing] = 2
        for event in recording.events:
            if event.label.casefold().startswith("bad") and event.label != NOT_REST:
                faults[recording.sample_at(event.onset) : recording.sample_at(event.onset + event.duration)] = 1
        ratio = rate / recording.rate
        if ratio != 1:
            signal = resample(signal.T, recording.rate, rate).T
            faults = faults[np.minimum((np.arange(signal.shape[1]) / ratio).astype(int), len(faults) - 1)]
        self._signal, self._faults = signal, faults
        self._edges = np.array([0, *(round(gap * ratio) for gap in recording.gaps()), len(faults)])
        self._mark_artefacts()

    def _mark_artefacts(self) -> None:
        """Mark what the daemon would refuse, so that it is not learnt from either."""
        sound, rate = self._faults == 0, self._rate
        if not sound.any():
            return
        breaks = np.union1d(self._edges, np.flatnonzero(np.diff(sound)) + 1)[1:-1]
        hop = round(0.05 * rate)
        hops = np.arange(0, len(sound), hop)
        counted = np.logical_or.reduceat(sound, hops)

        def loud_hops(row: np.ndarray) -> np.ndarray:
            pieces = [remove_offset(p, self._recipe.timing.highpass_hz, rate) for p in np.split(row, breaks) if len(p)]
            broad = np.concatenate(pieces) * sound
            band, power = (np.add.reduceat(x * x, hops) / hop for x in (band_pass(broad, quality_sos(rate)), broad))
            usual_band, usual_power = (np.median(uniform_filter1d(x, 20)[counted]) for x in (band, power))
            peak = np.maximum.reduceat(np.abs(broad), hops)
            return (band > BAND_LIMIT**2 * usual_band) | (peak**2 > PEAK_LIMIT**2 * usual_power)

        loud = np.any(each(loud_hops, list(self._signal)), axis=0)
        self._faults[np.repeat(loud, hop)[: len(sound)] & sound] = 4

    def _piece(self, cue: int) -> tuple[int, int]:
        """The stretch without gaps around a cue."""
        after = int(np.clip(np.searchsorted(self._edges, cue, "right"), 1, len(self._edges) - 1))
        return int(self._edges[after - 1]), int(self._edges[after])

    def fault(self, onset: float) -> str:
        """Why the trial at `onset` cannot be used; empty if it can."""
        cue = round(onset * self._rate)
        start, stop = self._piece(cue)
        end = cue + round(self._task_s * self._rate)
        if cue < 0 or end > stop + 1:
            return "cut off"
        faults = self._faults[max(cue - round(self._recipe.trials.baseline_s * self._rate), start) : min(end, stop)]
        return _FAULTS[faults[faults > 0].min()] if faults.any() else ""

    def cut(self, onset: float) -> tuple[np.ndarray, float]:
        """The trial's signal, and the seconds of it that precede the cue."""
        cue, rate = round(onset * self._rate), self._rate
        start, stop = self._piece(cue)
        # Two more seconds let the high-pass settle as it would have in the daemon.
        start = max(start, cue - round((LEAD_S + 2) * rate))
        stop = min(stop, cue + round((self._task_s + MARGIN_S) * rate))
        faulty = start + np.flatnonzero(self._faults[start:stop])
        start, stop = faulty[faulty < cue].max(initial=start - 1) + 1, faulty[faulty > cue].min(initial=stop)
        signal = remove_offset(self._signal[:, start:stop], self._recipe.timing.highpass_hz, rate)
        return pad_trial(signal, cue - start, rate, self._task_s), min((cue - start) / rate, LEAD_S)
