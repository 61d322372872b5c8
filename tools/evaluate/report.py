"""The report of an evaluation."""

from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bci_online.calibration.report import page
from bci_online.calibration.report.page import Section

from .own import is_own
from .plan import RATE_METHODS, Plan
from .statistics import ALPHA, FEWEST_SUBJECTS, WINDOWS, Curves, curves_by, seen_by_starter

Measure = tuple[str, str]  # an analysis and a metric of results.csv
ABOUT_WINDOWS = {
    "growing": "The window runs from the cue to a later and later end. A maximum over time is above 0.5 even by "
    "chance; the score at a time fixed beforehand is not. The score before the cue should be 0.5. If it is not, the "
    "trial before gives the next one away, and that shifts every score here.",
    "sliding": "The window lasts one second.",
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
    """Return a header, and a row for each method with the mean over subjects and its standard error."""
    wanted = results[results.metric.isin([metric for _, metric in columns.values()])]
    groups = dict(list(wanted.groupby(["method", "analysis", "metric"]).value))
    rows = []
    for method in plan.methods:
        cells = [groups.get((method, *measure)) for measure in columns.values()]
        if any(cell is not None for cell in cells):
            rows.append([_label(method, results), *map(_mean, cells)])
    return ["Method", *columns], rows


def summary_table(results: pd.DataFrame, kind: str, plan: Plan) -> tuple[list[str], list[list[str]]]:
    """Return the main scores of the growing or the sliding window."""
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
        f"default (seen) scores too high: it was fitted beforehand on PhysioNet subjects 1 to 50, who seem to include "
        f"{count} of the people here. It is not tested on them. "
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
                Section(
                    f"{kind.capitalize()} window", f"{ABOUT_WINDOWS[kind]} {seen_note(results)}", None, header, rows
                )
            )
        if pairs := results.metric[results.analysis == "pairs"].unique().tolist():
            header, rows = mean_table(results, {pair: ("pairs", pair) for pair in pairs}, plan)
            text = f"AUC at {plan.settings.fixed_time_s:g} s. The other scores are means over these pairs."
            sections.append(Section("Pairs of tasks", text, None, header, rows))
        curves, trials = curves_by(results), results.value[results.metric == "trials"].iloc[0]
        for title, methods in _families(plan).items():
            sections.append(Section(title, "", _figure(curves, {m: _label(m, results) for m in methods}, trials)))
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
    """Return the methods that share a figure, by its title."""
    own = [method for method in plan.methods if is_own(method)]
    banks = [method for method in plan.methods if "bank" in method and method not in own]
    families = {
        "Your own decoders": list(dict.fromkeys([plan.methods[0], *own])) if own else [],
        "Burst kernels and single bands": [m for m in plan.methods if m not in (*RATE_METHODS, *banks, *own)],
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


def _figure(curves: Curves, labels: dict[str, str], trials: float) -> Figure:
    figure, (above, below) = page.quick_panels(2, 2, 5.6, (0.3, 0.25), sharex="col", sharey="row")
    for kind, auc_axis, itr_axis in zip(WINDOWS, above, below, strict=True):
        _plot_curves(auc_axis, curves, kind, "auc", labels, trials)
        auc_axis.set(title=f"{kind.capitalize()} window")
        auc_axis.axhline(0.5, color=page.GREY, linewidth=0.6)
        _plot_curves(itr_axis, curves, kind, "itr", labels, trials)
        itr_axis.set(xlabel="Window's end, from the cue (s)")
        itr_axis.axhline(0, color=page.GREY, linewidth=0.6)
    above[0].set_ylabel("AUC")
    below[0].set_ylabel("ITR (bit/s)")
    page.legend_above(figure)
    return figure


def _plot_curves(axis: Axes, curves: Curves, kind: str, metric: str, labels: dict[str, str], trials: float) -> None:
    for (method, label), colour, dashes in zip(labels.items(), cycle(COLOURS), cycle(DASHES), strict=False):
        curve = curves[kind, method, metric]
        times, mean = curve.columns.to_numpy(), curve.to_numpy().mean(axis=0)
        axis.plot(times, mean, dashes, color=colour, label=label)
        if len(curve) > 1 or metric == "auc":
            error = curve.sem() if len(curve) > 1 else _single_error(mean, trials / 2)
            axis.fill_between(times, mean - error, mean + error, color=colour, alpha=0.13, linewidth=0)


def _single_error(auc: np.ndarray, n: float) -> np.ndarray:
    """Return Hanley and McNeil's standard error, for `n` trials of each class."""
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
