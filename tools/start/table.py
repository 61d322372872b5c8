"""A sitting's table, with a row for each trial."""

import csv
import io
import math
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

from bci_online.base.files import as_text
from bci_online.base.messages import Message
from bci_online.deciding.tally import ANSWER_S
from bci_online.keeping.claims import Claim
from bci_online.keeping.files import GrowingFile
from bci_online.web.scoreboard import GRACE_S, ScoredTrial

COLUMNS = (
    *("trial", "onset_s", "task", "seconds", "source", "answer", "confidence", "answer_s", "command", "command_s"),
    *("decoded", "learnt", "reason", "auc", "usable"),
)


class TrialTable(GrowingFile):
    """From the messages `cue`, `command` and `trial`. `scored` gives what the page showed, by a cue's time."""

    what = "The table of trials"

    def __init__(self, path: Path, scored: Callable[[float], ScoredTrial | None]) -> None:
        super().__init__(path, Claim(path))
        self._scored = scored
        self._rows: deque[dict] = deque()  # of trials that are over
        self._cues: deque[tuple[Message, float | None]] = deque()  # whose trials have no outcome yet
        self._commands: deque[Message] = deque(maxlen=200)
        self._count = 0

    def publish(self, message: Message, onset_s: float | None = None) -> None:
        """`onset_s` is a cue's time in the recording."""
        if message["type"] == "cue":
            self._cues.append((message, onset_s))
        elif message["type"] == "command":
            self._commands.append(message)
        elif message["type"] == "trial":
            outcome = {name: message[name] for name in ("task", "decoded", "learnt", "reason", "auc", "usable")}
            self._rows.append(self._row_of_cue(message["task"]) | outcome)

    def flush(self, last: bool) -> None:
        while last and self._cues:
            self._give_up_cue()
        while self._rows:
            if shown := self._scored(self._rows[0]["time"]):
                if not (shown.outcome or last or len(self._rows) > 1):
                    break  # its last scores are still to come
                self._rows[0] |= {"answer": shown.answer, "confidence": shown.confidence, "answer_s": shown.decided_s}
            row, self._count = self._rows.popleft(), self._count + 1
            header = b"" if self.size else _line(COLUMNS)
            self.append(header + _line(map((row | {"trial": self._count}).get, COLUMNS)))
        super().flush(last)

    def _row_of_cue(self, task: str) -> dict:
        if not any(cue["task"] == task for cue, _ in self._cues):
            return {"time": math.nan}
        while self._cues[0][0]["task"] != task:
            self._give_up_cue()
        return self._describe(*self._cues.popleft())

    def _give_up_cue(self) -> None:
        self._rows.append(self._describe(*self._cues.popleft()) | {"learnt": False, "reason": "It was cut short."})

    def _describe(self, cue: Message, onset_s: float | None) -> dict:
        row = {"onset_s": onset_s} | {name: cue[name] for name in ("time", "task", "seconds", "source")}
        for command in self._commands:
            if ANSWER_S[0] <= (delay := command["time"] - cue["time"]) <= cue["seconds"] + GRACE_S:
                return row | {"command": command["label"], "command_s": delay}
        return row


def _line(cells: Iterable[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(round(cell, 4) if isinstance(cell, float) else as_text(cell) for cell in cells)
    return text.getvalue().encode(errors="replace")
