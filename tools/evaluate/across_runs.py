"""Scores on a part of the data that the model has not seen: transfer, and the real engine pseudo-online."""

from dataclasses import replace

import numpy as np
from sklearn.model_selection import StratifiedKFold

from bci_online.calibration.learning.chance import auc
from bci_online.calibration.learning.validation import FEWEST_PER_HAND
from bci_online.calibration.pipeline import run_calibration
from bci_online.playback import decode_recording
from bci_online.tally import ANSWER_S, Tally, tally
from bci_online.tasks import HANDS

from .plan import RECIPE_METHODS, Row
from .spatial import BandPower, classify, kernel_features
from .subject import Subject

MOST_PARTS = 3


def splits(subject: Subject) -> list[tuple[np.ndarray, np.ndarray]]:
    """Source and target trials. A target is a day, or else a run, or else half of the only run."""
    run = subject.trials.run
    days = np.unique([subject.recordings[number].session for number in run], return_inverse=True)[1]
    parts = days if days.any() else np.unique(run, return_inverse=True)[1]
    parts = parts * min(MOST_PARTS, parts.max() + 1) // (parts.max() + 1)
    if not parts.any():
        parts = 2 * np.arange(len(run)) // len(run)
    pairs = [(np.flatnonzero(parts != part), np.flatnonzero(parts == part)) for part in np.unique(parts)]
    return [p for p in pairs if all(np.bincount(subject.hands[t], minlength=2).min() >= FEWEST_PER_HAND for t in p)]


def transfer_rows(subject: Subject) -> list[Row]:
    """AUC at the fixed time, cross-validated within the target, with some steps taken from the source instead."""
    plan = subject.plan
    singles = {name: bands[0] for name, bands in plan.settings.baselines.items() if len(bands) == 1}
    powers = {name: BandPower(subject, band) for name, band in singles.items() if name in plan.methods}
    results: dict[tuple[str, str], list[float]] = {}
    for source, target in splits(subject):
        earlier = subject.paper.fit(source) if "paper" in plan.methods else None
        carried = {(name, "auc_reusing_csp"): power.features(source) for name, power in powers.items()}
        if earlier:
            carried["paper", "auc_reusing_csp"] = kernel_features(subject, earlier)
        folds = StratifiedKFold(
            min(plan.settings.folds, FEWEST_PER_HAND), shuffle=True, random_state=plan.settings.seed
        )
        for training, test in ((target[a], target[b]) for a, b in folds.split(target, subject.hands[target])):
            features = carried | {(name, "auc_refitted"): power.features(training) for name, power in powers.items()}
            if earlier:
                for metric, kernels in (("auc_refitted", None), ("auc_reusing_kernels", earlier.model.arrays.kernels)):
                    features["paper", metric] = kernel_features(subject, subject.paper.fit(training, kernels))
            for key, values in features.items():
                scores = classify(subject, values[:, [subject.fixed]], training, test)
                results.setdefault(key, []).append(auc(scores, subject.hands[test])[0])
    return [("transfer", *key, subject.until[subject.fixed], float(np.mean(values))) for key, values in results.items()]


def online_rows(subject: Subject) -> list[Row]:
    """Calibrate on the source, then run the target's continuous signal through the decoder."""
    rows: list[Row] = []
    for method in (method for method in RECIPE_METHODS if method in subject.plan.methods):
        tallies = [score for source, target in splits(subject) for score in _steer(subject, method, source, target)]
        if tallies:
            rows += [("online", method, metric, np.nan, value) for metric, value in steering(tallies).items()]
    return rows


def steering(tallies: list[Tally]) -> dict[str, float]:
    """How well the commands of several runs steer, taken together."""
    delays, rest_s = [delay for score in tallies for delay in score.delays], sum(score.rest_s for score in tallies)
    return {
        "answered": len(delays) / sum(score.trials for score in tallies),
        "correct": sum(score.correct for score in tallies) / len(delays) if delays else np.nan,
        "seconds_to_command": float(np.median(delays)) if delays else np.nan,
        "false_per_minute": 60 * sum(score.at_rest for score in tallies) / rest_s if rest_s else np.nan,
    }


def _steer(subject: Subject, method: str, source: np.ndarray, target: np.ndarray) -> list[Tally]:
    trials = subject.trials
    if method == "paper":  # its cross-validation would set nothing
        model = subject.paper.fit(source, subject.plan.kernels).model
    else:
        model = run_calibration(trials.take(source), subject.default.recipe, method).model
    tallies = []
    for run in np.unique(trials.run[target]):
        own, recording = target[trials.run[target] == run], subject.recordings[run]
        end = recording.sample_at(trials.onset[own].max() + ANSWER_S[1])
        events = [event for event in recording.events if recording.sample_at(event.onset) < end]
        messages = decode_recording(replace(recording, signal=recording.signal[:, :end], events=events), model)
        commands = [(message["time"], message["label"]) for message in messages if message["type"] == "command"]
        tallies.append(tally([(trials.onset[trial], HANDS[trials.hands[trial]]) for trial in own], commands))
    return tallies
