"""When a key goes down and up. It knows no socket, clock or real keyboard."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from bci_online.base.errors import InputError
from bci_online.base.messages import Message, State

TAP_S = 0.1  # a game that looks at the keyboard once a frame would miss a shorter press
SILENCE_S = 1.5  # a status comes at least once a second
# The first release never says when a task ends, but repeats its command while the task goes on.
FIRST_RELEASE_HOLD_S = 2.0
SILENT, UNUSABLE = "the daemon is silent", "the model is no longer usable"


class Keys(Protocol):
    """A keyboard."""

    def press(self, key: str) -> None: ...

    def release(self, key: str) -> None: ...


@dataclass
class _Down:
    """The key that is down, and the task that it stands for."""

    task: str
    key: str
    since: float
    commanded: float  # when the task's latest command came
    sample: int  # of that command
    ended: bool  # the key stays down only until it has had TAP_S


class Presser:
    """Turns the daemon's messages into presses of `keys`, which maps tasks to keys. One key at most is down.

    A command taps its key, or with `hold` keeps it down until the task ends. Call `tick` every few milliseconds, and
    `let_go` at the end. All times are seconds on one clock of the caller's.
    """

    def __init__(
        self,
        keys: Mapping[str, str],
        keyboard: Keys,
        say: Callable[[str], None],
        hold: bool = False,
        allow_unusable: bool = False,
    ) -> None:
        self._keys, self._keyboard, self._say = keys, keyboard, say
        self._hold, self._allow_unusable = hold, allow_unusable
        self._down: _Down | None = None
        self._run: str | None = None
        self._status_at = -math.inf
        self._obstacle: str | None = "the daemon has not been heard yet"  # why its commands do not count
        self._suspended = False

    def hear(self, message: Message, now: float) -> None:
        """Act on a message. Raises InputError if the model lacks a task, or is not usable to begin with."""
        self.tick(now)
        if self._run not in (None, message["run"]):
            self._set_obstacle("the daemon has restarted")
        self._run = message["run"]
        if message["type"] == "status":
            self._status(message, now)
        elif message["type"] == "command":
            self._command(message, now)
        elif self._down and _has_ended(self._down, message, now):
            self._down.ended = True
            self.tick(now)

    def tick(self, now: float) -> None:
        if math.isfinite(self._status_at) and now - self._status_at > SILENCE_S:
            self._set_obstacle(SILENT)
        if self._down and self._down.ended and now - self._down.since >= TAP_S:
            self.let_go()

    def toggle_suspended(self) -> None:
        self._suspended = not self._suspended
        self.let_go()
        self._say("Suspended. Press the same key to go on." if self._suspended else "No longer suspended.")

    def let_go(self) -> None:
        if self._down:
            self._keyboard.release(self._down.key)
            self._down = None

    def _status(self, status: Message, now: float) -> None:
        trusted = status["usable"] or self._allow_unusable
        if not trusted and not math.isfinite(self._status_at):  # later on, the person may earn it back
            raise InputError(
                "The daemon's model has not been shown to beat chance, so it may press keys at random. "
                "Calibrate with more trials, or accept that with --allow-unusable."
            )
        if (tasks := status.get("tasks")) and (unknown := [task for task in self._keys if task not in tasks]):
            raise InputError(f"The daemon's model has no task {unknown[0]}. Its tasks are {', '.join(tasks)}.")
        self._status_at = now
        if trusted:
            decoding = status["state"] == State.DECODING
            self._set_obstacle(None if decoding else f"the daemon's state is {status['state']}")
        elif self._obstacle != UNUSABLE:
            self._set_obstacle(UNUSABLE)
            self._say(" ".join([*status.get("warnings", []), "Keys are pressed again once it is usable."]))

    def _set_obstacle(self, obstacle: str | None) -> None:
        if obstacle == self._obstacle:
            return
        self._obstacle, down = obstacle, self._down
        self.let_go()
        if obstacle is None:
            self._say("The daemon is decoding.")
        elif down:
            self._say(f"Let go of {down.key}: {obstacle}.")
        else:
            self._say(f"Pressing nothing: {obstacle}.")

    def _command(self, command: Message, now: float) -> None:
        if self._obstacle or self._suspended:
            return
        task = command["label"]
        if self._down and self._down.task == task and not self._down.ended:
            self._down.commanded, self._down.sample = now, command["sample"]
            return
        self.let_go()
        if task not in self._keys:
            self._say(f"{task!r} has no key.")
            return
        # Noted before it is pressed, so that it is let go even if pressing fails halfway.
        self._down = _Down(task, self._keys[task], now, now, command["sample"], ended=not self._hold)
        self._keyboard.press(self._down.key)
        self._say(f"{task}: {'holding' if self._hold else 'pressed'} {self._keys[task]}")


def _has_ended(down: _Down, message: Message, now: float) -> bool:
    """Whether `message` shows that the task is over. Scores stand in for a `release` that was lost."""
    if message["type"] == "release":
        return message["label"] == down.task
    if message["type"] != "score" or message["sample"] <= down.sample:
        return False
    if "held" in message:
        return message["held"] != down.task
    return now - down.commanded > FIRST_RELEASE_HOLD_S
