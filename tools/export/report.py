"""report.html: learning curves between and within sittings, for each group and each person."""

from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import stats

from bci_online.base.tasks import REST
from bci_online.calibration.report import page
from bci_online.calibration.report.page import Section

from .sittings import Sitting

LABELS = {
    "hit": "Hits (%)",
    "mu_erd": "Mu ERD (%)",
    "beta_erd": "Beta ERD (%)",
    "rebound": "Beta rebound (%)",
    "burst_rate": "Bursts a second",
}
TRAINED = {"beta": "beta_erd", "bursts": "burst_rate"}  # by the study's feedback; otherwise mu ERD is shown
QUARTERS = 4
FEWEST = 3  # values for a t interval; that of two would fill the panel
_ABOUT_GROUPS = (
    "Each point is the mean over people, with the 95 % t interval if there are three or more. ERD, rebound and bursts "
    "are those of clean trials, opposite the imagined hand. Hits are those of all blocks, with or without feedback, "
    "but not of free flight. In a sham group they are the sham's. A dotted line is chance."
)
_ABOUT_PEOPLE = "Bars are 95 % intervals over trials: Wilson's for hits, and otherwise t."


def write_report(sittings: list[Sitting], by_sitting: pd.DataFrame, trials: pd.DataFrame, path: Path) -> None:
    studies = [sitting.study for sitting in sittings if sitting.study]
    within = "block" if len(studies) == len(sittings) else "quarter"
    table = _plotted(trials, by_sitting)
    trained = TRAINED.get(studies[0].protocol["study"]["feedback"] if studies else "", "mu_erd")
    chances = by_sitting.chance.dropna().unique()
    with page.report_style():
        figure = _group_figure(table, within, chances)
        sections = [Section("Learning curves", _ABOUT_GROUPS, figure), _people_table(by_sitting, table)]
        people = (  # each figure is drawn only when the page gets to it
            Section(str(person), "" if number else _ABOUT_PEOPLE, _person_figure(own, within, trained, chances))
            for number, (person, own) in enumerate(table.groupby("person", sort=False))
        )
        page.write_page(path, "Study report", _subtitle(sittings, by_sitting), chain(sections, people))


def _subtitle(sittings: list[Sitting], by_sitting: pd.DataFrame) -> str:
    sentences = [f"People: {by_sitting.person.nunique()}. Sittings: {len(by_sitting)}."]
    if by_sitting.simulated.any():
        sentences.append("The EEG was SIMULATED.")
    if by_sitting.group.notna().any():
        sentences.append("This report is UNBLINDED.")
    elif any("sham" in sitting.study.protocol["study"]["groups"] for sitting in sittings if sitting.study):
        sentences.append("The groups are still blinded, so they are shown together.")
    return " ".join([*sentences, "methods.md gives the methods and exclusions."])


def _plotted(trials: pd.DataFrame, by_sitting: pd.DataFrame) -> pd.DataFrame:
    """Return the trials with a column for each curve, empty where a trial does not count towards it."""
    tasks = trials.join(by_sitting.set_index(["person", "sitting"]).tasks, ["person", "sitting"]).tasks
    is_task = trials.task != REST
    paced = (trials.kind != "free") & (is_task | ~tasks.str.contains(" "))
    length = trials.groupby(["person", "sitting"]).trial.transform("max")
    return trials.assign(
        group=trials.group.fillna("everyone" if trials.group.isna().all() else "no group"),
        quarter=(trials.trial - 1) * QUARTERS // length + 1,
        hit=100.0 * trials.outcome.eq("hit").astype(float).where(paced & trials.outcome.notna()),
        true_hit=100.0 * trials.true_outcome.eq("hit").astype(float).where(paced & trials.true_outcome.notna()),
        **{measure: trials[measure].where(is_task) for measure in LABELS if measure != "hit"},
    )


