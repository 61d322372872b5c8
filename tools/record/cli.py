"""bci-record"""

from pathlib import Path
from typing import Any

import click

from bci_online.base.errors import InputError
from bci_online.base.tasks import HANDS
from bci_online.cli.common import PATH, amplifier_options, command, hand_channels, make_amplifier, stop_on_signal


@command("bci-record")
@click.option("-o", "--output", type=PATH, default="session.fif", metavar="REC", help="The FIF file to write.")
@click.option("--trials", type=click.IntRange(1), metavar="N", help="Trials of each task, instead of the protocol's.")
@click.option("--task", multiple=True, metavar="NAME", help="A mental task, one to four times.  [default: left, right]")
@click.option("--cued-rest", is_flag=True, help="Add trials of rest. A single task always has them.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides settings of the protocol.")
@amplifier_options
@hand_channels
@click.option("--port", type=click.IntRange(0, 65535), default=8766, help="Of the cue page.")
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
def main(output: Path, config: Path | None, no_browser: bool, **given: Any) -> None:
    """Check the electrodes, show cues in a browser page, and record a calibration file."""
    stop = stop_on_signal()
    amplifier = make_amplifier(given)
    from bci_online.daemon.service import Parts, Service
    from bci_online.eeg.montages import load_montage

    from .protocol import load_protocol
    from .session import Naming, Session

    flags = {"trials_per_hand": given["trials"], "tasks": given["task"], "cued_rest": given["cued_rest"]}
    protocol = load_protocol(config, {name: value for name, value in flags.items() if value})
    montage = load_montage(given["montage"]) if given["montage"] else None
    with Service(Parts.chosen(given, view="record", steps=("train", "check"), record=output)) as service:
        service.announce("Open %s to check the electrodes and start.", browser=not no_browser)
        recorder, naming = service.recorder, Naming(given["channels"], given["c3"], given["c4"], montage)
        session = Session(protocol, naming, service)
        session.run(amplifier, stop)
    if service.writer.unsaved:
        raise InputError(" ".join(service.writer.unsaved))
    if not recorder.paths:
        click.echo("Nothing was recorded.")
        return
    files = " ".join(map(str, recorder.paths))
    counts = [f"{session.done[name]} {name}" for name in dict.fromkeys([*protocol.tasks, *session.done])]
    click.echo(f"Recorded {' and '.join(counts)} trials in {files}.")
    tasks = "" if protocol.tasks == HANDS else "".join(f" --task {name}" for name in protocol.tasks)
    click.echo(f"Next: bci-calibrate {files}{tasks}")
