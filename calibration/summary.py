"""A calibration's outcome in plain words."""

import numpy as np

from bci_online.eeg.channels import listing
from bci_online.learning.update import expectations
from bci_online.model.manifest import Expectation

from .pipeline import Calibration

Rows = list[tuple[str, str]]  # headings and their sentences
MOST_UNUSED = 70  # channels that are named
OFFERED_RATES = (0.2, 0.5, 1.0, 3.0)  # false commands a minute


def dropped_trials(calibration: Calibration) -> dict[str, int]:
    return calibration.trials.dropped | calibration.fit.rejected


def burst_count(calibration: Calibration) -> int | None:
    """In the kept trials; None if no burst was looked for."""
    kernels, kept = calibration.kernels, calibration.fit.kept
    if not (kernels and kernels.kernel_fit):
        return None
    return int(np.isin(kernels.catalogue.bursts(kept).table["trial"], kept).sum())


def summarise(calibration: Calibration) -> Rows:
    """Return what the terminal shows after the verdict and the next step. The report has the rest."""
    rows = [*warning_rows(calibration), *score_rows(calibration)]
    if advice := calibration.model.manifest.scores.advice:
        rows.append(("Advice", advice))
    return rows + [("Note", text) for text in calibration.notes]


def score_rows(calibration: Calibration) -> Rows:
    manifest = calibration.model.manifest
    scores, rows = manifest.scores, [("Trials", _trials(calibration))]
    if scores.auc is not None:
        unit = "people" if manifest.people > 1 else "trials"
        measured = f"{scores.auc:.2f} on held-out {unit} (p = {scores.p_value:.2g})"
        rows.append(("AUC", f"{measured}; 0.5 is guessing and 1 is perfect"))
    if scores.expect and scores.usable:
        rows.append(("Expect", _expectation(scores.expect, len(manifest.tasks))))
    return rows


def rest_rows(calibration: Calibration) -> Rows:
    """Return how well rest is recognised, and what other rates of false commands would cost or gain."""
    model, record, rows = calibration.model, calibration.record, []
    if (rest_auc := model.manifest.scores.rest_auc) is not None and len(model.tasks) > 1:
        rows.append(("Rest", f"AUC {rest_auc:.2f} for telling any task from rest, second by second"))
    offers = expectations(model, record, OFFERED_RATES) if record and model.usable else []
    for rate, expect in zip(OFFERED_RATES, offers, strict=False):
        rows.append((f"With --false-per-minute {rate:g}", _expectation(expect, len(model.tasks))))
    return rows


def channel_rows(calibration: Calibration) -> Rows:
    model = calibration.model
    rows = [("Channels", f"{len(model.channels)} at {model.rate:g} Hz: {listing(model.channels)}")]
    if unused := unused_channels(calibration):
        rows.append(("Not used", listing(unused, MOST_UNUSED)))
    return rows


def unused_channels(calibration: Calibration) -> list[str]:
    return [name for name in calibration.trials.channels if name not in calibration.model.channels]


def note_rows(calibration: Calibration) -> Rows:
    rows = [("Recipe", calibration.model.manifest.recipe)]
    if calibration.kernels:
        bursts, searched = burst_count(calibration), listing(calibration.kernels.catalogue.channels)
        rows.append(("Bursts", f"{bursts:,} on {searched}" if bursts else "kernels of the earlier model"))
    return rows + [("Note", text) for text in calibration.notes]


def warning_rows(calibration: Calibration) -> Rows:
    return [("Warning", text) for text in calibration.model.manifest.scores.warnings]


def _trials(calibration: Calibration) -> str:
    trials, dropped = calibration.trials, dropped_trials(calibration)
    if not any(trials.found.values()):
        return "none labelled; the prior was re-centred on this recording"
    found = " and ".join(f"{count} {name}" for name, count in trials.found.items())
    n_rest = sum(map(len, trials.cued_rest.values())) if len(trials.tasks) > 1 else trials.class_counts()[-1]
    rest = f", with {n_rest} of rest" if n_rest else ""
    why = f" ({', '.join(f'{count} {reason}' for reason, count in dropped.items())})" if dropped else ""
    return f"{found} found{rest}; {len(calibration.fit.kept)} kept, {sum(dropped.values())} dropped{why}"


def _expectation(expect: Expectation, n_tasks: int) -> str:
    commands = "no commands"
    if expect.correct is not None:
        commands = f"a command in {expect.answered:.0%} of trials, {expect.delay_s:.1f} s after the cue"
        if n_tasks > 1:  # a single task has no wrong command
            commands += f", {expect.correct:.0%} of them correct"
    if expect.false_per_minute is None:
        return f"{commands}; the recording had too little rest to count false commands"
    return f"{commands}; and {expect.false_per_minute:.1f} false commands a minute at rest"
