"""bci-bursts"""

import re
from pathlib import Path
from typing import Any

import click

from bci_online.cli.common import PATH, command, moabb_options, read_options, reading


@command("bci-bursts")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="For the table, report and annotations.")
@click.option("--detector", type=click.Choice(["superlet", "envelope"]), default="superlet", help="How to find bursts.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides settings of the recipe `paper`.")
@reading
@moabb_options
def main(paths: tuple[Path, ...], output: Path, detector: str, config: Path | None, **given: Any) -> None:
    """Detect and describe the beta bursts of recordings, a folder of subjects or a MOABB dataset."""
    from bci_online.calibration.people import find_people
    from bci_online.calibration.progress import on_stderr
    from bci_online.calibration.recipe import load_recipe
    from bci_online.calibration.report.table import write_csv

    from .detectors import COLUMNS, Description, describe_person
    from .report import write_report

    recipe, people = load_recipe("paper", config), find_people(paths, given, several=True)
    found: list[Description] = []
    with on_stderr() as progress:
        for person in people:
            progress("Finding bursts", len(found), len(people))
            found.append(describe_person(person, read_options(given), recipe, detector))
    bursts = Description.joined(found)
    table = bursts.table
    (output / "annotations").mkdir(parents=True, exist_ok=True)
    write_csv(table[COLUMNS], output / "bursts.csv")
    for (subject, run, name), rows in table.groupby(["subject", "run", "recording"]):
        _annotate(rows, output / "annotations" / (re.sub(r"[^\w-]+", "_", f"{subject}-{run}-{name}") + "-annot.fif"))
    write_report(bursts, detector, recipe.bursts.floor_for_rates, output / "report.html")
    click.echo(f"Found {len(table):,} bursts. Wrote bursts.csv, report.html and annotations/ in {output}.")


def _annotate(rows: Any, path: Path) -> None:
    import mne

    labels = [f"burst/{row.duration_class}/{row.channel}" for row in rows.itertuples()]
    onsets = (rows.time_s - rows.duration_s / 2).clip(0)
    mne.Annotations(onsets.to_numpy(), rows.duration_s.to_numpy(), labels).save(path, overwrite=True, verbose="ERROR")
