"""The report of an evaluation."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_online.calibration.report import page
from bci_online.calibration.report.page import Section

from .plan import RATE_METHODS, Plan
from .statistics import ALPHA, FEWEST_SUBJECTS, WINDOWS, curves_of, seen_by_starter

Measure = tuple[str, str]  # an analysis and a metric of results.csv
ABOUT_WINDOWS = {
    "growing": "From the cue to a later and later end. A maximum over time is above 0.5 even by chance; the score at "
    "a time fixed beforehand is not. The score before the cue should be 0.5. If it is not, the trial before gives the "
    "next one away, and that shifts every score here.",
    "sliding": "Windows of one second.",
}
TRANSFER = {
    "All refitted": ("transfer", "auc_refitted"),
    "Kernels reused": ("transfer", "auc_reusing_kernels"),
    "CSP reused too": ("transfer", "auc_reusing_csp"),
}
ONLINE = {
    "Trials answered": ("online", "answered"),
    "Of those, correct": ("online", "correct"),
    "Time to command (s)": ("online", "seconds_to_command"),
    "False commands a minute": ("online", "false_per_minute"),
}
COLOURS = (page.RED, page.BLUE, page.GREEN, page.ORANGE, page.PINK, page.SKY)
DASHES = ("-", "--", "-.", ":")


def mean_table(results: pd.DataFrame, columns: dict[str, Measure], plan: Plan) -> tuple[list[str], list[list[str]]]:
    """Methods by titled `columns`: the mean over subjects, with its standard error if there are several."""
    groups = dict(list(results.groupby(["method", "analysis", "metric"]).value))
    rows = []
    for method in plan.methods:
        cells = [groups.get((method, *measure)) for measure in columns.values()]
        if any(cell is not None for cell in cells):
            rows.append([_label(method, results), *map(_mean, cells)])
    return ["Method", *columns], rows


def summary_table(results: pd.DataFrame, kind: str, plan: Plan) -> tuple[list[str], list[list[str]]]:
    """Of the growing or the sliding window."""
    columns = {
        "Highest AUC": (kind, "max_auc"),
        "at (s)": (kind, "time_of_max_auc"),
        f"AUC at {plan.settings.fixed_time_s:g} s": (kind, "fixed_auc"),
        "Highest ITR (bit/s)": (kind, "max_itr"),
        "AUC before the cue": ("before_cue", "auc"),
    }
    return mean_table(results, columns, plan)


def _label(method: str, results: pd.DataFrame) -> str:
    return "default (seen)" if method == "default" and len(seen_by_starter(results)) else method


def seen_note(results: pd.DataFrame) -> str:
    """Return what the label `default (seen)` means, if it is used."""
    if not (count := len(seen_by_starter(results))):
        return ""
    return (
        f"default (seen) scores too high: it was fitted beforehand on PhysioNet subjects 1 to 50, and {count} of these "
        "people seem to be among them. It is not tested on them. "
    )


def _mean(values: pd.Series | None) -> str:
    if values is None or not values.count():
        return "–"
    return f"{values.mean():.3f}" + (f" ± {values.sem():.3f}" if values.count() > 1 else "")


def write_report(results: pd.DataFrame, tests: pd.DataFrame, plan: Plan, failed: dict[str, str], path: Path) -> None:
    with page.report_style():
        sections = [Section("Left out", rows=list(failed.items()))] if failed else []
        for kind in WINDOWS:
            header, rows = summary_table(results, kind, plan)
            sections.append(
                Section(f"{kind.capitalize()} window", seen_note(results) + ABOUT_WINDOWS[kind], None, header, rows)
            )
        if pairs := results.metric[results.analysis == "pairs"].unique().tolist():
            header, rows = mean_table(results, {pair: ("pairs", pair) for pair in pairs}, plan)
            text = f"AUC at {plan.settings.fixed_time_s:g} s. The other scores are means over these pairs."
            sections.append(Section("Pairs of tasks", text, None, header, rows))
        sections += [Section(title, "", _curves(results, methods)) for title, methods in _families(plan).items()]
        sections += _held_out_sections(results, plan) + _test_sections(tests)
        page.write_page(path, "Method comparison", _subtitle(results, plan), sections)


def _subtitle(results: pd.DataFrame, plan: Plan) -> str:
    subjects = results.subject.nunique()
    facts = [
        "1 subject" if subjects == 1 else f"{subjects} subjects",
        f"{plan.settings.repeats} × {plan.settings.folds}-fold cross-validation",
        "kernels per person" if plan.kernels is None else "kernels pooled",
    ]
    if plan.shuffle:
        facts.append("LABELS SHUFFLED")
    errors = "Bands and ± are standard errors, over subjects or, for one subject, of an AUC on that many trials."
    return f"{'; '.join(facts)}. {cue_order(results)} {errors}"


def cue_order(results: pd.DataFrame) -> str:
    changes = results.value[(results.analysis == "data") & (results.metric == "cue_changes")].mean()
    return f"The cue differs from the one before in {changes:.0%} of the trials; in a random order it would in half."


def _families(plan: Plan) -> dict[str, list[str]]:
    """The methods that share a figure, by its title."""
    banks = [method for method in plan.methods if "bank" in method]
    families = {
        "Burst kernels and single bands": [m for m in plan.methods if m not in RATE_METHODS and m not in banks],
        "Filter banks": ["paper", *banks] if banks and "paper" in plan.methods else banks,
        "Burst rates": [method for method in plan.methods if method in RATE_METHODS],
    }
    return {title: methods for title, methods in families.items() if methods}


def _held_out_sections(results: pd.DataFrame, plan: Plan) -> list[Section]:
    def section(title: str, text: str, columns: dict[str, Measure]) -> Section:
        header, rows = mean_table(results, columns, plan)
        return Section(title, text if rows else "Not measured for these methods or so few trials.", None, header, rows)

    within = "AUC within one run or day, with steps taken from the others."
    return [
        section("Transfer between runs or days", within, TRANSFER),
        section("Pseudo-online", "The streaming engine on runs it was not calibrated on.", ONLINE),
    ]


def _curves(results: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (above, below) = page.quick_panels(2, 2, 5.6, (0.8, 0.25), sharex="col")
    results = results[results.method.isin(methods)]
    for kind, auc_axis, itr_axis in zip(WINDOWS, above, below, strict=True):
        _plot_curves(auc_axis, results, kind, methods, "auc")
        auc_axis.set(title=f"{kind.capitalize()} window", ylabel="AUC")
        auc_axis.axhline(0.5, color=page.GREY, linewidth=0.6)
        _plot_curves(itr_axis, results, kind, methods, "itr")
        itr_axis.set(xlabel="Window's end, from the cue (s)", ylabel="ITR (bit/s)")
        itr_axis.axhline(0, color=page.GREY, linewidth=0.6)
    page.legend_above(figure)
    return figure


def _plot_curves(axis: Axes, results: pd.DataFrame, kind: str, methods: list[str], metric: str) -> None:
    for method, colour, dashes in zip(methods, cycle(COLOURS), cycle(DASHES), strict=False):
        curves = curves_of(results, kind, method, metric)
        mean = curves.mean()
        axis.plot(mean.index, mean, dashes, color=colour, label=_label(method, results))
        if len(curves) > 1 or metric == "auc":
            error = curves.sem() if len(curves) > 1 else _single_error(results, mean)
            axis.fill_between(mean.index, mean - error, mean + error, color=colour, alpha=0.13, linewidth=0)


def _single_error(results: pd.DataFrame, auc: pd.Series) -> pd.Series:
    """Hanley and McNeil's standard error, for equal classes."""
    n = results.value[results.metric == "trials"].iloc[0] / 2
    return np.sqrt((auc * (1 - auc) + (n - 1) * (auc / (2 - auc) + 2 * auc**2 / (1 + auc) - 2 * auc**2)).clip(0)) / n


