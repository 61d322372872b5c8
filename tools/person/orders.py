"""Hearing what the person is asked to do: from a daemon, and from a script."""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from bci_online.base.tasks import REST
from bci_online.client import subscribe

from .intent import Intent

TOPICS = ("status", "cue", "round", "choice")


class DaemonWatch:
    """Passes a daemon's messages on to `intent`. The daemon may start later, and restart."""

    def __init__(self, intent: Intent, endpoint: str, keys: Path | None = None) -> None:
        with contextlib.suppress(TimeoutError):  # so that a wrong endpoint or key is raised on the caller's thread
            next(subscribe(endpoint, TOPICS, keys=keys, timeout=0))
        self.heard = threading.Event()
        self._closing = threading.Event()
        threading.Thread(target=self._run, args=[intent, endpoint, keys], name="orders", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _run(self, intent: Intent, endpoint: str, keys: Path | None) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(TimeoutError):
                for message in subscribe(endpoint, TOPICS, keys=keys, timeout=30):
                    if self._closing.is_set():
                        return
                    intent.publish(message)
                    self.heard.set()


def read_script(intent: Intent, descriptor: int, say: Callable[[str], None]) -> None:
    """Carry out each line as it comes, until the input ends."""
    for line in _lines(descriptor):
        if line and not carry_out(intent, line):
            tasks = ", ".join(intent.tasks)
            say(f"{line!r} is not understood. Write TASK, TASK SECONDS, rest or want OPTION. The tasks are {tasks}.")


def carry_out(intent: Intent, line: str) -> bool:
    """One line of a script. Returns whether it made sense."""
    word, _, value = line.partition(" ")
    if word == "want" and value:
        intent.want = value.strip()
    elif line == REST:
        intent.let_go()
    elif word in (*intent.tasks, REST):
        try:
            seconds = float(value or "inf")
        except ValueError:
            return False
        if not seconds > 0:
            return False
        intent.hold(word, seconds)
    else:
        return False
    return True


def _lines(descriptor: int) -> Iterator[str]:
    """Not through sys.stdin, whose lock would keep Python from ending while this thread waits."""
    unfinished = b""
    with contextlib.suppress(OSError):
        while data := os.read(descriptor, 4096):
            *lines, unfinished = (unfinished + data).split(b"\n")
            yield from (line.decode(errors="replace").strip() for line in lines)
    yield unfinished.decode(errors="replace").strip()
