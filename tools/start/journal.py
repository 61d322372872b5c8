"""Keeps one sitting on disk as it goes."""

from pathlib import Path

from bci_online.amplifiers.amplifier import Layout
from bci_online.amplifiers.link import Chunk
from bci_online.base.errors import InputError
from bci_online.base.files import write_atomically
from bci_online.base.messages import Message
from bci_online.capture.recorder import Recorder
from bci_online.recordings.recording import RESTART
from bci_online.web.scoreboard import Count

from .folder import RECORDING, SUMMARY, Hits, Summary


class Journal:
    """The recording and the summary. Only `take` is quick enough for the main loop."""

    def __init__(self, path: Path, summary: Summary, scale: float | None) -> None:
        self.path, self.summary = path, summary
        self.recorder = Recorder(path / RECORDING, scale)
        self._recording = False
        self._unsaved = ""

    @property
    def problem(self) -> str:
        return " ".join(filter(None, [self.recorder.error, self._unsaved]))

    def take(self, item: Layout | Chunk | str, layout: Layout | None) -> None:
        """The recording begins with a new engine, so that `bci-decode` can repeat what the daemon did."""
        if not self._recording and layout and isinstance(item, str) and item.startswith(RESTART):
            self._recording = True
            self.recorder.take(layout)
        if self._recording:
            self.recorder.take(item)

    def add_trial(self, trial: Message) -> None:
        if trial["learnt"]:
            self.summary.learnt += 1
        else:
            self.summary.not_learnt += 1
        self.summary.usable = trial["usable"]

    def save(self, commands: Count, channels: list[str]) -> None:
        summary = self.summary
        summary.hits = {cue: Hits(decoded=hits, trials=trials) for cue, (hits, trials) in commands.paced.items()}
        summary.cues, summary.answered, summary.correct = commands.cues, commands.answered, commands.correct
        summary.false_commands, summary.rest_s, summary.channels = commands.false, round(commands.rest_s, 1), channels
        try:
            write_atomically(self.path / SUMMARY, summary.model_dump_json(indent=1).encode())
        except InputError as error:
            self._unsaved = f"This sitting's summary is not saved. {error}"
        else:
            self._unsaved = ""

    def close(self) -> None:
        self.recorder.close()
