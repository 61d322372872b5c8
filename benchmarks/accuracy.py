"""What each ingredient of the default recipe adds, and how it copes with drift, few trials and no signal.

    python -m benchmarks.accuracy FOLDER [ingredients] [drift] [prior] [chance] [luck]

FOLDER holds PhysioNet's runs 4, 8 and 12. Each run is decoded in turn by a model of the other two; a trial's score is
the mean log-odds of the windows that end 1.5 to 3.5 s after its cue.
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.metrics import roc_auc_score

from bci_online import Decoder, Model
from bci_online.calibration.learning.drift_limits import drift_limits
from bci_online.calibration.learning.learner import Fit, Learner
from bci_online.calibration.learning.pooling import pool_trials
from bci_online.calibration.learning.transfer import Transfer
from bci_online.calibration.pipeline import run_calibration
from bci_online.calibration.recipe import RECIPES, load_recipe
from bci_online.calibration.trials import Trials, cut_trials
from bci_online.eeg.channels import grid_position
from bci_online.recordings.options import ReadOptions
from bci_online.recordings.recording import Recording
from bci_online.tools.evaluate.recipes import model_scores

from .physionet import ENDS, MOTOR_21, OPTIONS, first_runs, read_runs, trial_scores

SHUFFLES = 10
CHANGES = {
    "default, without adaptation": {},
    "no band limit before the kernels": {"kernels": {"band": []}},
    "index as printed": {"kernels": {"index": "difference"}},
    "CSP without shrinkage or mirroring": {"csp": {"shrinkage": 0, "mirror": 0}},
    "no parietal row (21 channels)": {"channels": {"use": MOTOR_21}},
    "one band, 8-30 Hz": {"tangent": {"bands": [[8, 30]]}},
    "no preference for mirror symmetry": {"tangent": {"symmetry": 1}},
    "no preference for neighbours": {"tangent": {"reach": 1000}},
    "no starting weights": {"tangent": {"anatomy": 0}},
}
VIEWS = {
    "kernel view alone": [1, 0, 0],
    "no kernel view": [0, 1, 1],
    "no mu view": [1, 0, 1],
    "no beta view": [1, 1, 0],
}


def load(first_run: Path) -> tuple[list[Recording], Trials]:
    runs = read_runs(first_run)
    return runs, cut_trials(runs, OPTIONS, load_recipe())


def offline_auc(fit: Fit, trials: Trials, test: np.ndarray) -> float:
    ends = trials.at(ENDS)
    scores = model_scores(fit, trials.signal[test], ends - round(trials.rate), ends).mean(axis=1)
    return roc_auc_score(trials.hands[test], scores)


def streamed(model: Model, run: Recording, trials: Trials, **options: object) -> tuple[float, float]:
    """AUC and accuracy of the real decoder."""
    means = trial_scores(Decoder(model, run.channels, run.rate, **options).push(run.signal.T), trials.onset)
    return roc_auc_score(trials.hands, means), np.mean((means > 0) == trials.hands)


def ingredients(first_run: Path) -> dict[str, list]:
    _, trials = load(first_run)
    results: dict[str, list] = {}
    catalogue = None
    for name, changes in CHANGES.items():
        learner = Learner(trials, load_recipe("default", changes))
        catalogue = learner.catalogue = catalogue or learner.catalogue
        for run in range(3):
            training, test = np.flatnonzero(trials.run != run), np.flatnonzero(trials.run == run)
            fits = {name: (fit := learner.fit(training))}
            if not changes:
                for view, shares in VIEWS.items():
                    fits[view] = replace(fit, model=fit.model.with_arrays(view_shares=np.array([shares] * 2, float)))
                noise = np.random.default_rng(run).standard_normal(fit.model.arrays.kernels.shape)
                random = fits["random kernels for burst kernels"] = learner.fit(training, noise)
                alone = random.model.with_arrays(view_shares=np.array([VIEWS["kernel view alone"]] * 2, float))
                fits["kernel view alone, random kernels"] = replace(random, model=alone)
            for label, one in fits.items():
                results.setdefault(label, []).append(offline_auc(one, trials, test))
    return results


def drifted(run: Recording, seed: int) -> Recording:
    """A tenth of each channel comes from its neighbours, and its gain is between 0.5 and 2."""
    random, sites = np.random.default_rng(seed), np.array([grid_position(name) for name in run.channels])
    near = (np.abs(sites[:, None] - sites).sum(axis=2) == 1) * random.uniform(size=(len(sites), len(sites)))
    mixing = 0.9 * np.eye(len(sites)) + 0.1 * near / np.maximum(near.sum(axis=1, keepdims=True), 1e-9)
    return replace(run, signal=2 ** random.uniform(-1, 1, (len(sites), 1)) * mixing @ run.signal)


def drift(first_run: Path) -> dict[str, list]:
    runs, trials = load(first_run)
    learner, results = Learner(trials, load_recipe()), {}
    for number, run in enumerate(runs):
        fit, test = learner.fit(np.flatnonzero(trials.run != number)), trials.take(trials.run == number)
        model = fit.model.with_arrays(drift_limits=drift_limits(learner, fit))
        for name, signal in (("undisturbed", run), ("drifted", drifted(run, 3 * int(first_run.name[1:4]) + number))):
            for adapt in (False, True):
                label = f"{name}, adaptation {'on' if adapt else 'off'} (AUC, accuracy)"
                results.setdefault(label, []).append(streamed(model, signal, test, adapt=adapt))
        for dead in ("C5", "C3"):
            results.setdefault(f"without {dead} (AUC, accuracy)", []).append(streamed(model, run, test, without=[dead]))
    return results


def prior(first_run: Path, everyone: dict[Path, Trials]) -> dict[str, list]:
    """The prior holds everyone else. The person gives a run's first five trials of each hand, or only its signal."""
    recipe, results = load_recipe(), {}
    pooled = pool_trials([trials for path, trials in everyone.items() if path != first_run], recipe)
    transfer = Transfer(Learner(pooled, recipe).fit(np.arange(len(pooled))).model, "prior")
    runs, trials = load(first_run)
    for number, run in enumerate(runs):
        own = np.flatnonzero(trials.run == number)
        ten = trials.take(np.sort(np.concatenate([own[trials.hands[own] == hand][:5] for hand in (0, 1)])))
        unlabelled = cut_trials([replace(run, events=[])], ReadOptions(), recipe, need_cues=False)
        for label, given, start in (
            ("10 trials, from nothing", ten, None),
            ("10 trials, from the prior", ten, transfer),
            ("no labels, from the prior", unlabelled, transfer),
        ):
            fit = Learner(given, recipe, start).fit(np.arange(len(given)))
            results.setdefault(label, []).append(offline_auc(fit, trials, np.flatnonzero(trials.run != number)))
    return results


