"""What the daemon shows where it was started."""

import logging
import shutil
import sys
import threading
import time
from collections import deque

from ..base.messages import Message, describe_choosing, describe_trial, printable
from ..base.tasks import HANDS
from ..base.threads import Background


class Console(logging.Handler):
    """One live line in a terminal, plain lines when piped. A thread writes, so a full pipe delays no command.

    If `private`, it does not print what the person chooses, since nobody could delete that from a log.
    """

    def __init__(self, private: bool = False) -> None:
        super().__init__()
        self._private = private
        self._live = sys.stderr.isatty()
        self._lines: deque[str] = deque(maxlen=1000)
        self._state, self._evidence, self._last = ("", ""), 0.0, ""
        self._warnings: list[str] = []
        self._withheld = 0
        self._tasks = list(HANDS)
        self._thread = Background("console", self._run)

    def emit(self, record: logging.LogRecord) -> None:
        self._say(record.getMessage())

    def publish(self, message: Message) -> None:
        if message["type"] == "score":
            self._evidence = message["evidence"]
        elif message["type"] == "command":
            self._last = f"{message['label']} ({message['confidence']:.2f})"
            if not self._live:
                self._say(f"command {self._last}")
        elif message["type"] == "trial":
            self._say(describe_trial(message))
        elif message["type"] in ("round", "choice", "text") and not self._private:
            self._say(describe_choosing(message))
        elif message["type"] == "status":
            self._tasks = message["tasks"]
            self._show_state(message)
            self._show_warnings(message)

    def _show_warnings(self, message: Message) -> None:
        for warning in message["warnings"]:
            if warning not in self._warnings:
                self._say(f"Warning: {warning}")
        if message["withheld"] > self._withheld:
            self._say(f"Commands withheld so far: {message['withheld']}.")
        self._warnings, self._withheld = message["warnings"], message["withheld"]

    def _show_state(self, message: Message) -> None:
        if self._state != (message["state"], message["reason"]):
            self._state = message["state"], message["reason"]
            # A reason to act on is kept whole, above the live line.
            if not self._live or message["state"] in ("waiting", "lost", "stopped"):
                self._say(": ".join(self._state))

    def close(self) -> None:
        self._thread.close(1)
        super().close()

    def _say(self, text: str) -> None:
        self._lines.append(f"{time.strftime('%H:%M:%S')} {printable(text)}\n")

    def _status_line(self) -> str:
        state, reason = self._state
        marker = round(10 * (1 + max(-1.0, min(1.0, self._evidence)))) if state == "decoding" else -1
        bar = "".join("O" if cell == marker else "|" if cell == 10 else "-" for cell in range(21))
        ends = [name[0].upper() for name in self._tasks] if len(self._tasks) == 2 else [" ", "+"]
        return printable(f"{state:<10} {ends[0]} [{bar}] {ends[1]}  last: {self._last or 'none':<12}  {reason}")

    def _run(self, closing: threading.Event) -> None:
        last, shown = False, ""
        while not last:
            last = closing.wait(0.1 if self._live else 0.2)
            text = "".join(self._lines.popleft() for _ in range(len(self._lines)))
            if self._live:
                width = 0 if last or not self._state[0] else shutil.get_terminal_size().columns - 1
                line = self._status_line()[:width]
                text = f"\r{' ' * len(shown)}\r{text}{line}" if text or line != shown else ""
                shown = line
            try:
                if text:
                    sys.stderr.write(text)
                    sys.stderr.flush()
            except OSError:  # nobody reads the log any more
                return
