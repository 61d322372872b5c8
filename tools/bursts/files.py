"""Writes what bci-bursts has found into a folder."""

import re
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from bci_online.calibration.bursts.kernels import KernelFit
from bci_online.calibration.progress import Progress
from bci_online.calibration.recipe import Recipe
from bci_online.calibration.report.table import write_csv
from bci_online.engine.nonlinear import FEATURES

from .description import Description
from .detectors import WAVEFORM_MS
from .figures import BINS
from .rates import condition_rates, score_bins
from .report import WHAT_COUNTS, write_person, write_report
from .windows import AFTER, UNCUED

TRIAL = ["subject", "recording", "run", "trial", "condition"]
BURST = [
    *(*TRIAL, "channel", "time_s", "time_from_cue_s"),
    *("frequency_hz", "span_hz", "amplitude_uv", "duration_s", "duration_class", *FEATURES),
]


def write_all(bursts: Description, recipe: Recipe, detector: str, folder: Path, progress: Progress) -> None:
    fit = bursts.fit_kernels(recipe.kernels)
    scores = fit.space.scores(bursts.waveforms)
    (folder / "annotations").mkdir(parents=True, exist_ok=True)
    _write_tables(bursts, fit, scores, folder)
    bursts = replace(bursts, table=bursts.table.assign(**dict(zip(BINS, score_bins(scores).T, strict=False))))
    what_counts = WHAT_COUNTS[recipe.bursts.floor_for_rates if detector == "superlet" else detector]
    write_report(bursts, fit, detector, what_counts, folder / "report.html")
    people = bursts.windows.subject.unique()
    for number, name in enumerate(people if len(people) > 1 else []):
        progress("Drawing each person", number, len(people))
        (folder / "people").mkdir(exist_ok=True)
        write_person(bursts, name, what_counts, folder / "people" / f"{number + 1}-{_file_name(name)}.html")


def _write_tables(bursts: Description, fit: KernelFit, scores: np.ndarray, folder: Path) -> None:
    names = [f"pc{number + 1}" for number in range(scores.shape[1])]
    table, windows = bursts.table, bursts.windows
    rows, after = table[BURST].join(pd.DataFrame(scores, columns=names)), table.period == AFTER
    for suffix, chosen in (("", ~after), ("_after", after)):
        write_csv(rows[chosen], folder / f"bursts{suffix}.csv")
        np.save(folder / f"waveforms{suffix}.npy", bursts.waveforms[chosen])
    write_csv(windows[[*TRIAL, "cue", "period", "onset_s", "start_s", "stop_s", "seconds"]], folder / "observed.csv")
    write_csv(bursts.left_out, folder / "left_out.csv")
    rates = {name: condition_rates(table[table.subject == name], own) for name, own in windows.groupby("subject")}
    write_csv(pd.concat(rates, names=["subject"]).reset_index("subject"), folder / "rates.csv")
    components = {
        "centre_uv": fit.space.centre,
        "spread_uv": fit.space.spread,
        **dict(zip(names, fit.space.components, strict=True)),
    }
    write_csv(pd.DataFrame({"time_ms": WAVEFORM_MS, **components}), folder / "components.csv")
    if UNCUED not in set(windows.cue):  # without conditions, nothing says which components to take
        ends = [f"pc{number + 1}_{end}" for number in fit.chosen for end in ("low", "high")]
        kernels = dict(zip(ends, fit.kernels, strict=True))
        write_csv(pd.DataFrame({"time_ms": WAVEFORM_MS, **kernels}), folder / "kernels.csv")
    for (subject, run, name), own in table[~after].groupby(["subject", "run", "recording"]):
        _annotate(own, folder / "annotations" / (_file_name(f"{subject}-{run}-{name}") + "-annot.fif"))


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "_", text)


def _annotate(rows: pd.DataFrame, path: Path) -> None:
    labels = ["/".join(filter(None, ("burst", *pair))) for pair in zip(rows.duration_class, rows.channel, strict=True)]
    onsets = (rows.time_s - rows.duration_s / 2).clip(0)
    mne.Annotations(onsets.to_numpy(), rows.duration_s.to_numpy(), labels).save(path, overwrite=True, verbose="ERROR")
