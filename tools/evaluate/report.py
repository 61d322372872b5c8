"""The report of an evaluation."""

from pathlib import Path

import numpy as np
import pandas as pd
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
    groups = dict(list(results[results.analysis == analysis].groupby(["method", "metric"]).value))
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
    settings, subjects = plan.settings, results.subject.nunique()
    subtitle = (
        f"{subjects} subject{'s' * (subjects > 1)}; {settings.repeats} × {settings.folds}-fold cross-validation; "
        f"kernels {'per person' if plan.kernels is None else 'pooled'}{'; LABELS SHUFFLED' * plan.shuffle}. "
        "Bands and ± are standard errors, over subjects or, for one subject, of an AUC on that many trials."
    )
    flatters = "A maximum over time is above 0.5 even by chance; the score at a time fixed beforehand is not."
    banks = [method for method in plan.methods if "bank" in method]
    families = {
        "Burst kernels and single bands": [m for m in plan.methods if m not in RATE_METHODS and "bank" not in m],
        "Filter banks": [m for m in plan.methods if m == "paper" and banks] + banks,
        "Burst rates": [m for m in plan.methods if m in RATE_METHODS],
    }
    with page.report_style():
        sections = [Section("Left out", rows=list(failed.items()))] if failed else []
        sections += [
            Section(f"{kind.capitalize()} window", flatters, None, *mean_table(results, kind, SUMMARY, plan))
            for kind in WINDOWS
        ]
        sections += [Section(title, "", _curves(results, methods)) for title, methods in families.items() if methods]
        for title, text, analysis, metrics in (
            (
                "Transfer between runs or days",
                "AUC within one run or day, with steps taken from the others.",
                "transfer",
                TRANSFER,
            ),
            ("Pseudo-online", "The streaming engine on runs it was not calibrated on.", "online", ONLINE),
        ):
            header, rows = mean_table(results, analysis, metrics, plan)
            sections.append(
                Section(title, text if rows else "Not measured for these methods or so few trials.", None, header, rows)
            )
        page.write_page(path, "Method comparison", subtitle, sections + _test_sections(tests))


def _curves(results: pd.DataFrame, methods: list[str]) -> Figure:
    figure, axes = page.panels(2, 2, 5.6, sharex="col")
    for (row, metric), (column, kind) in ((a, b) for a in enumerate(("auc", "itr")) for b in enumerate(WINDOWS)):
        axis = axes[row, column]
        for number, method in enumerate(methods):
            curves, colour = curves_of(results, kind, method, metric), COLOURS[number % len(COLOURS)]
            mean = curves.mean()
            error = curves.sem() if len(curves) > 1 else _single_error(results, mean) * (metric == "auc")
            axis.plot(mean.index, mean, DASHES[number % len(DASHES)], color=colour, label=method)
            axis.fill_between(mean.index, mean - error, mean + error, color=colour, alpha=0.13, linewidth=0)
        axis.set(title=f"{kind.capitalize()} window" * (not row), xlabel="Window's end, from the cue (s)" * row)
        axis.set_ylabel("ITR (bit/s)" if row else "AUC")
        axis.axhline(0 if row else 0.5, color=page.GREY, linewidth=0.6)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=6)
    return figure


def _single_error(results: pd.DataFrame, auc: pd.Series) -> pd.Series:
    """Hanley and McNeil's standard error, for equal classes."""
    n = results.value[results.metric == "trials"].iloc[0] / 2
    return np.sqrt((auc * (1 - auc) + (n - 1) * (auc / (2 - auc) + 2 * auc**2 / (1 + auc) - 2 * auc**2)).clip(0)) / n


def _test_sections(tests: pd.DataFrame) -> list[Section]:
    if tests.empty:
        return [Section("Tests over subjects", f"These need {FEWEST_SUBJECTS} subjects, `paper` and another method.")]
    clusters = [
        (row.method, row.analysis, f"{row.from_s:g} to {row.to_s:g}", f"{row.difference:+.3f}", f"{row.p_value:.3f}")
        for row in tests[tests.test == "tfce_cluster"].itertuples()
    ]
    about = "Paired TFCE permutation tests of the AUC curves, corrected over curves; they need about ten subjects."
    mixed = tests[(tests.test == "mixed_model") & (tests.analysis == "growing")]
    cells = mixed.assign(
        text=[f"{r.difference:+.3f} (p = {r.p_value:.2g}){' *' * (r.p_value < ALPHA)}" for r in mixed.itertuples()]
    )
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
