"""What one sitting leaves in its folder."""

from pathlib import Path

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.base.messages import Message
from bci_online.cues.arrivals import FROM_PAGE
from bci_online.recordings.recording import RESTART
from bci_online.storage.claims import Claim
from bci_online.storage.files import WholeFile
from bci_online.storage.lineage import WHAT
from bci_online.storage.recorder import Recorder
from bci_online.storage.writer import FileWriter
from bci_online.web.scoreboard import Scoreboard, count

from .folder import MODEL, RECORDING, SUMMARY, TRIALS
from .summary import Hits, Summary
from .table import TrialTable

PRIVATE = ("round", "choice", "text")  # These topics hold what the person said, so they are not logged.


class SittingFiles:
    """Writes the recording, the table and the summary. The learning worker writes and closes `model_file`."""

    def __init__(
        self, writer: FileWriter, path: Path, summary: Summary, scale: float | None, board: Scoreboard
    ) -> None:
        self._writer, self.path, self.summary, self._scoreboard = writer, path, summary, board
        self.run_cells: dict[str, object] = {}  # the block and kind of the page's present run, for its trials' rows
        self.recorder = Recorder(writer, path / RECORDING, scale)
        self.model_file = writer.keep(WholeFile(WHAT, Claim(path / MODEL)))
        self.table = writer.keep(TrialTable(path / TRIALS, board))
        self.tables = [self.table]  # all that get a row for each cue
        self._summary_file = writer.keep(WholeFile("This sitting's summary", Claim(path / SUMMARY)))
        self._layout: StreamLayout | None = None  # of the recording, once that has begun
        self._recorded, self._stamp = 0, 0.0  # how many samples it has, and the time of the last

    def take(self, item: StreamLayout | Chunk | str, layout: StreamLayout | None, samples: int) -> None:
        """The recording begins with a new engine, so that `bci-decode` can repeat what the daemon did."""
        if not self._layout and layout and isinstance(item, str) and item.startswith(RESTART):
            self._layout, self.recorder.samples = layout, samples
            self.recorder.take(layout)
        if not self._layout:
            return
        self.recorder.take(item)
        if isinstance(item, Chunk):
            self._recorded, self._stamp = self._recorded + len(item.stamps), float(item.stamps[-1])
        elif isinstance(item, StreamLayout) and (item.labels, item.rate) != (self._layout.labels, self._layout.rate):
            self._layout, self._recorded = item, 0  # it goes on in another file

    def publish(self, message: Message) -> None:
        if message["type"] in PRIVATE:
            return
        self.recorder.publish(message)
        self.table.publish(message)
        if message["type"] == "cue":
            cells = self.run_cells if message["source"] == FROM_PAGE else {}
            for table in self.tables:
                table.add_cue(message, onset_s=self._seconds_into_recording(message["time"]), **cells)

    def _seconds_into_recording(self, time: float) -> float | None:
        if not (self._layout and self._recorded):
            return None
        return (self._recorded - 1) / self._layout.rate + time - self._stamp

    def add_trial(self, trial: Message) -> None:
        if trial["learnt"]:
            self.summary.learnt += 1
        else:
            self.summary.not_learnt += 1
        self.summary.usable = trial["usable"]

    def save(self, channels: list[str]) -> None:
        summary, commands = self.summary, count(self._scoreboard.trials())
        summary.hits = {cue: Hits(decoded=hits, trials=trials) for cue, (hits, trials) in commands.paced.items()}
        summary.cues, summary.answered, summary.correct = commands.cues, commands.answered, commands.correct
        summary.false_commands, summary.rest_s, summary.channels = commands.false, round(commands.rest_s, 1), channels
        self._summary_file.save(summary.model_dump_json(indent=1).encode())

    def close(self) -> None:
        self._writer.finish(self.recorder, self.table, self._summary_file)
