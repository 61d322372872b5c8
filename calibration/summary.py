"""A calibration's outcome in plain words."""

import numpy as np

from bci_online.eeg.channels import listing
from bci_online.learning.update import expectations
from bci_online.model.manifest import Expectation

from .advice import in_words
from .pipeline import Calibration

Rows = list[tuple[str, str]]  # headings and their sentences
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
    """All that the terminal shows between the verdict and the next step."""
    scores = calibration.model.manifest.scores
    rows = [*score_rows(calibration), *channel_rows(calibration, most_unused=8)]
    if scores.confusion and scores.advice:
        for number, (cued, decoded) in enumerate(scores.confusion.items()):
            taken_for = ", ".join(f"{name} {count}" for name, count in decoded.items())
            rows.append(("" if number else "Confusion", f"{cued} was taken for: {taken_for}"))
        rows.append(("Advice", scores.advice))
    return rows + note_rows(calibration) + warning_rows(calibration)


def score_rows(calibration: Calibration) -> Rows:
    manifest = calibration.model.manifest
    scores, rows = manifest.scores, [("Trials", _trials(calibration))]
    if scores.auc is not None:
        verdict = "above chance" if scores.usable else "NOT above chance"
        unit = "people" if manifest.people > 1 else "trials"
        measured = f"{scores.auc:.2f} on held-out {unit}: {verdict} (p = {scores.p_value:.2g})"
        rows.append(("AUC", f"{measured}; 0.5 is guessing and 1 is perfect"))
    if scores.rest_auc is not None and len(manifest.tasks) > 1:
        rows.append(("Rest", f"AUC {scores.rest_auc:.2f} for telling any task from rest, second by second"))
    if scores.expect:
        rows.append(("Expect", _expectation(scores.expect, len(manifest.tasks))))
        rows += _rate_rows(calibration)
    return rows


def _rate_rows(calibration: Calibration) -> Rows:
    """What other rates of false commands would cost or gain."""
    model, record = calibration.model, calibration.record
    if not (record and model.usable and (offers := expectations(model, record, OFFERED_RATES))):
        return []
    rows = [("Quieter?", "with another --false-per-minute:")]
    for rate, expect in zip(OFFERED_RATES, offers, strict=True):
        delay = "" if expect.delay_s is None else f" after {expect.delay_s:.1f} s"
        rows.append(("", f"{rate:.1f}: {expect.answered:.0%} answered{delay}; {_counted(expect)}"))
    return rows


def channel_rows(calibration: Calibration, most_unused: int) -> Rows:
    model = calibration.model
    rows = [("Channels", f"{len(model.channels)} at {model.rate:g} Hz: {listing(model.channels)}")]
    if unused := unused_channels(calibration):
        rows.append(("Not used", listing(unused, most_unused)))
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
    found = in_words([f"{count} {name}" for name, count in trials.found.items()])
    n_rest = sum(map(len, trials.cued_rest.values())) if len(trials.tasks) > 1 else trials.class_counts()[-1]
    rest = f", with {n_rest} of rest" if n_rest else ""
    why = f" ({', '.join(f'{count} {reason}' for reason, count in dropped.items())})" if dropped else ""
    return f"{found} found{rest}; {len(calibration.fit.kept)} kept, {sum(dropped.values())} dropped{why}"


def _expectation(expect: Expectation, n_tasks: int) -> str:
    def likely(bounds: tuple[float, float] | None, form: str) -> str:
        return f" ({bounds[0]:{form}} to {bounds[1]:{form}})" if bounds else ""

    answers = "no answers"
    if expect.correct is not None:
        answers = f"an answer in {expect.answered:.0%}{likely(expect.answered_range, '.0%')} of trials, "
        if n_tasks > 1:  # a single task has no wrong answer
            answers += f"{expect.correct:.0%}{likely(expect.correct_range, '.0%')} of them correct, "
        answers += f"{expect.delay_s:.1f} s after the cue"
    if expect.false_per_minute is None:
        return f"{answers}; false commands could not be measured without rest"
    false = f"{expect.false_per_minute:.1f}{likely(expect.false_per_minute_range, '.1f')}"
    return f"{answers}; it aims at {false} false commands a minute at rest, and {_counted(expect)}"


def _counted(expect: Expectation) -> str:
    count, seconds = expect.false_counted or 0, expect.rest_s or np.inf
    return f"{60 * count / seconds:.1f} a minute were counted ({count} in {seconds:.0f} s)"
