"""Messages as LSL streams, for LabRecorder and the like."""

import math
import time
from collections.abc import Iterable

import pylsl

from ..amplifiers.markers import OUTPUT_SOURCE, marker_outlet
from ..base.messages import Message, encode
from ..base.tasks import HANDS

# A stream keeps its channels for good, since a reader may count them. A new field gets a new stream.
LABELS = {"release": "label", "command": "label", "cue": "task"}  # the field that each topic's stream carries
SCORES = ("p_right", "p_active", "evidence")
RHYTHMS = ("mu", "beta", "burst_rate", "baseline_rate")
LINGER_S = 0.3


class LslOutput:
    """Marker streams for events, numeric streams for scores and rhythms, and `bci-events` with whole messages."""

    def __init__(self, suffix: str = "") -> None:
        self._suffix = suffix
        self._outlets: dict[str, pylsl.StreamOutlet] = {}
        self._labels: dict[str, list[str]] = {}  # of the numeric streams
        self._tasks: list[str] = []  # that have a channel of their own among the scores
        for name in ("commands", "releases", "cues", "choices", "events"):
            self._open_markers(name)

    def publish(self, message: Message) -> None:
        topic, stamp = message["type"], message["time"]
        if topic == "score":
            chances = message["p"] or {}
            self._push("scores", [*(message[name] for name in SCORES), *map(chances.get, self._tasks)], stamp)
            self._push("axis", [message["axis"]], stamp)
            return
        if topic == "rhythms":
            self._open_numbers("rhythms", [f"{name}[{area}]" for name in RHYTHMS for area in message[name]], message)
            self._push("rhythms", (value for name in RHYTHMS for value in message[name].values()), stamp)
            return
        if topic == "status":  # one comes before the first score of each model
            self._open_for(message)
        elif topic in LABELS:
            self._push(f"{topic}s", [message[LABELS[topic]]], stamp)
        elif topic in ("round", "choice"):
            self._push("choices", [encode(message)], stamp)
        elif topic in ("burst_onset", "burst"):
            self._push("bursts", [f"{'end' if topic == 'burst' else 'onset'}/{message['channel']}"], stamp)
        self._push("events", [encode(message)], stamp)

    def close(self) -> None:
        time.sleep(LINGER_S)  # a closing outlet drops what it has yet to send, such as the last release
        self._outlets.clear()

    def _push(self, name: str, values: Iterable, stamp: float) -> None:
        self._outlets[name].push_sample([math.nan if value is None else value for value in values], stamp)

    def _open_for(self, status: Message) -> None:
        self._tasks = [] if tuple(status["tasks"]) == HANDS else status["tasks"]  # for the hands, p_right says it all
        self._open_numbers("scores", [*SCORES, *(f"p[{task}]" for task in self._tasks)], status)
        self._open_numbers("axis", ["axis"], status)
        if status.get("baseline") and "bursts" not in self._outlets:
            self._open_markers("bursts")

    def _open_markers(self, name: str) -> None:
        self._outlets[name] = marker_outlet(f"bci-{name}{self._suffix}", OUTPUT_SOURCE)

    def _open_numbers(self, name: str, labels: list[str], message: Message) -> None:
        """Open the stream, unless it is open with these channels."""
        if labels != self._labels.get(name):
            full_name, source = f"bci-{name}{self._suffix}", f"{OUTPUT_SOURCE}-{message['run']}"
            info = pylsl.StreamInfo(full_name, name.title(), len(labels), pylsl.IRREGULAR_RATE, "double64", source)
            info.set_channel_labels(labels)
            self._labels[name], self._outlets[name] = labels, pylsl.StreamOutlet(info, max_buffered=10)
