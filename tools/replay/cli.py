"""bci-replay"""

import threading
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bci_online.amplifiers.liblsl import require_lsl
from bci_online.base.errors import InputError
from bci_online.base.messages import DEFAULT_ENDPOINT
from bci_online.cli.common import PATH, command, lsl_scope, moabb_options, read_options, reading, say, stop_on_signal
from bci_online.recordings.options import ReadOptions

if TYPE_CHECKING:
    from bci_online.recordings.recording import Recording


@command("bci-replay")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option("--name", default="bci-replay", help="The EEG stream's name; the markers are NAME-markers.")
@click.option("--speed", type=click.FloatRange(0.01, 1000), default=1.0, help="Times real time.")
@click.option("--loop", is_flag=True, help="Start again at the end, until stopped.")
@click.option("--wait", type=click.FloatRange(0), default=3.0, metavar="SECONDS", help="For a listener, at most.")
@click.option("--follow", is_flag=True, help="Play rest until a task is asked for, and then a trial of it.")
@click.option("--connect", metavar="ENDPOINT", help=f"With --follow: the daemon to obey ({DEFAULT_ENDPOINT}).")
@click.option("--keys", type=PATH, help="With --follow: this client's folder, made by bci-keys.")
@click.option(
    "--want",
    metavar="OPTION",
    multiple=True,
    help="With --follow: the option to go for, or the sentence to write. Repeat it for several in turn.",
)
@lsl_scope
@reading
@moabb_options
def main(paths: tuple[Path, ...], name: str, speed: float, loop: bool, wait: float, **given: Any) -> None:
    """Stream recordings over LSL as an amplifier would, with their markers."""
    stop = stop_on_signal()
    require_lsl("bci-replay")
    from bci_online.amplifiers.lsl_scope import apply_scope
    from bci_online.calibration.people import find_people
    from bci_online.recordings.cues import cue_events

    from .player import Player

    if not name or speed != speed:
        raise InputError("--name must not be empty, and --speed must be a number.")
    if not given["follow"] and (stray := [flag for flag in ("connect", "keys", "want") if given[flag]]):
        raise InputError(f"--{stray[0]} is for a replay that does as it is asked. Add --follow.")
    apply_scope(given["lsl_scope"])
    options = read_options(given)
    recordings = find_people(paths, given, several=False)[0].read(options)
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        say(note)
    if given["follow"]:
        _follow(recordings, options, name, speed, given, stop)
        return
    for recording in recordings:
        try:
            cue_events(recording, options)
        except InputError as error:
            if options.markers:
                raise
            say(f"Its cues are not sent. {error}")
    player = Player(recordings, name, speed, options)
    say(f"Streaming {name!r}: {len(player.labels)} channels at {player.rate:g} Hz, {player.seconds:.0f} s.")
    player.wait_for_listener(wait, stop)
    player.play(loop, stop)


def _follow(
    recordings: "list[Recording]", options: ReadOptions, name: str, speed: float, given: dict, stop: threading.Event
) -> None:
    from bci_online.base.tasks import TaskSet
    from bci_online.tools.person.intent import Intent
    from bci_online.tools.person.keys import steered_by_hand
    from bci_online.tools.person.live import PersonStream
    from bci_online.tools.person.recorded import RecordedPerson

    person, endpoint = RecordedPerson(recordings, options), given["connect"] or DEFAULT_ENDPOINT
    intent, usual = Intent(person.tasks, speed=speed), TaskSet.chosen(person.tasks)
    intent.want, *intent.then = given["want"] or [None]
    intent.on_order = lambda _, task: say(person.answer_to(task))
    for note in person.notes:
        say(note)
    stream = PersonStream(person, name, intent, lambda label: options.tasks.cued_by(label) or usual.cued_by(label))
    with closing(stream), steered_by_hand(intent, say):
        heard = stream.follow(endpoint, given["keys"])
        say(f"Streaming {name!r}: {len(person.channels)} channels at {person.rate:g} Hz, {person.describe()}.")
        while not (heard.is_set() or stop.wait(0.1)):
            pass
        if heard.is_set():
            say(f"Following the daemon at {endpoint}.")
        while not stop.wait(0.2):  # in steps, so that Ctrl-C works on Windows
            pass
