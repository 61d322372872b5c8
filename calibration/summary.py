"""A calibration's outcome in plain words."""

import numpy as np

from bci_online.eeg.channels import listing
from bci_online.model.manifest import Expectation

from .pipeline import Calibration


def dropped_trials(calibration: Calibration) -> dict[str, int]:
    trials = calibration.learner.trials
    rejected = len(trials) - len(calibration.fit.kept)
    return trials.dropped | ({"rejected by autoreject": rejected} if rejected else {})


def burst_count(calibration: Calibration) -> int | None:
    """In the kept trials; None if the kernels were reused and no burst was looked for."""
    fit = calibration.fit
    if fit.kernel_fit is None:
        return None
    return int(np.isin(calibration.learner.catalogue.bursts(fit.kept).table["trial"], fit.kept).sum())


def summarise(calibration: Calibration) -> list[tuple[str, str]]:
    """Headings and sentences."""
    model, learner = calibration.model, calibration.learner
    scores, found, dropped = model.manifest.scores, learner.trials.found, dropped_trials(calibration)
    why = f" ({', '.join(f'{count} {reason}' for reason, count in dropped.items())})" if dropped else ""
    kept = f"{len(calibration.fit.kept)} kept, {sum(dropped.values())} dropped{why}"
    trials = f"{found['left']} left and {found['right']} right found; {kept}"
    bursts = burst_count(calibration)
    rows = [
        ("Trials", trials if any(found.values()) else "none labelled; the prior was re-centred on this recording"),
        ("Channels", f"{len(model.channels)} at {model.rate:g} Hz, recipe {model.manifest.recipe}"),
        (
            "Bursts",
            f"{bursts:,} on {listing(learner.catalogue.channels)}" if bursts else "kernels of the earlier model",
        ),
    ]
    if scores.auc is not None:
        verdict = "above chance" if scores.usable else "NOT above chance"
        unit = "people" if model.manifest.people > 1 else "trials"
        rows.append(("AUC", f"{scores.auc:.2f} on held-out {unit}: {verdict} (p = {scores.p_value:.2g})"))
    if scores.expect:
        rows.append(("Expect", _expectation(scores.expect)))
    if model.caution():
        rows.append(("Warning", f"{model.caution()} Record more trials, check the cap, or start from a prior."))
    return rows + [("Warning", text) for text in scores.warnings] + [("Note", text) for text in calibration.notes]


def _expectation(expect: Expectation) -> str:
    answers = "no answers"
    if expect.correct is not None:
        answers = (
            f"an answer in {expect.answered:.0%} of trials, {expect.correct:.0%} of them correct, "
            f"{expect.delay_s:.1f} s after the cue"
        )
    if expect.false_per_minute is None:
        return f"{answers}; false commands could not be measured without rest"
    return f"{answers}; {expect.false_per_minute:.1f} false commands a minute at rest"