def _difference(difference: float, p_value: float) -> str:
    text = f"{difference:+.3f} (p = {p_value:.2g})"
    return f"{text} *" if p_value < ALPHA else text


def _test_sections(tests: pd.DataFrame) -> list[Section]:
    if tests.empty:
        return [Section("Tests over subjects", f"These need {FEWEST_SUBJECTS} subjects and two methods.")]
    clusters = [
        (row.method, row.analysis, f"{row.from_s:g} to {row.to_s:g}", f"{row.difference:+.3f}", f"{row.p_value:.3f}")
        for row in tests[tests.test == "tfce_cluster"].itertuples()
    ]
    about = "Paired TFCE permutation tests of the AUC curves, corrected over curves; they need about ten subjects."
    mixed = tests[(tests.test == "mixed_model") & (tests.analysis == "growing")]
    cells = mixed.assign(text=[_difference(row.difference, row.p_value) for row in mixed.itertuples()])
    table = cells.pivot(index="method", columns="metric", values="text").reindex(mixed.method.unique())
    return [
        Section(
            f"Where a method differs from {tests.reference.iloc[0]}",
            about + (" No cluster is significant." if not clusters else ""),
            header=["Method", "Window", "Seconds", "AUC difference", "p"],
            rows=clusters,
        ),
        Section(
            "Paired tests",
            f"Each method less {tests.reference.iloc[0]}, in the growing window, by paired t-tests. p is corrected "
            "over the methods, and * marks p < 0.05.",
            header=["Method", *(name.replace("_", " ") for name in table.columns)],
            rows=table.reset_index().to_numpy().tolist(),
        ),
    ]
