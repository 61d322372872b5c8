"""bci-evaluate"""

from pathlib import Path
from typing import Any

import click

from bci_online.cli.common import PATH, command, moabb_options, read_options, reading, say


@command("bci-evaluate")
@click.argument("paths", metavar="REC...", nargs=-1, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="Run again with it to resume.")
@click.option("--methods", metavar="A,B,...", help="Only these; by default all. Your own: module:function.")
@click.option("--kernels", type=click.Choice(["person", "pooled"]), default="person", help="Whose bursts `paper` uses.")
@click.option("--repeats", type=int, metavar="N", help="Of the cross-validation.  [default: 10]")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file that overrides the evaluation's settings.")
@click.option("--shuffle-labels", is_flag=True, help="A control: every method should then be at chance.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one a core]")
@click.option("--dask", metavar="ADDRESS", help="Run on this Dask cluster, whose workers must see the same files.")
@reading
@moabb_options
def main(paths: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Compare decoding methods on recordings, a folder of subjects or a MOABB dataset."""
    import pandas as pd

    from bci_online.calibration.people import find_people
    from bci_online.calibration.progress import on_stderr
    from bci_online.calibration.report.table import write_csv

    from . import jobs, report, statistics
    from .plan import make_plan

    changes = [given["config"], None if given["repeats"] is None else {"repeats": given["repeats"]}]
    plan = make_plan(changes, given["methods"], read_options(given), given["shuffle_labels"])
    people = find_people([path.absolute() for path in paths], given, several=True)
    # One repeat of one person is done before another process would have started.
    processes = given["jobs"] or (1 if len(people) == plan.settings.repeats == 1 else -1)
    run = jobs.dask_runner(given["dask"]) if given["dask"] else jobs.local_runner(processes)
    if given["kernels"] == "pooled":
        say("Pooling kernels...")
        plan = jobs.with_pooled_kernels(people, plan, run)
    with on_stderr() as progress:
        results, predictions, failed = jobs.evaluate(people, plan, output, run, progress)
    for name, reason in failed.items():
        say(f"Left out {name}: {reason}")
    results = pd.concat([results, statistics.summaries(results, plan.settings.fixed_time_s)], ignore_index=True)
    write_csv(results, output / "results.csv")
    write_csv(predictions, output / "predictions.csv")
    write_csv(predictions.drop(columns=["method", "predicted", "score"]).drop_duplicates(), output / "folds.csv")
    say("Testing over subjects, and writing the report...")
    tests = statistics.group_tests(results, plan)
    write_csv(tests, output / "statistics.csv")
    report.write_report(results, tests, plan, failed, output / "report.html")
    header, rows = report.summary_table(results, "growing", plan)
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        click.echo("   ".join(map(str.ljust, row, widths)).rstrip())
    click.echo(f"{report.seen_note(results)}{report.cue_order(results)}")
    click.echo(f"Wrote results.csv, statistics.csv, predictions.csv, folds.csv and report.html in {output}.")
