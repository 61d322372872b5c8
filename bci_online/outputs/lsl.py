"""Commands and scores as LSL streams, for LabRecorder and the like."""

import math

import pylsl

from ..amplifiers.markers import OUTPUT_SOURCE, marker_outlet
from ..messages import Message

SCORE_CHANNELS = ["p_right", "p_active", "evidence"]


class LslOutput:
    """`bci-commands` carries "left" and "right"; `bci-scores` has NaN where a message has null."""

    def __init__(self, run: str) -> None:
        self._commands = marker_outlet("bci-commands", OUTPUT_SOURCE)
        info = pylsl.StreamInfo("bci-scores", "Scores", 3, pylsl.IRREGULAR_RATE, "double64", f"{OUTPUT_SOURCE}-{run}")
        info.set_channel_labels(SCORE_CHANNELS)
        self._scores = pylsl.StreamOutlet(info, max_buffered=10)

    def publish(self, message: Message) -> None:
        if message["type"] == "command":
            self._commands.push_sample([message["label"]], message["time"])
        elif message["type"] == "score":
            values = [math.nan if message[name] is None else message[name] for name in SCORE_CHANNELS]
            self._scores.push_sample(values, message["time"])

    def close(self) -> None:
        del self._commands, self._scores
