"""Streams recordings over LSL at their own pace."""

import itertools
import threading
from bisect import bisect_left

import numpy as np
from pylsl import local_clock

from bci_online.amplifiers.markers import marker_outlet
from bci_online.amplifiers.outlet import eeg_outlet
from bci_online.base import limits
from bci_online.base.errors import InputError
from bci_online.base.tasks import TaskSet, usual_label
from bci_online.eeg.channels import find
from bci_online.eeg.intake import resample
from bci_online.recordings.cues import find_cues
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import NOT_REST, Event, Recording, is_gap

TICK_S = 0.01
GAP_S = 0.6  # a gap in a recording is played as a pause this long
LINGER_S = 0.5  # an inlet drops what it has not read when the outlet goes


class Player:
    """An EEG stream and a marker stream. Each sample is due at a time fixed from the start, so nothing drifts."""

    def __init__(self, recordings: list[Recording], name: str, speed: float, options: ReadOptions) -> None:
        first = recordings[0]
        limits.check_channels(len(first.channels))
        self.rate, self._speed = first.rate, speed
        self._signal = np.concatenate([samples_like(first, recording) for recording in recordings])
        self._markers: list[tuple[int, str]] = []
        self._gaps: set[int] = set()
        start = 0.0
        for recording in recordings:
            for event in _events(recording, options):
                sample = max(round((start + event.onset) * self.rate), 0)
                if is_gap(event):
                    self._gaps.add(sample)
                else:
                    self._markers.append((sample, _sent_as(event.label, options.tasks)))
            start += recording.seconds
        self._markers.sort(key=lambda marker: marker[0])
        self.labels = first.with_hand_channels(options, "C3", "C4")
        # Single precision would round a signal that rides on a large offset.
        double = bool((np.abs(self._signal[::50]) > 2000).any())
        # On loopback only the newest outlet answers a query at once, and mne-realtime waits for no other.
        self._marker_outlet = marker_outlet(f"{name}-markers")
        self._eeg = eeg_outlet(name, self.labels, self.rate, double, speed)

    @property
    def seconds(self) -> float:
        return len(self._signal) / self.rate

    def wait_for_listener(self, seconds: float, stop: threading.Event) -> None:
        deadline = local_clock() + seconds
        while not self._eeg.have_consumers() and local_clock() < deadline and not stop.wait(0.05):
            pass

    def play(self, loop: bool, stop: threading.Event) -> None:
        pace, origin = self.rate * self._speed, local_clock()
        edges = sorted({0, len(self._signal), *(gap for gap in self._gaps if gap < len(self._signal))})
        for _ in itertools.count() if loop else [0]:
            for sent, end in itertools.pairwise(edges):
                origin += GAP_S if sent else 0.0
                while sent < end:
                    if stop.wait(TICK_S):
                        return
                    due = min(int((local_clock() - origin) * pace) + 1, end)
                    if due > sent:
                        self._push(sent, due, origin, pace)
                        sent = due
            origin += len(self._signal) / pace
        stop.wait(LINGER_S)

    def _push(self, start: int, stop: int, origin: float, pace: float) -> None:
        self._eeg.push_chunk(self._signal[start:stop], (origin + np.arange(start, stop) / pace).tolist())
        first, last = (bisect_left(self._markers, edge, key=lambda marker: marker[0]) for edge in (start, stop))
        for sample, label in self._markers[first:last]:
            self._marker_outlet.push_sample([label], origin + sample / pace)


def _events(recording: Recording, options: ReadOptions) -> list[Event]:
    """With --cue, a listener gets only the marker that starts each trial."""
    events = [event for event in recording.events if event.label != NOT_REST]
    if options.cue is None:
        return events
    starts = {cue.onset for cue in find_cues(recording, options)}
    return [e for e in events if e.onset in starts or options.tasks.cued_by(e.label) not in options.tasks.names]


def _sent_as(label: str, tasks: TaskSet) -> str:
    """Once the user has named any cue, cues go out under names that every listener knows."""
    name = tasks.cued_by(label)
    if name is None or not any(task.cue for task in (*tasks.tasks, tasks.rest)):
        return label
    return usual_label(name)


def samples_like(first: Recording, recording: Recording) -> np.ndarray:
    """Return the samples, (n, channels), in the first recording's channel order and at its rate."""
    rows = [find(name, recording.channels) for name in first.channels]
    if None in rows:
        missing = first.channels[rows.index(None)]
        raise InputError(f"{recording.name} lacks {missing}, which {first.name} has. Replay them one at a time.")
    signal = recording.signal[np.array(rows)].T
    return signal if recording.rate == first.rate else resample(signal, recording.rate, first.rate)
