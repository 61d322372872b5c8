"""Live markers: how they get onto our clock, out of a trigger channel, and among the samples."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base.tasks import plain_label
from .codes import (
    is_counter,
    is_marker_channel,
    label_events,
    number_labels,
    switch_label,
    whole_numbers,
    without_status,
)
from .events import REPEAT_S, CueOptions

FROM_PAGE, FROM_REQUESTS = "page", "requests"
FOREIGN_S = 60.0  # stamps further than this from the present are on another clock
RECENT_CHUNKS = 20_000


class Marker(NamedTuple):
    """A live marker. `source`, `kind` and `own` are as in MarkerSource. An empty label says that the stream closed."""

    time: float
    label: str
    source: str
    kind: str = ""  # none for the page and requests, whose label is a task's name
    own: bool | None = None
    seconds: float = 0.0


class ClockShift:
    """Moves one stream's stamps onto our clock, if they are on another."""

    def __init__(self) -> None:
        self._shift = 0.0

    def __call__(self, stamp: float, now: float, unix_now: float) -> float:
        if not math.isfinite(stamp):
            return now
        if abs(now - stamp) <= FOREIGN_S:
            return stamp
        if abs(unix_now - stamp) <= FOREIGN_S:
            return stamp + now - unix_now
        # The marker that came quickest tells the offset best.
        reset = abs(now - stamp - self._shift) > FOREIGN_S
        self._shift = now - stamp if reset else min(self._shift, now - stamp)
        return stamp + self._shift


class TriggerChannels:
    """Reads the markers within an amplifier's samples. A held code is repeated, as one sent at every frame is."""

    def __init__(self, labels: Sequence[str], rate: float, options: CueOptions) -> None:
        named = {"status", plain_label(options.markers or "status")}
        self._names = {
            column: name
            for column, name in enumerate(labels)
            if (is_marker_channel(name) and not is_counter(name)) or plain_label(name) in named
        }
        self._switches = [name for name in self._names.values() if options.tasks.cued_by(switch_label(name))]
        self._rate, self._tasks = rate, options.tasks
        # Only the next sample shows whether a code has settled, so each chunk's last sample is read with the next.
        self._tail, self._last_stamp = np.zeros((1, len(self._names))), np.zeros(0)
        self._zeros, self._count = np.zeros(len(self._names)), 0

    def read(self, samples: np.ndarray, stamps: np.ndarray) -> list[Marker]:
        if not self._names:
            return []
        new = samples[:, list(self._names)]
        self._zeros, self._count = self._zeros + (new == 0).sum(axis=0), self._count + len(new)
        values, stamps = np.concatenate([self._tail, new]), np.concatenate([self._last_stamp, stamps])
        self._tail, self._last_stamp = values[-2:], stamps[-1:]
        markers, cuts = [], range(0, len(stamps) - 1, max(int(self._rate * REPEAT_S / 3), 1))
        for name, column, zeros in zip(self._names.values(), values.T, self._zeros, strict=True):
            if not (column.any() or self._tasks.cued_by("0")) or (codes := whole_numbers(column)) is None:
                continue
            labels = number_labels(without_status(name, codes), self._tasks, zeros / self._count)[1:-1]
            for onset, seconds, label in label_events(labels, self._rate, self._tasks, cuts):
                label, source = (
                    (switch_label(name), "+".join(self._switches)) if name in self._switches else (label, name)
                )
                time = float(stamps[round(onset * self._rate)])
                markers.append(Marker(time, label, source, "channel", True, seconds))
        return sorted(markers, key=lambda marker: marker.time)


class Timeline:
    """The times of the samples since the last gap."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque(maxlen=RECENT_CHUNKS)  # a stamp, and the samples up to it

    @property
    def newest(self) -> float:
        return self._marks[-1][0] if self._marks else -math.inf

    def take(self, stamps: np.ndarray) -> None:
        if not self._marks:
            self._marks.append((float(stamps[0]), 1))
            stamps = stamps[1:]
        if len(stamps):
            self._marks.append((max(float(stamps[-1]), self.newest), self._marks[-1][1] + len(stamps)))

    def samples_since(self, time: float) -> int | None:
        """Return how many samples have come since then, or None if the signal began after `time`."""
        if not self._marks or time < self._marks[0][0] - REPEAT_S:
            return None
        after = min(bisect_left(self._marks, (time, 0)), len(self._marks) - 1)
        stamps, counts = zip(self._marks[max(after - 1, 0)], self._marks[after], strict=True)
        return round(self._marks[-1][1] - float(np.interp(time, stamps, counts)))
