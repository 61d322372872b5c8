"""bci-bursts"""

from pathlib import Path
from typing import Any

import click

from bci_online.cli.common import PATH, command, moabb_options, read_options, reading, say


@command("bci-bursts")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="DIR", help="The folder for the tables and the report."
)
@click.option("--detector", type=click.Choice(["superlet", "envelope"]), default="superlet", help="How to find bursts.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides settings of the recipe `paper`.")
@reading
@moabb_options
def main(paths: tuple[Path, ...], output: Path, detector: str, config: Path | None, **given: Any) -> None:
    """Detect and describe the beta bursts of recordings, a folder of subjects or a MOABB dataset."""
    from bci_online.calibration.people import find_people
    from bci_online.calibration.progress import on_stderr
    from bci_online.calibration.recipe import load_recipe

    from .description import Description, describe_person
    from .files import write_all

    recipe, people = load_recipe("paper", config), find_people(paths, given, several=True)
    found: list[Description] = []
    with on_stderr() as progress:
        for person in people:
            progress("Finding bursts", len(found), len(people))
            found.append(describe_person(person, read_options(given), recipe, detector))
        bursts = Description.joined(found)
        write_all(bursts, recipe, detector, output, progress)
    for sentence in bursts.losses:
        say(sentence)
    trials = len(bursts.windows.groupby(["subject", "trial"]))
    click.echo(
        f"Found {len(bursts.table):,} bursts in {trials:,} trials, with {len(bursts.left_out):,} left out. "
        f"Open {output / 'report.html'}; the tables are beside it."
    )
