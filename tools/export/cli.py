"""bci-export"""

from pathlib import Path

import click

from bci_online.cli.common import PATH, command


@command("bci-export")
@click.argument("folders", metavar="FOLDER...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="A new or empty folder.")
@click.option("--unblind", type=PATH, metavar="KEY", help="The study's key: add the groups and the true scores.")
@click.option("--identify", is_flag=True, help="Put the folders' names and the true dates in the tables and report.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one a core]")
def main(folders: tuple[Path, ...], output: Path, unblind: Path | None, identify: bool, jobs: int | None) -> None:
    """Turn bci-start folders into tables, a BIDS dataset, a methods paragraph and a report."""
    from .export import export

    click.echo(export(folders, output, unblind, identify, jobs))
