"""When a key goes down and up, and how the pointer moves. It knows no socket, clock or real keyboard."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from bci_online.base.errors import InputError
from bci_online.base.messages import Message, State

TAP_S = 0.1  # a game that looks at the keyboard once a frame would miss a shorter press
SILENCE_S = 1.5  # a status comes at least once a second
AXIS_LASTS_S = 0.25  # the pointer stops this long after the last score
SILENT, UNUSABLE = "the daemon is silent", "the model is no longer usable"


class Keys(Protocol):
    """A keyboard and a pointer."""

    def press(self, key: str) -> None: ...

    def release(self, key: str) -> None: ...

    def move(self, right: int, down: int) -> None: ...


@dataclass
class _Down:
    """The key that is down, and the task that it stands for."""

    task: str
    key: str
    since: float
    sample: int  # of the task's latest command
    ended: bool  # the key stays down only until it has had TAP_S


class Presser:
    """Turns the daemon's messages into presses of `keys`, which maps tasks to keys. One key at most is down.

    A command taps its key, or with `hold` keeps it down until the task ends. At an axis of 1, the pointer moves by
    `velocity`, in pixels a second to the right and down. Call `tick` every few milliseconds, and `let_go` at the end.
    All times are seconds on one clock of the caller's.
    """

    def __init__(
        self,
        keys: Mapping[str, str],
        keyboard: Keys,
        say: Callable[[str], None],
        hold: bool = False,
        allow_unusable: bool = False,
        velocity: tuple[float, float] = (0, 0),
    ) -> None:
        self._keys, self._keyboard, self._say = keys, keyboard, say
        self._hold, self._allow_unusable = hold, allow_unusable
        self._down: _Down | None = None
        self._run: str | None = None
        self._status_at = -math.inf
        self._obstacle: str | None = "the daemon has not been heard yet"  # why its commands are ignored
        self._suspended = False
        self._velocity, self._axis = velocity, 0.0
        self._scored_at = self._ticked_at = 0.0
        self._unmoved = [0.0, 0.0]  # fractions of a pixel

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
        elif message["type"] == "score" and not (self._obstacle or self._suspended):
            self._axis, self._scored_at = message["axis"], now
        if self._down and _has_ended(self._down, message):
            self._down.ended = True
            self.tick(now)

    def tick(self, now: float) -> None:
        if math.isfinite(self._status_at) and now - self._status_at > SILENCE_S:
            self._set_obstacle(SILENT)
        if self._down and self._down.ended and now - self._down.since >= TAP_S:
            self._release_key()
        self._move_pointer(now)

    def toggle_suspended(self) -> None:
        self._suspended = not self._suspended
        self.let_go()
        self._say("Suspended. Press the same key to go on." if self._suspended else "No longer suspended.")

    def let_go(self) -> None:
        self._axis = 0.0
        self._release_key()

    def _release_key(self) -> None:
        if self._down:
            self._keyboard.release(self._down.key)
            self._down = None

    def _move_pointer(self, now: float) -> None:
        """The distance goes by our own clock, so that a backlog of scores cannot throw the pointer."""
        seconds, self._ticked_at = now - self._ticked_at, now
        if self._axis and now - self._scored_at <= AXIS_LASTS_S:
            share = self._axis * seconds
            wanted = [rest + share * speed for rest, speed in zip(self._unmoved, self._velocity, strict=True)]
            self._unmoved = [pixels - int(pixels) for pixels in wanted]
            if any(steps := [int(pixels) for pixels in wanted]):
                self._keyboard.move(*steps)

    def _status(self, status: Message, now: float) -> None:
        trusted = status["usable"] or self._allow_unusable
        if not trusted and not math.isfinite(self._status_at):  # later on, the person may earn it back
            raise InputError(
                "The daemon's model has not been shown to beat chance, so it may press keys at random. "
                "Calibrate with more trials, or accept that with --allow-unusable."
            )
        tasks = status["tasks"]
        if unknown := [task for task in self._keys if task not in tasks]:
            raise InputError(f"The daemon's model has no task {unknown[0]}. Its tasks are {', '.join(tasks)}.")
        if not status["usable"] and trusted and not math.isfinite(self._status_at):
            self._say("The model is not proven. If no key is pressed, give the daemon --allow-unusable too.")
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
            self._down.sample = command["sample"]
            return
        self._release_key()
        if task not in self._keys:
            if not any(self._velocity):
                self._say(f"{task!r} has no key.")
            return
        # Noted before it is pressed, so that it is let go even if pressing fails halfway.
        self._down = _Down(task, self._keys[task], now, command["sample"], ended=not self._hold)
        self._keyboard.press(self._down.key)
        self._say(f"{task}: {'holding' if self._hold else 'pressed'} {self._keys[task]}")


def _has_ended(down: _Down, message: Message) -> bool:
    """Return whether `message` shows that the task is over. Scores stand in for a `release` that was lost."""
    if message["type"] == "release":
        return message["label"] == down.task
    return message["type"] == "score" and message["sample"] > down.sample and message["held"] != down.task
