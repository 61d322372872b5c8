"""Switch a device on a serial port for as long as a task is held. serial_device.ino is the other end.

It needs pyserial. docs/games.md says how to use it, and --help lists the limits.
"""

import contextlib
import math
import queue
import signal
import sys
import threading
import time

import click
import serial

from bci_online import InputError, subscribe

SILENCE_S = 1.5  # a status comes twice a second
BEAT_S = 0.05
STALE_S = 0.5  # for a command that has waited in this program
TOPICS = ["status", "score", "command", "release", "cue", "end"]


class Gate:
    """Decides which task's output is on. It knows no port or clock: `now` is in seconds on any steady one."""

    def __init__(self, tasks: list[str], cued: bool, longest_s: float, gap_s: float) -> None:
        self.on: str | None = None
        self._tasks, self._cued, self._longest_s, self._gap_s = tasks, cued, longest_s, gap_s
        self._run, self._trusted = None, False
        self._cue: dict | None = None
        self._heard_at = self._on_at = self._off_at = -math.inf

    def tick(self, now: float) -> None:
        if now - self._heard_at > SILENCE_S:
            self._distrust("the daemon is silent", now)
        elif now - self._on_at >= self._longest_s:
            self._switch_off("it has been on long enough", now)

    def hear(self, message: dict, now: float) -> None:
        self.tick(now)
        if message["run"] != self._run:
            self._run = message["run"]
            self._distrust("the daemon has restarted", now)
        kind = message["type"]
        if self._cue and _ends(self._cue, message):
            self._cue = None
            if self._cued:
                self._switch_off("the cue is over", now)
        if kind == "status":
            self._heard_at, self._trusted = now, True
            if message["state"] != "decoding":
                self._distrust(f"the state is {message['state']}", now)
            elif not message["usable"]:
                self._distrust("the model has not been shown to beat chance", now)
        elif kind == "cue":
            self._cue = message
        elif kind == "command":
            self._command(message, now)
        elif kind == "release" or (kind == "score" and message["held"] != self.on):  # in case a release is lost
            self._switch_off("the task ended", now)

    def _command(self, command: dict, now: float) -> None:
        task, cue = command["label"], self._cue
        self._switch_off("the task ended", now)
        if task not in self._tasks:
            return
        if not self._trusted:
            print(f"ignored {task}: the daemon does not vouch for it; see bci-listen", flush=True)
        elif self._cued and not (cue and cue["task"] == task and command["time"] >= cue["time"]):
            print(f"ignored {task}: it is not cued", flush=True)
        elif now - self._off_at < self._gap_s:
            print(f"ignored {task}: it is too soon", flush=True)
        else:
            self.on, self._on_at = task, now
            print(f"on: {task}", flush=True)

    def _distrust(self, why: str, now: float) -> None:
        self._trusted, self._cue = False, None
        self._switch_off(why, now)

    def _switch_off(self, why: str, now: float) -> None:
        if self.on:
            self.on, self._off_at = None, now
            print(f"off: {why}", flush=True)


def _ends(cue: dict, message: dict) -> bool:
    """A cue is timed on the daemon's clock, so that one which is read late lasts no longer."""
    return message["type"] in ("end", "cue") or message["time"] > cue["time"] + cue["seconds"]


def listen(inbox: queue.Queue, endpoint: str, keys: str | None) -> None:
    try:
        for message in subscribe(endpoint, TOPICS, keys=keys):
            inbox.put((message, time.monotonic()))
    except InputError as error:
        inbox.put((error, 0))


def drive(board: serial.Serial, gate: Gate, tasks: list[str], inbox: queue.Queue) -> None:
    """The heartbeat comes from the loop that decides, so it stops if that does."""
    while True:
        with contextlib.suppress(queue.Empty):
            message, arrived = inbox.get(timeout=BEAT_S)
            if isinstance(message, InputError):
                raise click.UsageError(str(message))
            if message["type"] == "status" and (unknown := set(tasks) - set(message["tasks"])):
                raise click.UsageError(f"The model has no task {unknown.pop()}, only {', '.join(message['tasks'])}.")
            if message["type"] != "command" or time.monotonic() - arrived < STALE_S:
                gate.hear(message, arrived)
        gate.tick(time.monotonic())
        board.write(b"B%d\n" % (tasks.index(gate.on) + 1 if gate.on else 0))


@click.command(context_settings={"show_default": True})
@click.argument("port")
@click.argument("tasks", metavar="TASK...", nargs=-1, required=True)
@click.option("--cued", is_flag=True, help="Fire only while the same task is cued, as in rehabilitation.")
@click.option("--longest", type=click.FloatRange(0.1, 10), default=4.0, help="Seconds that an output may stay on.")
@click.option("--gap", type=click.FloatRange(0, 3600), default=2.0, help="Seconds that all must then stay off.")
@click.option("--connect", metavar="ENDPOINT", default="tcp://127.0.0.1:5555", help="The daemon's address.")
@click.option("--keys", metavar="FOLDER", help="This client's folder, made by bci-keys.")
def main(port: str, tasks: list[str], cued: bool, longest: float, gap: float, connect: str, keys: str | None) -> None:
    """Drive the board at PORT, such as COM3 or /dev/ttyACM0. The first TASK switches its first output, and so on."""
    if len(tasks) > 4 or math.isnan(longest + gap):
        raise click.UsageError("Give one to four tasks, and numbers for --longest and --gap.")
    inbox: queue.Queue = queue.Queue()
    threading.Thread(target=listen, args=[inbox, connect, keys], daemon=True).start()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with serial.Serial(port, 115200, write_timeout=0.2, exclusive=True) as board:
            print(f"Driving {port}. Stop with Ctrl-C.", flush=True)
            try:
                drive(board, Gate(tasks, cued, longest, gap), tasks, inbox)
            finally:
                board.write(b"B0\n")
    except serial.SerialException as error:
        sys.exit(f"Cannot use {port}: {error}. Check the cable; python -m serial.tools.list_ports lists the ports.")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
