"""bci-calibrate"""

import atexit
import gc
import json
import os
import shutil
import sys
import textwrap
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from bci_online.base.errors import InputError
from bci_online.cli.common import PATH, command, moabb_options, read_options, reading, say

if TYPE_CHECKING:
    from bci_online.recordings.options import ReadOptions

    from .people import Person
    from .pipeline import Calibration

HEADING_WIDTH = 11
GC_THRESHOLD = 200_000  # new objects between two collections


@command("bci-calibrate")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option("-o", "--output", type=PATH, default="model.bci", metavar="MODEL", help="The bundle to write.")
@click.option("--recipe", default="default", metavar="NAME", help="default, or paper for the published method.")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides settings of the recipe.")
@click.option("--false-per-minute", type=float, metavar="N", help="False commands to allow per minute of rest.")
@click.option("--from", "earlier", type=PATH, metavar="MODEL", help="Start from an earlier model or a prior.")
@click.option("--reuse", type=click.Choice(["kernels", "filters", "prior"]), help="What to take from that model.")
@click.option("--pool", is_flag=True, help="REC... are several people, or folders of them: make a prior.")
@reading
@moabb_options
@click.option("--inspect", is_flag=True, help="Print what the recordings hold, and fit nothing.")
@click.option("--no-report", is_flag=True, help="Do not write the HTML report beside the model.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as one JSON object.")
def main(paths: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Learn a model from recordings of cued mental tasks."""
    # Imports make millions of objects and no garbage. Searching them, again at the exit, took a sixth of the time.
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)

    with ExitStack() as stack:
        if not given["inspect"]:
            from .precompile import compiling_ahead

            stack.enter_context(compiling_ahead())  # before the slow imports

        from bci_online.recordings.inspection import inspect

        from .people import find_people

        options, people = read_options(given), find_people(paths, given, given["pool"])
        if given["inspect"]:
            recordings = (recording for person in people for recording in person.read(options))
            click.echo("\n\n".join(_table(inspect(recording, options)) for recording in recordings))
        else:
            _calibrate(people, options, output, given)


def _calibrate(people: "list[Person]", options: "ReadOptions", output: Path, given: dict[str, Any]) -> None:
    from bci_online.model.bundle import save_model
    from bci_online.model.standing import verdict

    from . import api, summary
    from .advice import next_step
    from .progress import on_stderr
    from .recipe import load_recipe

    if given["pool"] and len(people) < 2:
        raise InputError("--pool needs several people. Give each a folder, or begin their files with sub-01, sub-02...")
    rate = given["false_per_minute"]
    recipe = load_recipe(
        given["recipe"], given["config"], None if rate is None else {"commands": {"false_per_minute": rate}}
    )
    if rate is not None and not recipe.commands.rest:
        raise InputError("--false-per-minute needs a recipe that learns rest. Use the default one.")
    _check_output(output)
    earlier = api.transfer(given["earlier"], given["reuse"])
    with on_stderr() as progress:
        calibration = api.calibrate_people(people, options, given["recipe"], recipe, earlier, progress)
    kept = save_model(calibration.model, output)
    manifest = calibration.model.manifest
    step = next_step(manifest, str(output))
    rows = [("Verdict", str(verdict(manifest))), ("Next", step.text)]
    if step.command:
        rows.append(("", step.command))
    rows += summary.summarise(calibration)
    rows.append(("Model", f"{output}{f' (the previous one is now {kept})' if kept else ''}"))
    report = None
    if not given["no_report"]:
        from .report.calibration import report_path, write_report

        say("Writing the report...")
        report = report_path(output)
        write_report(calibration, step, [Path(file).name for person in people for file in person.files], report)
        rows.append(("Report", str(report)))
    click.echo(_table(rows), err=given["as_json"])
    if given["as_json"]:
        click.echo(json.dumps(_outcome(calibration, output, report)))


def _check_output(output: Path) -> None:
    """Before the work, not after it."""
    from bci_online.recordings.opening import SUFFIXES

    if output.is_dir() or output.name.lower().endswith((*SUFFIXES, ".html")):
        raise InputError(f"-o {output} is a folder, or named like a recording or report. Use a name like model.bci.")
    if not os.access(output.parent, os.W_OK):
        raise InputError(f"Cannot write to the folder {output.parent}. Create it, or choose another with -o.")


def _table(rows: list[tuple[str, str]]) -> str:
    """In a terminal, long sentences wrap within their column. A pipe gets one line a row."""
    width = max(shutil.get_terminal_size().columns - HEADING_WIDTH, 40) if sys.stdout.isatty() else sys.maxsize
    lines = []
    for heading, text in rows:
        parts = [text]
        if len(text) > width:
            parts = textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
        lines.append(f"{heading:<{HEADING_WIDTH - 1}} " + f"\n{'':<{HEADING_WIDTH}}".join(parts))
    return "\n".join(lines)


def _outcome(calibration: "Calibration", output: Path, report: Path | None) -> dict[str, Any]:
    from .summary import burst_count, dropped_trials

    return {
        "model": str(output),
        "report": report and str(report),
        **calibration.model.manifest.scores.model_dump(),
        "kept": len(calibration.fit.kept),
        "dropped": dropped_trials(calibration),
        "bursts": burst_count(calibration),
        "channels": calibration.model.channels,
        "rate": calibration.model.rate,
        "notes": calibration.notes,
    }
