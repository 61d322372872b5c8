"""Commands and scores as LSL streams, for LabRecorder and the like."""

import math
import time

import pylsl

from ..amplifiers.markers import OUTPUT_SOURCE, marker_outlet
from ..base.messages import Message, encode
from ..base.tasks import HANDS

LABELS = {"release": "label", "command": "label", "cue": "task"}  # the field that each topic's stream carries
SCORE_CHANNELS = ["p_right", "p_active", "evidence"]
LINGER_S = 0.3


class LslOutput:
    """A marker stream for each of LABELS, `bci-choices` for rounds and choices as JSON, and `bci-scores`."""

    def __init__(self, suffix: str = "") -> None:
        self._markers = {topic: marker_outlet(f"bci-{topic}s{suffix}", OUTPUT_SOURCE) for topic in LABELS}
        self._choices = marker_outlet(f"bci-choices{suffix}", OUTPUT_SOURCE)
        self._scores_name = f"bci-scores{suffix}"
        self._scores: pylsl.StreamOutlet = None
        self._tasks: list[str] | None = None

    def publish(self, message: Message) -> None:
        if message["type"] in self._markers:
            self._markers[message["type"]].push_sample([message[LABELS[message["type"]]]], message["time"])
        elif message["type"] in ("round", "choice"):
            self._choices.push_sample([encode(message)], message["time"])
        elif message["type"] == "status":  # one comes before the first score of each model
            self._open_scores(message["run"], [] if tuple(message["tasks"]) == HANDS else message["tasks"])
        elif message["type"] == "score":
            chances = message.get("p") or {}
            values = [*(message[name] for name in SCORE_CHANNELS), *(chances.get(task) for task in self._tasks or ())]
            self._scores.push_sample([math.nan if value is None else value for value in values], message["time"])

    def close(self) -> None:
        time.sleep(LINGER_S)  # a closing outlet drops what it has yet to send, such as the last release
        del self._markers, self._choices, self._scores

    def _open_scores(self, run: str, tasks: list[str]) -> None:
        """`tasks` get a channel each. Left and right need none, since p_right says it all."""
        if tasks != self._tasks:
            self._tasks, labels = tasks, [*SCORE_CHANNELS, *(f"p[{task}]" for task in tasks)]
            source = f"{OUTPUT_SOURCE}-{run}"
            info = pylsl.StreamInfo(self._scores_name, "Scores", len(labels), pylsl.IRREGULAR_RATE, "double64", source)
            info.set_channel_labels(labels)
            self._scores = pylsl.StreamOutlet(info, max_buffered=10)
