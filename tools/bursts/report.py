"""The report on a table of bursts."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from bci_online.base.tasks import REST
from bci_online.calibration.bursts.kernels import FEWEST_BURSTS, WaveformSpace
from bci_online.calibration.report import page
from bci_online.calibration.report.figures import FROM_CUE, RATE_CAPTIONS, plot_rate
from bci_online.calibration.report.page import Section
from bci_online.engine.nonlinear import FEATURES

from .analysis import FACTORS, anovas, cell_means, compare_classifiers, relief
from .detectors import WAVEFORM_MS, Description

CLASSES = ("short", "medium", "long")
TASK_LINES = ((page.BLUE, "-"), (page.ORANGE, "--"), (page.GREEN, "-."), (page.PINK, "-"))
REST_LINE = (page.GREY, ":")
Styles = dict[str, dict[str, str]]  # by condition


def write_report(bursts: Description, detector: str, floor: str, path: Path) -> None:
    table, waveforms = bursts.table, bursts.waveforms
    cells, unit = cell_means(table)
    styles = _styles(bursts)
    subtitle = (
        f"{len(table):,} bursts of {table.subject.nunique()} subject(s), by the {detector} detector. The nonlinear "
        "features describe 50 ms of the 13-30 Hz signal, resampled to the 1 kHz that their method assumes."
    )
    tests = [(_words(f), effect, df, f"{value:.2f}", f"{p:.2g}") for f, effect, df, value, p in anovas(cells)]
    varied = [factor for factor in FACTORS if cells[factor].nunique() > 1]
    weights = [relief(cells[list(FEATURES)].to_numpy(), cells[factor].to_numpy(str)) for factor in varied]
    ranking = sorted(zip(FEATURES, *weights, strict=True), key=lambda row: row[1:], reverse=True)
    accuracies = pd.DataFrame({factor: compare_classifiers(cells, factor) for factor in varied})
    with page.report_style():
        caption = RATE_CAPTIONS[floor] if detector == "superlet" else "Bursts above each run's 75th percentile."
        sections = [Section("Burst rate", caption, _rates(bursts, styles))]
        if len(waveforms) >= FEWEST_BURSTS:
            text = "Mean waveform of each fifth of the bursts along the first principal components."
            sections.append(Section("Waveform motifs", text, _motifs(waveforms)))
        sections += [
            Section(
                "Features by duration and condition", f"Mean ± SE, one value per {unit}.", _features(cells, styles)
            ),
            Section(
                "ANOVAs",
                f"Repeated measures by {unit}, uncorrected." if tests else "Too few bursts fill every cell.",
                header=["Feature", "Effect", "df", "F", "p"],
                rows=tests,
            ),
            Section(
                "Relief ranking",
                "A larger weight tells the classes apart better.",
                header=["Feature", *map(_words, varied)],
                rows=[[_words(name), *(f"{value:.3f}" for value in values)] for name, *values in ranking],
            ),
            Section(
                "Classifiers",
                f"Balanced accuracy on the mean features, with folds by {unit}. A dash means too few cells to fit.",
                header=["Classifier", *(f"{_words(f)} (chance {1 / cells[f].nunique():.2f})" for f in varied)],
                rows=[
                    [name, *("–" if np.isnan(v) else f"{v:.2f}" for v in row)] for name, row in accuracies.iterrows()
                ],
            ),
        ]
        page.write_page(path, "Beta bursts", subtitle, sections)


def _styles(bursts: Description) -> Styles:
    tasks = sorted(set(bursts.trials.cue) - {REST})
    lines = dict(zip(tasks, cycle(TASK_LINES), strict=False)) | {REST: REST_LINE}
    return {name: {"color": colour, "linestyle": dashes, "label": name} for name, (colour, dashes) in lines.items()}


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _rates(bursts: Description, styles: Styles) -> Figure:
    figure, axes = page.panels(1, 2, 2.8, sharey=True)
    for side, axis in zip(("C3", "C4"), axes[0], strict=True):
        for cue, trials in bursts.trials.groupby("cue"):
            times = bursts.table.time_from_cue_s[(bursts.table.cue == cue) & (bursts.table.side == side)]
            plot_rate(axis, times.to_numpy(), trials.start_s.to_numpy(), trials.stop_s.min(), **styles[cue])
        axis.set(title=side, xlabel=FROM_CUE)
    axes[0, 0].set_ylabel("Bursts a second")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _motifs(waveforms: np.ndarray) -> Figure:
    space = WaveformSpace(waveforms, 8)
    figure, axes = page.panels(2, 4, 4.2, sharex=True, sharey=True)
    for number, (axis, scores) in enumerate(zip(axes.flat, space.scores(waveforms).T, strict=True)):
        for fifth, members in enumerate(np.array_split(np.argsort(scores), 5)):
            axis.plot(
                WAVEFORM_MS, waveforms[members].mean(axis=0), color=colormaps["viridis"](fifth / 4.5), linewidth=1
            )
        axis.set_title(f"PC {number + 1} ({space.explained[number]:.0%})")
    figure.supxlabel("Time from the burst's centre (ms); dark is a low score, light a high one", fontsize=9)
    figure.supylabel("µV", fontsize=9)
    return figure


def _features(cells: pd.DataFrame, styles: Styles) -> Figure:
    figure, axes = page.panels(1, len(FEATURES), 2.8)
    for feature, axis in zip(FEATURES, axes[0], strict=True):
        for condition, rows in cells.groupby("condition"):
            values = rows.groupby("duration_class")[feature].agg(["mean", "sem"]).reindex(CLASSES)
            axis.errorbar(
                range(3), values["mean"], values["sem"].fillna(0), marker="o", markersize=3, **styles[condition]
            )
        axis.set_xticks(range(3), CLASSES)
        axis.set_title(_words(feature))
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure
