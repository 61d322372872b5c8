"""Accuracy and steering on every set of real recordings, beside the tangent space.

python -m benchmarks.sets DATA [SET...] [--decoder NAME]... [--jobs N]
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from bci_online import Model
from bci_online.base.requests import DecideRequest
from bci_online.calibration.cutting import cut_trials
from bci_online.calibration.pipeline import Calibration, run_calibration
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_pass, band_sos
from bci_online.decoding.playback import Playback, cue_notes
from bci_online.engine.engine import Engine, Options
from bci_online.learning.update import fit_readout
from bci_online.model.manifest import Expectation
from bci_online.recordings.recording import Recording
from bci_online.starter.model import fit_starter

from .cases import SETS, Case, find_cases, one_sitting
from .scoring import (
    WINDOW_ENDS,
    Cued,
    Steering,
    auc_and_accuracy,
    axis_means,
    decisions,
    steering,
    trial_scores,
    whole_trial_scores,
)

DECODERS = ("default", "no-kernels", "learning", "starter", "starter-learning", "paper")
TANGENT, ABLE_AUC = "tangent space", 0.8
FIRST_TRIALS, SURE = 10, 0.95
MOTOR_21 = [row + column for row in ("FC", "C", "CP") for column in "531z246"]


@dataclass(frozen=True)
class Result:
    """Of one decoder on one sitting."""

    decoder: str
    person: str
    auc: float
    accuracy: float
    blocked: float = 0.0
    steering: Steering | None = None
    promised: Expectation | None = None  # if calibration called the model usable
    decisions: tuple[tuple[float, bool], ...] = ()
    trials: tuple[tuple[float, bool], ...] = ()  # each whole trial's log-odds, and whether it was of the second class
    usable_after: float = np.inf  # trials
    axis: tuple[np.ndarray, ...] = ()  # as `axis_means` gives it


def calibrated(case: Case, training: list[Recording], name: str = "default") -> Calibration:
    recipe = load_recipe(name)
    return run_calibration(cut_trials(training, case.options, recipe), recipe, name, population=case.population)


def without_kernels(calibration: Calibration) -> Model:
    model = calibration.model
    views = tuple(
        view.model_copy(update={"share": view.share * (view.kind != "kernels")}) for view in model.manifest.views
    )
    return fit_readout(model.with_manifest(views=views), calibration.record)


def decoded(decoder: str, model: Model, case: Case, sitting: Recording) -> Result:
    """Steering is scored without cues, unless the decoder learns. Whole trials need them."""
    learn, cued = decoder.endswith("learning"), Cued.of(sitting, case.options)
    cues = cue_notes(sitting, case.options, model.manifest.learning.task_s)
    paced = list(Playback(sitting, model, cues=cues, learn=learn, allow_unusable=True).messages())
    messages = paced if learn else list(Playback(sitting, model, allow_unusable=True).messages())
    usable = [message["usable"] for message in paced if message["type"] == "trial"]
    hops = (
        Engine(model, sitting.channels, sitting.rate, Options()).push(sitting.signal.T) if decoder == "default" else []
    )
    idle = [(e.onset + 0.5, e.onset + (e.duration or 4.0)) for e in sitting.events if e.label in case.idle]
    idle += [(onset - case.rest_before_cue_s, onset) for onset in cued.onsets]
    return Result(
        decoder,
        case.person,
        *auc_and_accuracy(trial_scores(messages, cued), cued),
        blocked=np.mean([message["p"] is None for message in messages if message["type"] == "score"]),
        steering=steering(messages, cued, idle),
        promised=model.manifest.scores.expect if model.usable and decoder == "default" else None,
        decisions=tuple(decisions(hops, model, cued)),
        trials=tuple(zip(whole_trial_scores(paced, cued), cued.second, strict=True)),
        axis=axis_means(messages, cued, idle),
        usable_after=usable.index(True) + 1 if any(usable) else np.inf,
    )


def tangent_space(case: Case, training: list[Recording], sittings: list[Recording]) -> list[Result]:
    """With logistic regression, on causally filtered 1 s windows of 8-30 Hz."""

    def windows(run: Recording) -> np.ndarray:
        rows = [run.channels.index(name) for name in MOTOR_21] if set(MOTOR_21) <= set(run.channels) else run.eeg
        signal = band_pass(run.signal[rows] - run.signal[rows, :1], band_sos((8, 30), run.rate))
        ends = [run.sample_at(onset + end) for onset in Cued.of(run, case.options).onsets for end in WINDOW_ENDS]
        return np.array([signal[:, end - round(run.rate) : end] for end in ends])

    known = one_sitting(training)
    peer = make_pipeline(Covariances(), TangentSpace(), LogisticRegression(C=0.1, max_iter=500))
    peer.fit(windows(known), Cued.of(known, case.options).second.repeat(len(WINDOW_ENDS)))
    scores = (peer.decision_function(windows(run)).reshape(-1, len(WINDOW_ENDS)).mean(axis=1) for run in sittings)
    return [
        Result(TANGENT, case.person, *auc_and_accuracy(values, Cued.of(run, case.options)))
        for values, run in zip(scores, sittings, strict=True)
    ]


def score_case(case: Case, decoders: list[str]) -> list[Result]:
    training, sittings = case.read(case.training), [one_sitting(case.read(runs)) for runs in case.sittings]
    results, models = tangent_space(case, training, sittings), {}
    if {"default", "no-kernels", "learning"} & set(decoders):
        default = calibrated(case, training)
        models = {"default": default.model, "learning": default.model, "no-kernels": without_kernels(default)}
    if "paper" in decoders:
        models["paper"] = calibrated(case, training, "paper").model
    for decoder in decoders:
        own = sittings
        if decoder.startswith("starter"):
            models[decoder] = fit_starter(case.population, own[0].channels, own[0].rate, case.options.tasks.names)
            if case.rest_before_cue_s:  # PhysioNet: all three runs are one sitting, scored once
                own = [one_sitting([*training, *sittings])] if case.sittings[0][0] > case.training[-1] else []
        results += [decoded(decoder, models[decoder], case, sitting) for sitting in own]
    return results


def whole_trial_figures(results: list[Result]) -> dict[str, float]:
    by_sitting = [np.array(result.trials).T for result in results]
    odds, second = np.hstack(by_sitting)
    right, sure = (odds > 0) == second, np.abs(odds) >= logit(SURE)
    return {
        "auc": np.mean([roc_auc_score(truth, scores) for scores, truth in by_sitting]),
        "accuracy": right.mean(),
        "said": expit(np.abs(odds)).mean(),
        "sure": sure.mean(),
        "sure and right": right[sure].mean() if sure.any() else np.nan,
    }


def show(name: str, results: list[Result]) -> None:
    def line(what: str, figures: dict[str, float]) -> None:
        print(f"  {what:<38}" + "  ".join(f"{key} {value:.3f}" for key, value in figures.items()), flush=True)

    print(name)
    peer = [result for result in results if result.decoder == TANGENT]
    people = {result.person for result in peer}
    able = {person for person in people if np.mean([r.auc for r in peer if r.person == person]) >= ABLE_AUC}
    for decoder in dict.fromkeys(result.decoder for result in results):
        own = [result for result in results if result.decoder == decoder]
        line(decoder, {key: np.mean([getattr(r, key) for r in own]) for key in ("auc", "accuracy", "blocked")})
        if decoder != TANGENT:
            line("  whole trials", whole_trial_figures(own))
        if decoder in (TANGENT, "paper", "no-kernels"):
            continue
        if control := [r.steering for r in own if r.person in able]:
            line(f"  steering, {len(able)} of {len(people)} people", sum(control, Steering()).figures())
        if decoder == "starter-learning" and (good := [r.steering for r in own if r.steering and r.auc >= ABLE_AUC]):
            answered = np.mean([bool(answers) for each in good for answers in each.answers[:FIRST_TRIALS]])
            line(f"  first {FIRST_TRIALS} trials, {len(good)} good sittings", {"answered": answered})
            needed = [r.usable_after for r in own if r.auc >= ABLE_AUC]
            line("  trials until those were usable", {"median": np.median(needed), "ever": np.isfinite(needed).mean()})
        if decoder == "default" and (axes := [r.axis for r in own if r.auc >= ABLE_AUC]):
            towards, at_rest = map(np.concatenate, zip(*axes, strict=True))
            size = at_rest.mean() / np.abs(towards).mean() if at_rest.size else np.nan
            line(
                f"  axis, {len(axes)} good sittings",
                {"right": np.mean(towards > 0), "wrong": np.mean(towards < 0), "rest over task": size},
            )
        if told := [result for result in own if result.promised]:
            keys = ("answered", "correct", "false_per_minute")
            values = np.array([[getattr(r.promised, key) for key in keys] for r in told], float)  # None becomes NaN
            line("  promised", dict(zip(keys, np.ma.masked_invalid(values).mean(axis=0).filled(np.nan), strict=True)))
            line("  delivered", sum((result.steering for result in told), Steering()).figures())
        confidence, right = np.array([decision for result in own for decision in result.decisions]).reshape(-1, 2).T
        if (sure := confidence >= DecideRequest().confidence).any():
            figures = {
                "share": sure.sum() / sum(len(r.trials) for r in own),
                "others": (~sure).sum() / sum(len(r.trials) for r in own),
                "said": confidence[sure].mean(),
                "right": right[sure].mean(),
            }
            line(
                "  sure decisions",
                figures | {"others said": confidence[~sure].mean(), "others right": right[~sure].mean()},
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--decoder", action="append", choices=DECODERS)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    for name in given.sets:
        cases = find_cases(given.data, name, given.jobs)
        parts = Parallel(given.jobs)(delayed(score_case)(case, given.decoder or DECODERS) for case in cases)
        show(name, [result for part in parts for result in part])


if __name__ == "__main__":
    main()
