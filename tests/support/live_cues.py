"""Feeds marker streams to the layer for cues as the daemon does, but at full speed."""

from dataclasses import dataclass, field

import numpy as np

from bci_online.base.tasks import TaskSet
from bci_online.cues.arrivals import ClockShift, Marker, Timeline, TriggerChannels
from bci_online.cues.events import CueOptions
from bci_online.cues.live import LiveCues, Trial
from bci_online.cues.streams import MarkerReader, is_own

RATE, CHUNK, START, UNIX = 80, 8, 1000.0, 1.8e9


@dataclass
class Stream:
    """`rows` are (seconds, values). `clock` is added to its stamps, and they arrive `delay` late."""

    name: str
    rows: list
    channels: tuple = ("marker",)
    clock: float = 0.0
    delay: float = 0.0


@dataclass
class Heard:
    """Trials are (seconds from the first sample, task)."""

    begun: list = field(default_factory=list)
    ended: list = field(default_factory=list)
    learnt: list = field(default_factory=list)
    trials: list = field(default_factory=list)
    warnings: str = ""


def plain(name, cues, **more):
    return Stream(name, [(at, [label]) for at, label in cues], **more)


def hear(
    *streams,
    markers=None,
    cue=None,
    end=None,
    tasks=None,
    trigger=None,
    more=(),
    seconds=None,
    chunk=CHUNK,
    trigger_name="Trigger",
):
    """`trigger` is a channel of the amplifier `amp`, and `more` are (seconds, Marker) to add."""
    options = CueOptions(tasks or TaskSet(), cue, markers, end=end)
    arrivals = list(more)
    for stream in streams:
        reader, shift = MarkerReader(stream.name, stream.channels, options.tasks), ClockShift()
        own = is_own(stream.name, "amp", ["amp", "amp2"])
        for at, row in sorted(stream.rows, key=lambda each: each[0]):
            now = START + at + stream.delay
            time = shift(START + at + stream.clock, now, now + UNIX)
            arrivals += [(now - START, Marker(time, label, name, "stream", own)) for name, label in reader.read(row)]
    seconds = seconds or max([at for at, _ in arrivals], default=0) + 8
    arrivals.sort(key=lambda arrival: arrival[0])
    cues, timeline, heard = LiveCues(options, 4.0), Timeline(), Heard()
    triggers = TriggerChannels(["C3"] if trigger is None else [trigger_name], RATE, options)
    codes = np.zeros(round(seconds * RATE)) if trigger is None else trigger
    for first in range(0, len(codes) - chunk + 1, chunk):
        stamps = START + np.arange(first, first + chunk) / RATE
        new = triggers.read(codes[first : first + chunk, None], stamps)
        while arrivals and START + arrivals[0][0] <= stamps[-1]:
            new.append(arrivals.pop(0)[1])
        cues.hear(new, timeline.newest)
        for topic, fields in cues.messages(stamps[-1]):
            (heard.begun if topic == "cue" else heard.ended).append((round(fields["time"] - START, 1), fields["task"]))
            assert len(heard.begun) - len(heard.ended) == (topic == "cue"), "each cue ends once, before the next"
        timeline.take(stamps)
        for trial in cues.due(timeline.newest):
            if isinstance(trial, Trial):
                heard.trials.append(trial)
                if not trial.problem:
                    sample = first + chunk - 1 - timeline.samples_since(trial.time)
                    heard.learnt.append((round(sample / RATE, 1), trial.task))
    heard.warnings = " ".join([*cues.warnings(), cues.missing()]).strip()
    return heard
