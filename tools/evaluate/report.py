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
from .statistics import ALPHA, FEWEST_SUBJECTS, WINDOWS, curves_of

SUMMARY = {
    "max_auc": "Highest AUC",
    "time_of_max_auc": "at (s)",
    "fixed_auc": "AUC at {:g} s",
    "max_itr": "Highest ITR (bit/s)",
    "auc_before_cue": "AUC before the cue",
}
ABOUT_WINDOWS = {
    "growing": "From the cue to a later and later end. A maximum over time is above 0.5 even by chance; the score at "
    "a time fixed beforehand is not. If the second before the cue scores above 0.5, the order of the cues is "
    "predictable, and the trial before flatters every score here.",
    "sliding": "Windows of one second.",
}
TRANSFER = {
    "auc_refitted": "All refitted",
    "auc_reusing_kernels": "Kernels reused",
    "auc_reusing_csp": "CSP reused too",
}
ONLINE = {
    "answered": "Trials answered",
    "correct": "Of those, correct",
    "seconds_to_command": "Time to command (s)",
    "false_per_minute": "False commands a minute",
}
COLOURS = (page.RED, page.BLUE, page.GREEN, page.ORANGE, page.PINK, page.SKY)
DASHES = ("-", "--", "-.", ":")


def mean_table(
    results: pd.DataFrame, analysis: str, metrics: dict[str, str], plan: Plan
) -> tuple[list[str], list[list[str]]]:
    """Methods by metrics: the mean over subjects, with its standard error if there are several."""
    # There is one score before the cue, and it belongs beside either kind of window.
    shown = results[(results.analysis == analysis) | (results.metric == "auc_before_cue")]
    groups = dict(list(shown.groupby(["method", "metric"]).value))
    rows = [
        [method, *(_mean(groups.get((method, metric))) for metric in metrics)]
        for method in plan.methods
        if any((method, metric) in groups for metric in metrics)
    ]
    return ["Method", *(title.format(plan.settings.fixed_time_s) for title in metrics.values())], rows


def _mean(values: pd.Series | None) -> str:
    if values is None or not values.count():
        return "–"
    return f"{values.mean():.3f}" + (f" ± {values.sem():.3f}" if values.count() > 1 else "")


def write_report(results: pd.DataFrame, tests: pd.DataFrame, plan: Plan, failed: dict[str, str], path: Path) -> None:
    with page.report_style():
        sections = [Section("Left out", rows=list(failed.items()))] if failed else []
        for kind in WINDOWS:
            header, rows = mean_table(results, kind, SUMMARY, plan)
            sections.append(Section(f"{kind.capitalize()} window", ABOUT_WINDOWS[kind], None, header, rows))
        if pairs := results.metric[results.analysis == "pairs"].unique().tolist():
            header, rows = mean_table(results, "pairs", {pair: pair for pair in pairs}, plan)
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
    return f"{'; '.join(facts)}. {errors}"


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
    def section(title: str, text: str, analysis: str, metrics: dict[str, str]) -> Section:
        header, rows = mean_table(results, analysis, metrics, plan)
        return Section(title, text if rows else "Not measured for these methods or so few trials.", None, header, rows)

    within = "AUC within one run or day, with steps taken from the others."
    return [
        section("Transfer between runs or days", within, "transfer", TRANSFER),
        section("Pseudo-online", "The streaming engine on runs it was not calibrated on.", "online", ONLINE),
    ]


def _curves(results: pd.DataFrame, methods: list[str]) -> Figure:
    figure, (above, below) = page.panels(2, 2, 5.6, sharex="col")
    for kind, auc_axis, itr_axis in zip(WINDOWS, above, below, strict=True):
        _plot_curves(auc_axis, results, kind, methods, "auc")
        auc_axis.set(title=f"{kind.capitalize()} window", ylabel="AUC")
        auc_axis.axhline(0.5, color=page.GREY, linewidth=0.6)
        _plot_curves(itr_axis, results, kind, methods, "itr")
        itr_axis.set(xlabel="Window's end, from the cue (s)", ylabel="ITR (bit/s)")
        itr_axis.axhline(0, color=page.GREY, linewidth=0.6)
    figure.legend(*above[0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


def _plot_curves(axis: Axes, results: pd.DataFrame, kind: str, methods: list[str], metric: str) -> None:
    for method, colour, dashes in zip(methods, cycle(COLOURS), cycle(DASHES), strict=False):
        curves = curves_of(results, kind, method, metric)
        mean = curves.mean()
        axis.plot(mean.index, mean, dashes, color=colour, label=method)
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
        return [Section("Tests over subjects", f"These need {FEWEST_SUBJECTS} subjects, `paper` and another method.")]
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
            "Where a method differs from paper",
            about + (" No cluster is significant." if not clusters else ""),
            header=["Method", "Window", "Seconds", "AUC difference", "p"],
            rows=clusters,
        ),
        Section(
            "Mixed model",
            "Each method less paper, growing window, with subject as a random intercept; p is corrected over methods.",
            header=["Method", *(name.replace("_", " ") for name in table.columns)],
            rows=table.reset_index().to_numpy().tolist(),
        ),
    ]
