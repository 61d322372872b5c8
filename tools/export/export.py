"""A whole export. Each process holds one sitting's EEG at a time, and hands back only its rows."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from joblib import Parallel, cpu_count, delayed

from bci_online.base.errors import InputError
from bci_online.calibration.progress import on_stderr
from bci_online.calibration.report.table import write_csv
from bci_online.cli.common import say
from bci_online.recordings.reader import read_recording

from ..start.folder import RECORDING
from . import bids, tables
from .measures import measure_trials
from .sittings import DAMAGED, Sitting, Skipped, find_sittings
from .trials import read_trials

SITTINGS_A_PROCESS = 8  # fewer are done sooner than another process has started


def export(folders: Sequence[Path], output: Path, key: Path | None, identify: bool, jobs: int | None) -> str:
    """Write everything into `output`, and return a sentence about it."""
    if output.exists() and (not output.is_dir() or any(output.iterdir())):
        raise InputError(f"{output} is not empty, and nothing is overwritten. Name a new folder with -o.")
    sittings, skipped = find_sittings(folders, key, identify)
    for subject, folder in {sitting.subject: sitting.path.parent for sitting in sittings}.items():
        say(f"sub-{subject} is {folder}")
    done, damaged = _export_sittings(sittings, output / "bids", jobs)
    skipped += damaged
    for path, reason, detail in skipped:
        say(f"Skipped {path}, because {reason}. {detail}".strip())
    if not done:
        raise InputError("There is no sitting to export.")

    from .methods import CITATION, describe_methods
    from .report import write_report

    trials = tables.trial_table(done)
    by_sitting = tables.sitting_table(done, trials)
    exported = [each.sitting for each in done]
    write_csv(trials, output / "trials.csv")
    write_csv(by_sitting, output / "sittings.csv")
    write_csv(tables.deviation_table(exported), output / "deviations.csv")
    write_csv(tables.dictionary(), output / "dictionary.csv")
    bids.write_description(exported, output / "bids")
    (output / "methods.md").write_text(describe_methods(exported, by_sitting, trials, skipped), "utf-8")
    (output / "CITATION.cff").write_text(CITATION, "utf-8")
    write_report(exported, by_sitting, trials, output / "report.html")
    counts = f"People: {by_sitting.person.nunique()}. Sittings: {len(by_sitting)}. Trials: {len(trials)}."
    return f"{counts} Skipped sittings: {len(skipped)}. Open {output / 'report.html'}"


def _export_sittings(
    sittings: list[Sitting], root: Path, jobs: int | None
) -> tuple[list[tables.Exported], list[Skipped]]:
    jobs = jobs or max(min(cpu_count(), len(sittings) // SITTINGS_A_PROCESS), 1)
    results = []
    with on_stderr() as progress:
        progress("Exporting sittings", 0, len(sittings))
        for result in Parallel(jobs, return_as="generator")(delayed(_export_one)(each, root) for each in sittings):
            results.append(result)
            progress("Exporting sittings", len(results), len(sittings))
    return [r for r in results if isinstance(r, tables.Exported)], [r for r in results if isinstance(r, Skipped)]


def _export_one(sitting: Sitting, root: Path) -> tables.Exported | Skipped:
    later = sitting.path.glob(f"{Path(RECORDING).stem}-*.fif")
    paths = [sitting.path / RECORDING, *sorted(later, key=lambda path: (len(path.name), path.name))]
    try:
        files = {path: read_recording(path) for path in paths}
        trials = read_trials(sitting, list(files.values()))
        events = [
            bids.read_events(sitting, path, files[path], trials[trials.file == n]) for n, path in enumerate(paths)
        ]
    except (InputError, OSError, ValueError) as error:
        return Skipped(sitting.path, DAMAGED, str(error))
    measures = []
    for number, recording in enumerate(files.values()):
        own = trials[(trials.file == number) & trials.onset_s.notna()]
        measured = measure_trials(recording, own.onset_s.to_numpy(float), own.seconds.to_numpy(float))
        measures.append(measured.set_axis(own.index))
    bids.write_sitting(sitting, files, events, root)
    trials = trials.join(pd.concat(measures)).assign(run=bids.run_number(sitting, 0) + trials.file)
    first = files[paths[0]]
    return tables.Exported(sitting, trials, len(first.eeg), first.rate, sum(r.seconds for r in files.values()) / 60)