def chance(first_run: Path) -> dict[str, list]:
    """How often calibration is fooled by labels that mean nothing."""
    _, trials = load(first_run)
    trials, results = trials.take(trials.run < 2), []
    for seed in range(SHUFFLES):
        hands = np.random.default_rng([seed, int(first_run.name[1:4])]).permutation(trials.hands)
        model = run_calibration(replace(trials, hands=hands), load_recipe(), "default").model
        results.append((model.auc, model.usable))
    return {"labels shuffled (AUC, share called usable)": results}


def luck(first_run: Path) -> dict[str, list]:
    """How far each recipe's AUC moves with a change that should not matter."""
    _, trials = load(first_run)
    results: dict[str, list] = {}
    for name, noise_sd in itertools.product(RECIPES, (1.97, 1.98, 1.99, 2.0, 2.01, 2.02, 2.03)):
        learner = Learner(trials, load_recipe(name, {"bursts": {"noise_sd": noise_sd}}))
        results[f"{name}, bursts.noise_sd = {noise_sd}"] = [
            offline_auc(learner.fit(np.flatnonzero(trials.run != run)), trials, np.flatnonzero(trials.run == run))
            for run in range(3)
        ]
    return results


def compact(first_run: Path) -> Trials:
    """One person on the recipe's channels, which is all that a pool keeps."""
    _, trials = load(first_run)
    channels = list(load_recipe().channels.use)
    return replace(trials, signal=trials.signal[:, [trials.channels.index(c) for c in channels]], channels=channels)


def main() -> None:
    paths = first_runs(sys.argv[1])
    parts = {"ingredients": ingredients, "drift": drift, "prior": prior, "chance": chance, "luck": luck}
    for part in sys.argv[2:] or parts:
        more = [{path: compact(path) for path in paths}] if part == "prior" else []
        people = Parallel(-1)(delayed(parts[part])(path, *more) for path in paths)
        first = np.array([np.mean(next(iter(person.values())), axis=0) for person in people])
        for label in people[0]:
            means = np.array([np.mean(person[label], axis=0) for person in people])
            error = (means - first).std(axis=0, ddof=1) / np.sqrt(len(means))
            print(
                f"{label:<58}{means.mean(axis=0).round(3)}  SE of the difference from the first: {error.round(3)}",
                flush=True,
            )


if __name__ == "__main__":
    main()
