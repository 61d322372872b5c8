"""The demo: calibrate on a simulated person, then steer the real daemon with them."""

import os
import random
import re
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import click
from pylsl import local_clock

from bci_online import save_model, subscribe
from bci_online.amplifiers.markers import marker_outlet
from bci_online.calibration import calibrate
from bci_online.cli.common import say
from bci_online.deciding.tally import ANSWER_S, Tally, Timed, tally
from bci_online.web.server import open_on_desktop

from .amplifier import SimulatedAmplifier
from .simulation import SimulatedPerson

TRIALS = 40
PERIOD_S = 7.5
YIELD_S = 12.0  # after a cue from the game, the demo gives no cue of its own for this long


def run_demo(seconds: float, folder: Path, browser: bool, skill: float, stop: threading.Event) -> None:
    say(f"Simulating a person, and calibrating on {TRIALS} trials. The first run also compiles, for up to a minute...")
    model = calibrate(SimulatedPerson(seed=1, skill=skill).session(TRIALS))
    save_model(model, folder / "model.bci")
    click.echo(f"Calibrated on simulated EEG: cross-validated AUC {model.auc:.2f}.")
    if stop.is_set():
        return
    name = f"bci-demo-{os.getpid()}"
    with (
        closing(SimulatedAmplifier(SimulatedPerson(seed=2, skill=skill), name)) as amplifier,
        _daemon(folder, name) as (endpoint, url),
    ):
        click.echo(f"Dashboard and game: {url}    Commands: {endpoint}")
        if browser:
            open_on_desktop(url)
        commands = _steer(amplifier, endpoint, seconds, stop)
        score = tally(amplifier.cues, commands, local_clock())
    at_rest = sum(_cue_at(amplifier.cues, time) == "rest" for time, _ in commands)
    click.echo(closing_line(score, at_rest))


def closing_line(score: Tally, at_rest: int) -> str:
    return (
        f"Simulated person: {score.trials} cue{'s' * (score.trials != 1)}, {score.answered} answered, "
        f"{score.correct} correct; {at_rest} command{'s' * (at_rest != 1)} at rest."
    )


@contextmanager
def _daemon(folder: Path, stream: str) -> Iterator[tuple[str, str]]:
    """`bci-serve` on free ports. Yields its endpoint and its dashboard's address."""
    arguments = ["--model", str(folder / "model.bci"), "--stream", stream, "--bind", "tcp://127.0.0.1:*"]
    command = [sys.executable, "-P", "-m", "bci_online.cli.serve", *arguments, "--dashboard", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, errors="replace") as process:
        try:
            log, lines = "", iter(process.stderr or ())
            while not (found := re.search(r"Dashboard at (\S+).*Publishing on (\S+)", log, re.S)):
                if not (line := next(lines, "")):
                    raise RuntimeError(f"bci-serve did not start:\n{log}")
                log += line
            threading.Thread(target=deque, args=[lines, 0], daemon=True).start()
            yield found[2], found[1]
        finally:
            process.terminate()
            process.wait()


def _cue_at(cues: list[Timed], time: float) -> str:
    """The hand that the decoder's window still holds at `time`, or "rest"."""
    return next((hand for onset, hand in cues if 0 <= time - onset <= ANSWER_S[1] + 0.7), "rest")


def _steer(amplifier: SimulatedAmplifier, endpoint: str, seconds: float, stop: threading.Event) -> list[Timed]:
    """Give cues unless the game does, and print each command beside the cue it follows."""
    outlet, hands = marker_outlet("bci-demo-cues"), list[str]()
    commands: list[Timed] = []
    own_cue, end, next_cue = 0.0, float("inf"), float("inf")
    for message in subscribe(endpoint, timeout=30):
        now = local_clock()
        if message["type"] == "status" and message["state"] == "decoding" and end == float("inf"):
            end, next_cue = now + seconds, now + 2
        if now > end or stop.is_set() or message.get("state") == "stopped":
            break
        if amplifier.last_heard > own_cue + 0.1:
            next_cue = amplifier.last_heard + YIELD_S
        if now >= next_cue and now + ANSWER_S[1] < end:
            hands = hands or random.sample(["left", "right"] * 2, 4)
            own_cue, next_cue = now, now + PERIOD_S
            outlet.push_sample([f"{hands.pop()}_hand"], now)
        if message["type"] == "command":
            commands.append((message["time"], message["label"]))
            cue = _cue_at(amplifier.cues, message["time"])
            verdict = "correct" if cue == message["label"] else "false" if cue == "rest" else "wrong"
            click.echo(f"{now - end + seconds:6.1f} s   cue {cue:<5}   command {message['label']:<5}   {verdict}")
    return commands
