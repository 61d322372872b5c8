"""A person made of a recording's trials and rest, joined in the order in which they are asked for."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, sosfilt

from bci_online.base import limits
from bci_online.base.tasks import REST, SHORTEST_STATED_S
from bci_online.recordings.cues import find_cues, find_rest, missing_cues
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording, is_bad
from bci_online.tools.replay.player import samples_like

from .intent import TASK_S

HIGH_PASS_HZ = 1.0  # without offsets and drift, a join is no step
FADE_S = 0.1
REACTION_S = 0.5  # a trial that only prolongs another is played from here
REBOUND_S = 1.3  # after a task, which is not yet rest
SHORTEST_PIECE_S = 1.0
FLAT_S = 0.1  # some files are padded with zeros


class RecordedPerson:
    """Each task's trials come in their recorded order, and round again when they run out. So does the rest.

    When a task gives way to rest, the pause that really followed that trial is played first, with its beta rebound.
    This assumes that a short effort rebounds as a long one does.
    """

    def __init__(self, recordings: list[Recording], options: ReadOptions) -> None:
        first = recordings[0]
        limits.check_channels(len(first.channels))
        self.rate, self.channels = first.rate, first.with_hand_channels(options, "C3", "C4")
        self.tasks, self.notes = options.tasks.names, list[str]()
        self.pieces: dict[str, list[np.ndarray]] = {task: [] for task in (*self.tasks, REST)}
        self._pauses: dict[int, np.ndarray] = {}  # by the identity of the trial that each follows
        for recording in recordings:
            signal = _without_offsets(samples_like(first, recording), recording, self.rate)
            for task, *times in _spans(recording, options):
                start, stop, pause_stop = (round(time * self.rate) for time in times)
                self.pieces[task].append(signal[start:stop])
                if pause_stop - stop >= SHORTEST_PIECE_S * self.rate:
                    self._pauses[id(self.pieces[task][-1])] = signal[stop:pause_stop]
        if lacking := [task for task in self.tasks if not self.pieces[task]]:
            raise missing_cues(recordings, f"whole trials of {' or '.join(lacking)}")
        for task in self.tasks:  # the last trial of a run may lack the pause that the others have
            self.pieces[task] = [trial for trial in self.pieces[task] if id(trial) in self._pauses] or self.pieces[task]
        if not self.pieces[REST]:
            self.notes.append("There is no rest between its trials, so their first moments stand in for it.")
            in_turn = itertools.chain(*zip(*(self.pieces[task] for task in self.tasks), strict=False))
            self.pieces[REST] = [trial[: round((REACTION_S + FADE_S) * self.rate)] for trial in in_turn]
        self._next: dict[str, Iterator[np.ndarray]] = {task: itertools.cycle(p) for task, p in self.pieces.items()}
        # Equal power, since what is mixed is unrelated. A dip in amplitude would look like a task.
        self._ramp = np.linspace(0, np.pi / 2, max(round(FADE_S * self.rate), 2))[:, None]
        self._task, self._piece = REST, next(self._next[REST])
        self._ahead = self._piece

    def describe(self) -> str:
        trials = ", ".join(f"{len(self.pieces[task])} trials of {task}" for task in self.tasks)
        return f"{trials} and {sum(map(len, self.pieces[REST])) / self.rate:.0f} s of rest"

    def answer_to(self, task: str) -> str:
        """Say what they do when asked for `task`."""
        if task in self.pieces:
            return f"Playing {task}."
        return f"Resting, since there are no trials of {task}. If the recording has some, add --task {task}=LABEL."

    def generate(self, n_samples: int, task: str | None) -> np.ndarray:
        """Return the next samples, (n, channels) in µV. A task that was not recorded is rest."""
        task, fade = task if task in self.tasks else REST, len(self._ramp)
        if task != self._task:
            pause = self._pauses.get(id(self._piece)) if task == REST else None
            self._task, self._piece = task, next(self._next[task]) if pause is None else pause
            self._ahead = self._joined(self._ahead[:fade], self._piece)
        while len(self._ahead) < n_samples + fade:
            skipped = 0 if task == REST else round(REACTION_S * self.rate)
            self._piece = next(self._next[task])
            self._ahead = self._joined(self._ahead, self._piece[skipped:])
        samples, self._ahead = self._ahead[:n_samples], self._ahead[n_samples:]
        return samples

    def _joined(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        fade = len(self._ramp)
        mixed = before[-fade:] * np.cos(self._ramp) + after[:fade] * np.sin(self._ramp)
        return np.concatenate([before[:-fade], mixed, after[fade:]], dtype=np.float32)


def _without_offsets(signal: np.ndarray, recording: Recording, rate: float) -> np.ndarray:
    sections = butter(2, HIGH_PASS_HZ, "high", fs=rate, output="sos")
    parts = np.split(np.nan_to_num(signal), [round(gap / recording.rate * rate) for gap in recording.gaps()])
    return np.concatenate([sosfilt(sections, part - part[0], axis=0) for part in parts if len(part)], dtype=np.float32)


def _spans(recording: Recording, options: ReadOptions) -> Iterator[tuple[str, float, float, float]]:
    """Yield each clean trial and stretch of rest: its task, then its start, its end and its pause's end in seconds."""
    cues, cued_rest, clean = find_cues(recording, options), find_rest(recording, options), _clean(recording)
    onsets = np.array([*sorted(cue.onset for cue in (*cues, *cued_rest)), np.inf])
    task_onsets = np.array([*sorted(cue.onset for cue in cues), np.inf])

    def span(onset: float, duration: float, extra_s: float = 0.0) -> slice:
        seconds = duration if duration >= SHORTEST_STATED_S else recording.task_s or TASK_S
        end = min(onset + seconds, onsets[np.searchsorted(onsets, onset + SHORTEST_PIECE_S)])
        return slice(recording.sample_at(onset), recording.sample_at(end + extra_s))

    resting = np.full(len(clean), not cued_rest)
    for event in cued_rest:
        resting[span(event.onset, event.duration)] = True
    for cue in cues:
        resting[span(cue.onset, cue.duration, REBOUND_S)] = False
        trial = span(cue.onset, cue.duration)
        good = np.append(clean[trial], False).argmin()
        if good >= max(0.75 * (trial.stop - trial.start), SHORTEST_PIECE_S * recording.rate):
            next_cue = task_onsets[np.searchsorted(task_onsets, cue.onset + SHORTEST_PIECE_S)]
            pause = clean[trial.start + good : recording.sample_at(min(next_cue, trial.stop / recording.rate + TASK_S))]
            start, stop, pause_stop = (
                trial.start + np.cumsum([0, good, np.append(pause, False).argmin()])
            ) / recording.rate
            yield options.tasks.names[cue.task], start, stop, pause_stop
    for start, stop in _stretches(resting & clean) / recording.rate:
        if stop - start >= SHORTEST_PIECE_S:
            yield REST, start, stop, stop


def _clean(recording: Recording) -> np.ndarray:
    """Return whether each sample is real signal, follows on from the one before, and lies in no bad span."""
    signal = recording.signal[recording.eeg]
    clean = np.isfinite(signal).all(axis=0)
    for start, stop in _stretches((signal[:, 1:] == signal[:, :-1]).all(axis=0)):
        if stop - start >= FLAT_S * recording.rate:
            clean[start : stop + 1] = False
    for event in filter(is_bad, recording.events):
        clean[recording.sample_at(event.onset) : recording.sample_at(event.onset + event.duration)] = False
    clean[[gap - 1 for gap in recording.gaps() if gap]] = False
    return clean


def _stretches(mask: np.ndarray) -> np.ndarray:
    """Return where each run of True starts and stops, (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
