"""The report on everyone's bursts, and the page of one person."""

from pathlib import Path

import numpy as np
import pandas as pd

from bci_online.calibration.bursts.kernels import KernelFit
from bci_online.calibration.report import page
from bci_online.calibration.report.page import Section
from bci_online.engine.nonlinear import FEATURES

from . import figures
from .analysis import anovas, cell_means, compare_classifiers, relief
from .description import Description
from .figures import words
from .rates import condition_rates, unit_of
from .windows import AFTER, BASELINE, UNCUED

WHAT_COUNTS = {  # by the detector or, for superlets, by the setting bursts.floor_for_rates
    "envelope": "Bursts are stretches above each recording's 75th percentile.",
    "shared": "Bursts are peaks above a noise floor that a recording's trials share.",
    "trial": "Bursts are peaks above each trial's own noise floor, so every trial holds about as many. The curves show "
    "when bursts come, but their heights cannot be compared.",
}
MOST_ROWS = 50  # of the trials that were left out


def write_report(bursts: Description, fit: KernelFit, detector: str, what_counts: str, path: Path) -> None:
    table, people = bursts.table, bursts.windows.subject.nunique()
    subtitle = f"{len(table):,} bursts of {people} {'person' if people == 1 else 'people'}, by the {detector} detector."
    if people > 1:
        subtitle += " Each person has a page in the folder people."
    with page.report_style():
        sections = _rate_sections(table, bursts.windows, bursts.waveforms, what_counts)
        if UNCUED not in set(table.cue):
            text = "The mean waveforms at both ends of the components that differ most between the conditions."
            sections.append(Section("Kernels", text, figures.kernels(fit.kernels, fit.chosen)))
        sections += [_left_out(bursts), *_feature_sections(table[table.period != AFTER], detector == "envelope")]
        page.write_page(path, "Beta bursts", subtitle, sections)


def write_person(bursts: Description, name: str, what_counts: str, path: Path) -> None:
    table, windows = (rows[rows.subject == name] for rows in (bursts.table, bursts.windows))
    subtitle = f"{len(table):,} bursts in {windows.trial.nunique()} trials. The components are those of all the people."
    with page.report_style():
        sections = _rate_sections(table, windows, bursts.waveforms, what_counts)
        page.write_page(path, f"Beta bursts of {name}", subtitle, sections)


def _rate_sections(
    table: pd.DataFrame, windows: pd.DataFrame, waveforms: np.ndarray, what_counts: str
) -> list[Section]:
    interval = f"95 % confidence intervals over {'people' if unit_of(windows) == 'subject' else 'trials'}"
    rates = condition_rates(table, windows)
    rates["text"] = [
        f"{row.rate:.2f} ({row.low:.2f} to {row.high:.2f})".removesuffix(" (nan to nan)") for row in rates.itertuples()
    ]
    seconds = windows.groupby("condition").seconds.sum()
    texts = rates.pivot(index="condition", columns="side", values="text")
    reference = "the time before the cues" if (windows.period == BASELINE).any() else "the mean, for want of a baseline"
    sections = [
        Section(
            "Burst rate",
            f"{what_counts} Bands and brackets are {interval}. Grey lines mark the task.",
            figures.rates_over_time(table, windows),
            ["Condition", "Seconds observed", "Bursts a second at C3", "At C4"],
            [[name, f"{seconds[name]:,.0f}", *row] for name, row in texts.iterrows()],
        )
    ]
    if UNCUED not in set(windows.cue):
        text = (
            f"The change in burst rate against {reference}, after Papadopoulos et al. 2023. Along each principal "
            "component, the bursts are sorted into seven bins of equal size. The top bin has the highest scores, and "
            "its mean waveform is the lightest on the left. Blue means fewer bursts."
        )
        sections.append(Section("Burst rate by waveform", text, figures.rates_by_waveform(table, windows, waveforms)))
    return sections


def _left_out(bursts: Description) -> Section:
    trials = bursts.left_out
    if trials.empty:
        return Section("Trials left out", "None.")
    more = [f"These are the first {MOST_ROWS}; left_out.csv has all {len(trials)}."] if len(trials) > MOST_ROWS else []
    rows = [[row.subject, row.recording, row.cue, f"{row.onset_s:.1f}"] for row in trials[:MOST_ROWS].itertuples()]
    header = ["Person", "Recording", "Cue", "Seconds into the recording"]
    return Section("Trials left out", " ".join([*bursts.losses, *more]), header=header, rows=rows)


def _feature_sections(table: pd.DataFrame, by_duration: bool) -> list[Section]:
    """The analyses of Torbati et al. 2025. Only the envelope detector's bursts have their duration classes."""
    factors = ["duration_class", "condition"] if by_duration else ["condition"]
    cells, unit = cell_means(table, factors)
    varied = [factor for factor in factors if cells[factor].nunique() > 1]
    if not varied:
        return []
    text = (
        "The features describe 50 ms of the 13-30 Hz signal, resampled to the 1 kHz that their method assumes. "
        f"Means ± SE, with one value for each {unit}."
    )
    summary = cells.groupby(["condition", "unit"])[list(FEATURES)].mean().groupby("condition")
    means, errors = summary.mean(), summary.sem().fillna(0)
    tests = [(words(f), effect, df, f"{value:.2f}", f"{p:.2g}") for f, effect, df, value, p in anovas(cells, varied)]
    weights = [relief(cells[list(FEATURES)].to_numpy(), cells[factor].to_numpy(str)) for factor in varied]
    ranking = sorted(zip(FEATURES, *weights, strict=True), key=lambda row: row[1:], reverse=True)
    accuracies = pd.DataFrame({factor: compare_classifiers(cells, factor) for factor in varied})
    return [
        Section(
            "Nonlinear features",
            text,
            figures.features_by_duration(cells) if by_duration else None,
            ["Condition", *map(words, FEATURES)],
            [[name, *(f"{row[f]:.4g} ± {errors[f][name]:.2g}" for f in FEATURES)] for name, row in means.iterrows()],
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
            header=["Feature", *map(words, varied)],
            rows=[[words(name), *(f"{value:.3f}" for value in values)] for name, *values in ranking],
        ),
        Section(
            "Classifiers",
            f"Balanced accuracy on the mean features, with folds by {unit}. A dash means too few cells to fit.",
            header=["Classifier", *(f"{words(f)} (chance {1 / cells[f].nunique():.2f})" for f in varied)],
            rows=[[name, *("–" if np.isnan(v) else f"{v:.2f}" for v in row)] for name, row in accuracies.iterrows()],
        ),
    ]
