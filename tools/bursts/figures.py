"""The figures of the report on bursts."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from bci_online.base.tasks import REST
from bci_online.calibration.report import page
from bci_online.engine.nonlinear import FEATURES

from .detectors import WAVEFORM_MS
from .rates import SCORE_BINS, SIDES, change_by_waveform, mean_and_interval, smoothed_rates, time_edges, unit_of
from .windows import TASK

SHOWN = 5  # principal components in the figure of rates by waveform, as in the paper
BINS = [f"bin{number + 1}" for number in range(SHOWN)]  # the table's columns with each burst's bin along them
FROM_CUE = "Seconds from the cue"
CLASSES = ("short", "medium", "long")
TASK_LINES = ((page.BLUE, "-"), (page.ORANGE, "--"), (page.GREEN, "-."), (page.PINK, "-"))


def words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _styles(conditions: pd.Series) -> dict[str, dict[str, str]]:
    lines = dict(zip(sorted(set(conditions) - {REST}), cycle(TASK_LINES), strict=False)) | {REST: (page.GREY, ":")}
    return {name: {"color": colour, "linestyle": dashes, "label": name} for name, (colour, dashes) in lines.items()}


def _mark_task(axis: Any, windows: pd.DataFrame) -> None:
    for time in (0, windows.stop_s[windows.period == TASK].median()):
        axis.axvline(time, color=page.GREY, linewidth=0.8)


def rates_over_time(table: pd.DataFrame, windows: pd.DataFrame) -> Figure:
    figure, axes = page.quick_panels(1, 2, 3.0, (0.3, 0), sharey=True)
    edges, styles, unit = time_edges(windows), _styles(windows.cue), unit_of(windows)
    times = (edges[:-1] + edges[1:]) / 2
    for side, axis in zip(SIDES, axes[0], strict=True):
        for cue, own in windows.groupby("cue"):
            rates = smoothed_rates(table[(table.cue == cue) & (table.side == side)], own, edges, unit)
            curve = mean_and_interval(rates).where(rates.count() >= len(rates) / 2)
            axis.plot(times, curve.rate, **styles[cue])
            axis.fill_between(times, curve.low, curve.high, color=styles[cue]["color"], alpha=0.2, linewidth=0)
        _mark_task(axis, windows)
        axis.set(title=side, xlabel=FROM_CUE)
    axes[0, 0].set_ylabel("Bursts a second")
    page.legend_above(figure)
    return figure


def rates_by_waveform(table: pd.DataFrame, windows: pd.DataFrame, waveforms: np.ndarray) -> Figure:
    """Figure 4 of Papadopoulos et al. 2023. Each panel stacks the components, each with its high scores on top."""
    panels = [(cue, side) for cue in sorted(set(windows.cue)) for side in SIDES]
    figure = Figure((10, 5.6))
    shapes, *axes, scale = figure.subplots(1, len(panels) + 2, width_ratios=[0.7, *[1] * len(panels), 0.07])
    figure.subplots_adjust(0.06, 0.09, 0.93, 0.95, wspace=0.08)
    edges, at_side = time_edges(windows), {side: table[table.side == side] for side in SIDES}
    changes = [
        np.vstack([change_by_waveform(at_side[side], windows, edges, column, cue)[::-1] for column in BINS])
        for cue, side in panels
    ]
    limit = np.percentile(np.abs(np.nan_to_num(changes)), 99) or 1.0
    for axis, change, (cue, side) in zip(axes, changes, panels, strict=True):
        extent = edges[0], edges[-1], SHOWN, 0
        image = axis.imshow(change, "RdBu_r", aspect="auto", vmin=-limit, vmax=limit, extent=extent)
        axis.hlines(range(1, SHOWN), edges[0], edges[-1], "black", linewidth=1)
        axis.set(title=f"{cue}, {side}", yticks=[])
        _mark_task(axis, windows)
    figure.colorbar(image, scale, label="Change in burst rate (%)")
    figure.supxlabel(FROM_CUE, fontsize=9)
    _draw_bins(shapes, table, waveforms[table.index])
    return figure


def _draw_bins(axis: Any, table: pd.DataFrame, waveforms: np.ndarray) -> None:
    for row, column in enumerate(BINS):
        means = pd.DataFrame(waveforms).groupby(table[column].to_numpy()).mean()
        for number, mean in (0.45 * means / means.abs().max(axis=None)).iterrows():
            axis.plot(WAVEFORM_MS, row + 0.5 - mean, color=colormaps["viridis"](number / SCORE_BINS), linewidth=0.9)
    axis.set(ylim=(SHOWN, 0), title="Waveforms", xlabel="ms")
    axis.set_yticks(np.arange(SHOWN) + 0.5, [f"PC {number + 1}" for number in range(SHOWN)])


def kernels(shapes: np.ndarray, components: np.ndarray) -> Figure:
    """`shapes` holds two kernels for each of `components`: that of its low scores, and that of its high ones."""
    figure, axes = page.quick_panels(1, len(components), 2.6, (0.3, 0), sharey=True)
    for axis, component, low, high in zip(axes[0], components, shapes[::2], shapes[1::2], strict=True):
        axis.plot(WAVEFORM_MS, low, color=page.BLUE, label="low scores")
        axis.plot(WAVEFORM_MS, high, color=page.ORANGE, linestyle="--", label="high scores")
        axis.set(title=f"PC {component + 1}", xlabel="ms from the burst's centre")
    page.legend_above(figure)
    return figure


def features_by_duration(cells: pd.DataFrame) -> Figure:
    figure, axes = page.quick_panels(1, len(FEATURES), 2.8, (0.7, 0))
    styles = _styles(cells.condition)
    for feature, axis in zip(FEATURES, axes[0], strict=True):
        for condition, rows in cells.groupby("condition"):
            values = rows.groupby("duration_class")[feature].agg(["mean", "sem"]).reindex(CLASSES)
            errors = values["sem"].fillna(0)
            axis.errorbar(range(len(CLASSES)), values["mean"], errors, marker="o", markersize=3, **styles[condition])
        axis.set_xticks(range(len(CLASSES)), CLASSES)
        axis.set_title(words(feature))
    page.legend_above(figure)
    return figure
