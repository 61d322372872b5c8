"""The true scores: a second daemon decodes the person's own EEG, in both groups, and only writes files."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Self

import numpy as np

from bci_online.amplifiers.amplifier import SeenStream, StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.base.errors import InputError
from bci_online.base.messages import Message, encode
from bci_online.daemon.listeners import Listeners
from bci_online.daemon.loop import Daemon
from bci_online.daemon.setup import Setup
from bci_online.storage.claims import Claim
from bci_online.storage.files import GrowingFile
from bci_online.storage.worker import LearningWorker
from bci_online.storage.writer import FileWriter
from bci_online.web.scoreboard import Scoreboard

from ..table import TrialTable
from .record import TRUE_MESSAGES, TRUE_TRIALS

THREAD = "true scores"


def _may_be_printed(record: logging.LogRecord) -> bool:
    return record.threadName != THREAD or record.levelno >= logging.ERROR


class Relay:
    """An amplifier, and its connection too, that repeats what the first daemon has taken in."""

    def __init__(self) -> None:
        self.layout = StreamLayout("", [], 1.0)
        self._items: SimpleQueue[StreamLayout | Chunk] = SimpleQueue()
        self._layouts: SimpleQueue[StreamLayout] = SimpleQueue()

    def take(self, item: StreamLayout | Chunk) -> None:
        if isinstance(item, Chunk):
            self._items.put(item._replace(samples=item.samples.copy()))  # the amplifier reuses its buffer
        else:
            (self._items if self.layout.labels else self._layouts).put(item)

    def connect(self, check: Callable[[StreamLayout], object]) -> Self:
        try:
            self.layout = self._layouts.get(timeout=0.2)
        except Empty:
            raise InputError("Waiting for the amplifier.") from None
        return self

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        try:
            item = self._items.get(timeout=timeout)
        except Empty:
            return np.zeros((0, len(self.layout.labels))), np.zeros(0)
        if isinstance(item, StreamLayout):
            self._layouts.put(item)
            raise ConnectionError
        return item.samples, item.stamps

    def in_sight(self) -> bool:
        return True

    def survey(self) -> list[SeenStream]:
        return []

    def close(self) -> None:
        """There is nothing to let go of."""


class MessageLog(GrowingFile):
    what = "The log of true scores"

    def __init__(self, path: Path) -> None:
        super().__init__(path, Claim(path))
        self._messages: SimpleQueue[Message] = SimpleQueue()

    def publish(self, message: Message) -> None:
        self._messages.put(message)

    def flush(self, last: bool) -> None:
        self.append("".join(f"{encode(self._messages.get())}\n" for _ in range(self._messages.qsize())).encode())
        super().flush(last)


class TrueDecoder:
    """Its messages reach no output, no page and no terminal."""

    def __init__(self, setup: Setup, scoreboard: Scoreboard, writer: FileWriter) -> None:
        self.scoreboard, self.relay, self.worker = scoreboard, Relay(), LearningWorker(writer, setup.model)
        self.daemon = Daemon(setup, Listeners([self]), self.worker)
        self._writer = writer
        self._files: list[TrialTable | MessageLog] = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self.daemon.run, args=[self.relay, self._stop], name=THREAD, daemon=True)
        for handler in logging.getLogger("bci_online").handlers:
            handler.addFilter(_may_be_printed)
        self._thread.start()

    def write_to(self, sitting: Path) -> TrialTable:
        """Return the table, which must be given the same cues as the table of what was shown."""
        table = TrialTable(sitting / TRUE_TRIALS, self.scoreboard)
        self._files = [self._writer.keep(table), self._writer.keep(MessageLog(sitting / TRUE_MESSAGES))]
        return table

    def publish(self, message: Message) -> None:
        self.scoreboard.take(message)
        for file in self._files:
            file.publish(message)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()
        self.worker.close()
        self._writer.finish(*self._files)
