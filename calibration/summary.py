"""A calibration's outcome in plain words."""

import numpy as np

from bci_online.eeg.channels import find, listing
from bci_online.model.manifest import Expectation

from .pipeline import Calibration


def dropped_trials(calibration: Calibration) -> dict[str, int]:
    return calibration.trials.dropped | calibration.fit.rejected


def burst_count(calibration: Calibration) -> int | None:
    """In the kept trials; None if no burst was looked for."""
    kernels, kept = calibration.kernels, calibration.fit.kept
    if not (kernels and kernels.kernel_fit):
        return None
    return int(np.isin(kernels.catalogue.bursts(kept).table["trial"], kept).sum())


def summarise(calibration: Calibration) -> list[tuple[str, str]]:
    """Headings and sentences."""
    model, scores = calibration.model, calibration.model.manifest.scores
    channels = f"{len(model.channels)} at {model.rate:g} Hz, recipe {model.manifest.recipe}: {listing(model.channels)}"
    rows = [("Trials", _trials(calibration)), ("Channels", channels)]
    if unused := [name for name in calibration.trials.channels if find(name, model.channels) is None]:
        rows.append(("Not used", listing(unused)))
    if calibration.kernels:
        bursts, searched = burst_count(calibration), listing(calibration.kernels.catalogue.channels)
        rows.append(("Bursts", f"{bursts:,} on {searched}" if bursts else "kernels of the earlier model"))
    if scores.auc is not None:
        verdict = "above chance" if scores.usable else "NOT above chance"
        unit = "people" if model.manifest.people > 1 else "trials"
        rows.append(("AUC", f"{scores.auc:.2f} on held-out {unit}: {verdict} (p = {scores.p_value:.2g})"))
    if scores.expect:
        rows.append(("Expect", _expectation(scores.expect)))
    if scores.confusion and scores.advice:
        for cued, decoded in scores.confusion.items():
            rows.append(
                ("Confusion", f"{cued} was taken for: {', '.join(f'{name} {n}' for name, n in decoded.items())}")
            )
        rows.append(("Advice", scores.advice))
    if model.caution():
        rows.append(("Warning", f"{model.caution()} Record more trials, check the cap, or try other tasks."))
    return rows + [("Warning", text) for text in scores.warnings] + [("Note", text) for text in calibration.notes]


def _trials(calibration: Calibration) -> str:
    trials, dropped = calibration.trials, dropped_trials(calibration)
    if not any(trials.found.values()):
        return "none labelled; the prior was re-centred on this recording"
    counts = [f"{count} {name}" for name, count in trials.found.items()]
    found = f"{', '.join(counts[:-1])} and {counts[-1]}" if len(counts) > 1 else counts[0]
    n_rest = len(trials.cued_rest) if len(trials.tasks) > 1 else trials.class_counts()[-1]
    rest = f", with {n_rest} of rest" if n_rest else ""
    why = f" ({', '.join(f'{count} {reason}' for reason, count in dropped.items())})" if dropped else ""
    return f"{found} found{rest}; {len(calibration.fit.kept)} kept, {sum(dropped.values())} dropped{why}"


def _expectation(expect: Expectation) -> str:
    def likely(bounds: tuple[float, float] | None, form: str) -> str:
        return f" ({bounds[0]:{form}} to {bounds[1]:{form}})" if bounds else ""

    answers = "no answers"
    if expect.correct is not None:
        answers = (
            f"an answer in {expect.answered:.0%}{likely(expect.answered_range, '.0%')} of trials, "
            f"{expect.correct:.0%}{likely(expect.correct_range, '.0%')} of them correct, "
            f"{expect.delay_s:.1f} s after the cue"
        )
    if expect.false_per_minute is None:
        return f"{answers}; false commands could not be measured without rest"
    false = f"{expect.false_per_minute:.1f}{likely(expect.false_per_minute_range, '.1f')}"
    return f"{answers}; {false} false commands a minute at rest"