def _group_figure(table: pd.DataFrame, within: str, chances: np.ndarray) -> Figure:
    labels = ({"true_hit": "Hits by own EEG (%)"} if table.true_hit.notna().any() else {}) | LABELS
    figure, axes = page.quick_panels(len(labels), 2, 1 + 1.7 * len(labels), (0.3, 0.25), sharex="col", sharey="row")
    for row, (measure, label) in zip(axes, labels.items(), strict=True):
        row[0].set_ylabel(label)
        for axis, step in zip(row, ("sitting", within), strict=True):
            for number, (group, own) in enumerate(table.groupby("group")):
                means = own.groupby([step, "person"])[measure].mean()
                look = {"label": f"{group} (n = {own.person.nunique()})", "marker": "os^"[number % 3]}
                colour = (page.BLUE, page.ORANGE, page.GREEN)[number % 3]
                _draw(axis, _t_intervals(means.groupby(step)), 0.06 * number, color=colour, **look)
            _frame(axis, measure, table[step], chances)
    for top, bottom, step, title in zip(axes[0], axes[-1], ("sitting", within), ("Between", "Within"), strict=True):
        top.set_title(f"{title} sittings")
        bottom.set_xlabel(step.capitalize())
    page.legend_above(figure)
    return figure


def _person_figure(own: pd.DataFrame, within: str, trained: str, chances: np.ndarray) -> Figure:
    figure, (axes,) = page.quick_panels(1, 4, 2.3, (0.6, 0))
    panels = [(measure, step) for measure in ("hit", trained) for step in ("sitting", within)]
    for axis, (measure, step) in zip(axes, panels, strict=True):
        values = own.groupby(step)[measure]
        _draw(
            axis,
            _wilson_intervals(values) if measure == "hit" else _t_intervals(values),
            0,
            color=page.BLUE,
            marker="o",
        )
        _frame(axis, measure, own[step], chances)
        axis.set(xlabel=step.capitalize(), title=f"{LABELS[measure]} by {step}")
    return figure


def _people_table(by_sitting: pd.DataFrame, table: pd.DataFrame) -> Section:
    means = table.groupby("person")[list(LABELS)].mean()
    rows = [
        [
            person,
            own.group.fillna("–").iloc[0],
            len(own),
            f"{own.hits.sum()}/{own.trials.sum()}",
            own.artefacts.sum(),
            *("–" if np.isnan(value) else f"{value:.1f}" for value in means.reindex([person]).iloc[0, 1:]),
        ]
        for person, own in by_sitting.groupby("person", sort=False)
    ]
    header = ["Person", "Group", "Sittings", "Hits", "Artefacts", *list(LABELS.values())[1:]]
    return Section("People", "Over all sittings.", header=header, rows=rows, look="counts")


def _t_intervals(values: "pd.api.typing.SeriesGroupBy") -> pd.DataFrame:
    count, mean = values.count(), values.mean()
    half = (values.sem() * stats.t.ppf(0.975, (count - 1).clip(1))).where(count >= FEWEST)
    return pd.DataFrame({"mean": mean, "low": mean - half, "high": mean + half})


def _wilson_intervals(percent: "pd.api.typing.SeriesGroupBy") -> pd.DataFrame:
    count, share, z = percent.count().clip(1), percent.mean() / 100, stats.norm.ppf(0.975)
    middle = (share + z**2 / (2 * count)) / (1 + z**2 / count)
    half = z * np.sqrt(share * (1 - share) / count + z**2 / (4 * count**2)) / (1 + z**2 / count)
    return 100 * pd.DataFrame({"mean": share, "low": middle - half, "high": middle + half})


def _draw(axis: Axes, curve: pd.DataFrame, shift: float, color: str, marker: str, label: str | None = None) -> None:
    steps = curve.index.to_numpy(float) + shift
    axis.plot(steps, curve["mean"], color=color, marker=marker, markersize=4, label=label)
    axis.vlines(steps, curve.low, curve.high, color=color, alpha=0.5)


def _frame(axis: Axes, measure: str, steps: pd.Series, chances: np.ndarray) -> None:
    axis.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axis.set_xlim(0.5, max(1, steps.max()) + 0.5)
    if measure.endswith("hit"):
        axis.set_ylim(-3, 103)
        for chance in chances:
            axis.axhline(100 * chance, color=page.GREY, linestyle=":")
    elif measure != "burst_rate":
        axis.axhline(0, color=page.GREY, linewidth=0.6)
