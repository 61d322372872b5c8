"""One FIF file of a recording, and the messages beside it."""

from pathlib import Path

import numpy as np

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.link import Chunk
from ..base.messages import Message, encode
from ..recordings.recording import GAP, Event
from . import fif
from .claims import Claim
from .files import GrowingFile
from .mains import mains_frequency, samples_for_mains

BATCH_S = 0.5  # at most, so that a file that is cut loses no more
RECENT_S = 30.0  # a marker may come this late, or this early


def messages_path(recording: Path) -> Path:
    return recording.with_suffix(".jsonl")


class Segment:
    """Turns chunks, notes and markers into batches. `first_sample` is how many the messages had counted before it."""

    def __init__(self, claim: Claim, layout: StreamLayout, first_sample: int) -> None:
        self.layout, self.count, self.ended = layout, 0, False
        self.eeg, self._messages = GrowingFile(claim.path, claim), GrowingFile(messages_path(claim.path), claim)
        self.files = self.eeg, self._messages
        origin = (
            f"Recorded by bci-online. Sample n here, counted from 0, is `sample` n + {first_sample + 1} in messages."
        )
        self.eeg.append(fif.header(layout.labels, layout.rate, origin))
        self._volts: list[np.ndarray] = []  # not yet in a batch
        self._first_volts: list[np.ndarray] = []
        self._batched = 0
        self._events: list[Event] = []
        self._batched_events = 0
        self._stamps = np.zeros(0)  # of the latest samples
        self._markers: list[Event] = []  # on the LSL clock, until the signal has reached them

    def add_chunk(self, chunk: Chunk, volts_per_unit: float) -> None:
        rate = self.layout.rate
        if chunk.after_gap:
            self.add_note(GAP)
        self._stamps = np.concatenate([self._stamps[-int(RECENT_S * rate) :], chunk.stamps])
        self._volts.append(chunk.samples * np.float64(volts_per_unit))
        if self.count < samples_for_mains(len(self.layout.labels), rate):
            self._first_volts.append(self._volts[-1])
        self.count += len(chunk.stamps)
        if self.count - self._batched >= BATCH_S * rate:
            self.end_batch()

    def add_note(self, label: str, seconds: float = 0.0) -> None:
        """Add a label at the next sample, or over so many seconds before it."""
        now = self.count / self.layout.rate
        self._events.append(Event(max(now - seconds, 0.0), min(seconds, now), label))

    def add_marker(self, marker: Event) -> None:
        self._markers.append(marker)

    def add_message(self, message: Message) -> None:
        self._messages.append(encode(message).encode() + b"\n")

    def end_batch(self) -> None:
        self._place_markers()
        events = self._events[self._batched_events :]
        if self._volts or events:
            self.eeg.append(fif.batch(self.eeg.size, np.concatenate(self._volts or [np.zeros(0)]), events))
        self._volts, self._batched, self._batched_events = [], self.count, len(self._events)

    def end(self) -> None:
        if not self.ended:
            self.end_batch()
            mains = mains_frequency(np.concatenate(self._first_volts), self.layout.rate)
            self.eeg.append(fif.ending(self.eeg.size, self._events, self.count / self.layout.rate, mains))
            self.ended = True

    def release(self) -> None:
        for file in self.files:
            file.release()

    def _place_markers(self) -> None:
        if not self._markers:
            return
        stamps = np.maximum.accumulate(self._stamps)
        for marker in self._markers:
            if stamps[0] <= marker.onset <= stamps[-1]:
                position = np.interp(marker.onset, stamps, np.arange(self.count - len(stamps), self.count))
                self._events.append(marker._replace(onset=float(position) / self.layout.rate))
        self._markers = [marker for marker in self._markers if 0 < marker.onset - stamps[-1] < RECENT_S]
