"""bci-keys"""

from pathlib import Path

import click

from .common import PATH, command


@command("bci-keys")
@click.argument("folder", type=PATH)
@click.option("--client", "clients", multiple=True, default=["client"], metavar="NAME", help="A client to admit.")
def main(folder: Path, clients: tuple[str, ...]) -> None:
    """Make CURVE keys in FOLDER for a daemon and its clients. Run it again to admit more."""
    from ..outputs.trust import make_keys

    handouts = make_keys(folder, list(dict.fromkeys(clients)))
    click.echo(f"Start the daemon with: bci-serve --keys {folder} --bind tcp://ADDRESS:5555")
    for handout in handouts:
        click.echo(
            f"Move {handout} to the client, and there: bci-listen --keys {handout.name} --connect tcp://ADDRESS:5555"
        )
