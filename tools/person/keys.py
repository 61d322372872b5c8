"""Steering the person by hand: with a held key, or with lines on the standard input."""

import contextlib
import os
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bci_online.base.threads import Background

from .intent import Intent
from .orders import read_script

ARROWS = ("left", "right", "up", "down")
# What a terminal sends for them: ANSI's two forms, and the Windows console's.
ARROW_CODES = {
    start + letter: arrow
    for starts, letters in [(("\x1b[", "\x1bO"), "DCAB"), (("\xe0", "\x00"), "KMHP")]
    for start in starts
    for letter, arrow in zip(letters, ARROWS, strict=True)
}
# A terminal never tells that a key came up. It repeats one that is down, after a first delay of up to 0.66 s.
FIRST_REPEAT_S, REPEAT_S = 0.75, 0.25
POLL_S = 0.05


def arrow_tasks(tasks: Sequence[str]) -> dict[str, str]:
    """Give each task an arrow key: the one of its name, or else the first that is free."""
    free = (arrow for arrow in ARROWS if arrow not in tasks)
    return {task if task in ARROWS else next(free): task for task in tasks}


@contextlib.contextmanager
def steered_by_hand(intent: Intent, say: Callable[[str], None]) -> Iterator[None]:
    """While it lasts, arrow keys work in this terminal and, with pynput, in any window. A pipe is read as a script."""
    with contextlib.ExitStack() as stack:
        places = []
        if not os.isatty(0):
            threading.Thread(target=read_script, args=[intent, 0, say], name="script", daemon=True).start()
        elif sys.platform == "win32" or _in_foreground():
            typed = stack.enter_context(_unbuffered())
            watcher = Background("keys", lambda closing: _watch_terminal(intent, typed, closing))
            stack.callback(watcher.close)
            places = ["in this terminal"]
        if listener := _desktop_listener(intent):
            stack.callback(listener.stop)
            places.append("in any window")
        if places:
            keys = ", ".join(f"{arrow} arrow for {task}" for arrow, task in arrow_tasks(intent.tasks).items())
            say(f"Hold a key {' or '.join(places)}: {keys}.")
        yield


def _desktop_listener(intent: Intent) -> Any:
    try:
        from pynput import keyboard
    except ImportError:  # it is not installed, or there is no display
        return None

    def pass_on(act: Callable[[str], None], key: object) -> None:
        if task := arrow_tasks(intent.tasks).get(getattr(key, "name", "")):
            act(task)

    listener = keyboard.Listener(lambda key: pass_on(intent.hold, key), lambda key: pass_on(intent.let_go, key))
    listener.start()
    return listener


def _watch_terminal(intent: Intent, typed: Callable[[], str], closing: threading.Event) -> None:
    down, seen = None, 0.0
    while not closing.wait(POLL_S):
        for code in re.findall("|".join(map(re.escape, ARROW_CODES)), typed()):
            if task := arrow_tasks(intent.tasks).get(ARROW_CODES[code]):
                repeated = task == down and time.monotonic() - seen < FIRST_REPEAT_S
                down, seen = task, time.monotonic()
                intent.hold(task, (REPEAT_S if repeated else FIRST_REPEAT_S) * intent.speed)


if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Callable[[], str]]:
        def typed() -> str:
            text = ""
            while msvcrt.kbhit():
                text += msvcrt.getch().decode("latin-1")
            return text

        yield typed

else:
    import select
    import termios
    import tty

    def _in_foreground() -> bool:
        """A job in the background is stopped if it touches its terminal."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:  # the terminal controls no jobs of ours
            return True

    @contextlib.contextmanager
    def _unbuffered() -> Iterator[Callable[[], str]]:
        """Yields a function that returns what has been typed, without waiting."""

        def typed() -> str:
            with contextlib.suppress(OSError):
                if _in_foreground() and select.select([0], [], [], 0)[0]:
                    return os.read(0, 4096).decode("latin-1")
            return ""

        before = termios.tcgetattr(0)
        tty.setcbreak(0)
        try:
            yield typed
        finally:
            with contextlib.suppress(termios.error):  # the terminal may be gone
                if _in_foreground():
                    termios.tcsetattr(0, termios.TCSAFLUSH, before)
