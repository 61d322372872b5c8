"""bci-press"""

import contextlib
import queue
import re
import signal
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import click

from bci_online.base.errors import InputError
from bci_online.base.messages import DEFAULT_ENDPOINT, STALE_COMMAND_S, Message
from bci_online.base.tasks import REST, TASK_NAME
from bci_online.cli.common import PATH, command, say, stop_on_signal

from .keyboard import Keyboard, wayland_warning
from .presser import Presser

TICK_S = 0.02
SUSPEND = "suspend"
DIRECTIONS = {"mouse-x": (1, 0), "mouse-y": (0, -1)}  # on the screen, of a positive axis
# The other threads pass on a message, a failure to subscribe, or SUSPEND, each with its time.
# It is no SimpleQueue, whose wait never ends on Python 3.11 if a signal is handled just as its time runs out.
Inbox = queue.Queue[tuple[Message | Exception | str, float]]


@command("bci-press")
@click.argument("pairs", metavar="NAME=KEY...", nargs=-1)
@click.option("--axis", type=click.Choice(list(DIRECTIONS)), help="Move the pointer sideways, or up and down.")
@click.option("--speed", type=click.IntRange(1, 5000), default=300, help="The pointer's top speed, in pixels a second.")
@click.option("--hold", is_flag=True, help="Keep the key down until the task ends, instead of tapping it.")
@click.option("--suspend", metavar="KEY", default="f8", help="Press this key to suspend bci-press, and again to go on.")
@click.option("--allow-unusable", is_flag=True, help="Accept a model that has not been shown to beat chance.")
@click.option("--connect", metavar="ENDPOINT", default=DEFAULT_ENDPOINT, help="The daemon's address.")
@click.option("--keys", type=PATH, help="This client's folder, made by bci-keys.")
def main(
    pairs: tuple[str, ...],
    axis: str | None,
    speed: int,
    hold: bool,
    suspend: str,
    allow_unusable: bool,
    connect: str,
    keys: Path | None,
) -> None:
    """Press a key for each of the daemon's commands, to steer any program: bci-press left=a right=d

    NAME is a task of the model. KEY is a character, or a name such as left, right, up, down, space, enter or click.
    """
    if not (pairs or axis):
        raise InputError("Give a key for a task, as in: bci-press left=a right=d. Or move the pointer with --axis.")
    suspend = suspend.lower()
    task_keys = parse_pairs(pairs, suspend)
    inbox = Inbox()
    keyboard = Keyboard(task_keys.values(), suspend, lambda: inbox.put((SUSPEND, time.monotonic())))
    right, down = DIRECTIONS[axis] if axis else (0, 0)
    presser = Presser(task_keys, keyboard, say, hold, allow_unusable, (right * speed, down * speed))
    stop = _stop_on_any_signal()
    if warning := wayland_warning():
        say(warning)
    say(f"Listening to {connect}. Click on the program that should get the keys. {suspend} suspends, and Ctrl-C ends.")
    threading.Thread(target=_subscribe, args=(inbox, connect, keys), daemon=True).start()
    try:
        while not stop.is_set():
            keyboard.check_listening()
            with contextlib.suppress(queue.Empty):
                _deliver(presser, *inbox.get(timeout=TICK_S))
            presser.tick(time.monotonic())
    finally:
        presser.let_go()


def parse_pairs(pairs: Sequence[str], suspend: str) -> dict[str, str]:
    """Return each task's key."""
    keys: dict[str, str] = {}
    for pair in pairs:
        task, _, key = pair.partition("=")
        if not re.fullmatch(TASK_NAME, task) or not key:
            raise InputError(f"{pair!r} is not a task and its key. Write it like left=a or feet=space.")
        if task == REST:
            raise InputError("Rest sends no command, so it cannot have a key. Name the model's tasks.")
        if task in keys:
            raise InputError(f"The task {task} is given twice. Give each task one key.")
        if key.lower() == suspend:
            raise InputError(f"{key} is the key that suspends bci-press. Choose another one with --suspend KEY.")
        keys[task] = key.lower()
    return keys


def _stop_on_any_signal() -> threading.Event:
    """A key would stay down if a closed terminal or Ctrl-Z stopped the process on the spot."""
    stop = stop_on_signal()
    for name in ("SIGHUP", "SIGQUIT", "SIGTSTP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.getsignal(signal.SIGTERM))
    return stop


def _subscribe(inbox: Inbox, endpoint: str, keys: Path | None) -> None:
    from bci_online.client import subscribe

    try:
        for message in subscribe(endpoint, ["status", "score", "command", "release"], keys=keys):
            inbox.put((message, time.monotonic()))
    except Exception as error:
        inbox.put((error, time.monotonic()))


def _deliver(presser: Presser, item: Message | Exception | str, arrived: float) -> None:
    now = time.monotonic()
    if isinstance(item, Exception):
        raise item
    if isinstance(item, str):
        presser.toggle_suspended()
    elif item["type"] not in ("command", "score") or now - arrived < STALE_COMMAND_S:
        presser.hear(item, now)
