"""bci-replay"""

from pathlib import Path
from typing import Any

import click

from bci_online.amplifiers.liblsl import require_lsl
from bci_online.base.errors import InputError
from bci_online.cli.common import PATH, command, lsl_scope, moabb_options, read_options, reading, say, stop_on_signal


@command("bci-replay")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option("--name", default="bci-replay", help="The EEG stream's name; the markers are NAME-markers.")
@click.option("--speed", type=click.FloatRange(0.01, 1000), default=1.0, help="Times real time.")
@click.option("--loop", is_flag=True, help="Start again at the end, until stopped.")
@click.option("--wait", type=click.FloatRange(0), default=3.0, metavar="SECONDS", help="For a listener, at most.")
@lsl_scope
@reading
@moabb_options
def main(paths: tuple[Path, ...], name: str, speed: float, loop: bool, wait: float, **given: Any) -> None:
    """Stream recordings over LSL as an amplifier would, with their markers."""
    stop = stop_on_signal()
    require_lsl("bci-replay")
    from bci_online.amplifiers.lsl_scope import apply_scope
    from bci_online.calibration.people import find_people
    from bci_online.recordings.sources import cue_events

    from .player import Player

    if not name or speed != speed:
        raise InputError("--name must not be empty, and --speed must be a number.")
    apply_scope(given["lsl_scope"])
    options = read_options(given)
    recordings = find_people(paths, given, several=False)[0].read(options)
    for note in dict.fromkeys(note for recording in recordings for note in recording.notes):
        say(note)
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
