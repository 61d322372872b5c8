"""A sitting's table, with a row for each trial."""

import csv
import io
import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from bci_online.base.files import as_text
from bci_online.base.messages import Message
from bci_online.storage.claims import Claim
from bci_online.storage.files import GrowingFile
from bci_online.web.scoreboard import Scoreboard

from .study.rhythm import RhythmScoreboard

COLUMNS = (
    *("trial", "onset_s", "task", "seconds", "source", "answer", "confidence", "answer_s", "command", "command_s"),
    *("decoded", "learnt", "reason", "auc", "usable", "block", "kind", "counted", "p", "rhythm"),
)
SAME_CUE_S = 0.3
SETTLE_S = 0.5  # after a trial's message, in which the page may still decide to repeat it


@dataclass
class _Row:
    time: float  # of the cue
    cells: dict
    judged_at: float = math.inf  # the time of its `trial` message


class TrialTable(GrowingFile):
    """Each trial has one outcome, the scoreboard's, which is also the page's. `on_row` is told of each finished row."""

    what = "The table of trials"

    def __init__(self, path: Path, scoreboard: Scoreboard) -> None:
        super().__init__(path, Claim(path))
        self.on_row: Callable[[dict], None] = lambda row: None
        self._scoreboard = scoreboard
        self._rows: deque[_Row] = deque()
        self._count, self._now = 0, -math.inf

    def add_cue(self, cue: Message, **cells: object) -> None:
        cells |= {name: cue[name] for name in ("task", "seconds", "source")}
        self._rows.append(_Row(cue["time"], cells | {"learnt": False, "reason": "It was cut short."}))

    def publish(self, message: Message) -> None:
        self._now = max(self._now, message["time"])
        for row in self._rows.copy() if message["type"] == "trial" else ():
            if abs(row.time - message["onset"]) < SAME_CUE_S:
                row.cells |= {name: message[name] for name in ("learnt", "reason", "auc", "usable")}
                row.cells["p"], row.judged_at = (message["p"] or {}).get(message["task"]), message["time"]

    @property
    def awaits_trial(self) -> bool:
        """Whether the latest cue's `trial` message is still to come."""
        return any(math.isinf(row.judged_at) for row in list(self._rows.copy())[-1:])

    def settle(self) -> None:
        """Say that the run is over, so that its last rows need not wait."""
        self._now += SETTLE_S

    def flush(self, last: bool) -> None:
        while self._rows and (last or any(row.judged_at + SETTLE_S <= self._now for row in self._rows.copy())):
            row, self._count = self._rows.popleft(), self._count + 1
            cells = row.cells | self._outcome(row) | {"trial": self._count}
            self.append((b"" if self.size else _line(COLUMNS)) + _line(map(cells.get, COLUMNS)))
            self.on_row(cells)
        super().flush(last)

    def _outcome(self, row: _Row) -> dict:
        board = self._scoreboard
        trial = next(iter(board.trials(since=row.time - SAME_CUE_S)), None)
        if not (trial and trial.outcome and trial.time < row.time + SAME_CUE_S):
            return {"counted": False}
        cells = {"counted": True, "answer": trial.answer, "decoded": trial.answer, "confidence": trial.confidence}
        cells |= {"command": trial.commands.first, "command_s": trial.commands.delay_s}
        if isinstance(board, RhythmScoreboard):
            return cells | {"rhythm": board.mean(trial), "answer_s": trial.commands.seconds}
        paced_s = row.judged_at - row.time if math.isfinite(row.judged_at) else None
        return cells | {"answer_s": trial.commands.delay_s if trial.free else paced_s}


def _line(cells: Iterable[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerow(round(cell, 4) if isinstance(cell, float) else as_text(cell) for cell in cells)
    return text.getvalue().encode(errors="replace")
