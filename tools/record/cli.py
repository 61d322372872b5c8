"""bci-record"""

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from bci_online.cli.common import PATH, amplifier_options, command, hand_channels, make_amplifier, say, stop_on_signal
from bci_online.errors import InputError


@command("bci-record")
@click.option("-o", "--output", type=PATH, default="session.fif", metavar="REC", help="The FIF file to write.")
@click.option("--trials", type=click.IntRange(1), metavar="N", help="Trials per hand, instead of the protocol's.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides settings of the protocol.")
@amplifier_options
@hand_channels
@click.option("--port", type=click.IntRange(0, 65535), default=8766, help="Of the cue page.")
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
def main(output: Path, trials: int | None, config: Path | None, port: int, no_browser: bool, **given: Any) -> None:
    """Check the electrodes, show left and right cues in a browser page, and record a calibration file."""
    stop = stop_on_signal()
    amplifier = make_amplifier(given)
    from bci_online.capture.recorder import Recorder
    from bci_online.eeg.units import chosen_scale
    from bci_online.web.server import WebServer, open_on_desktop

    from .protocol import load_protocol
    from .screen import Screen
    from .session import Naming, Session

    protocol = load_protocol(config, {"trials_per_hand": trials} if trials else None)
    scale = chosen_scale(given["unit"]) if given["unit"] else None
    with closing(Recorder(output, scale)) as recorder, closing(WebServer(port, "record.html")) as server:
        say(f"Open {server.url} to check the electrodes and start.")
        if not no_browser:
            open_on_desktop(server.url)
        session = Session(
            protocol, Naming(given["channels"], given["c3"], given["c4"]), recorder, Screen(server), scale
        )
        session.run(amplifier, stop)
    if recorder.error:
        raise InputError(f"{recorder.error} Free some space, and record the rest into a second file.")
    if not recorder.paths:
        click.echo("Nothing was recorded.")
        return
    files = " ".join(map(str, recorder.paths))
    click.echo(f"Recorded {session.done.count('left')} left and {session.done.count('right')} right trials in {files}.")
    click.echo(f"Next: bci-calibrate {files}")
