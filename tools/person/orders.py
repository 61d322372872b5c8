"""Hearing what the person is asked to do: from a daemon, and from a script."""

import contextlib
import threading
from collections.abc import Callable
from pathlib import Path

from bci_online.base.tasks import REST
from bci_online.client import subscribe

from .intent import Intent

TOPICS = ("status", "cue", "round", "choice", "text")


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
    # Unbuffered, and not through sys.stdin: a buffer's lock would keep Python from ending while this thread waits.
    with contextlib.suppress(OSError), open(descriptor, "rb", buffering=0, closefd=False) as script:
        for content in script:
            line = content.decode(errors="replace").strip()
            if line and not carry_out(intent, line):
                forms, tasks = "TASK, TASK SECONDS, rest, follow, want OPTION or then OPTION", ", ".join(intent.tasks)
                say(f"{line!r} is not understood. Write {forms}. The tasks are {tasks}.")


def carry_out(intent: Intent, line: str) -> bool:
    """Carry out one line of a script, and return whether it made sense.

    A task or rest outranks the cues until its seconds are over, or until `follow` or `want`.
    """
    word, _, value = line.partition(" ")
    if word == "want" and value:
        intent.want, intent.then = value.strip(), []
        intent.let_go()
    elif word == "then" and value:
        intent.then.append(value.strip())
    elif line == "follow":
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
