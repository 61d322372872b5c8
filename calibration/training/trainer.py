"""Fits a model to any subset of a person's trials. Nothing of the other trials reaches it."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bci_online.cues.events import Cue
from bci_online.learning.thresholds import typical_threshold
from bci_online.learning.trial_features import (
    LEAD_S,
    REBOUND_S,
    REST_SETTLE_S,
    STEP_S,
    TrialFeatures,
    make_trial_features,
)
from bci_online.learning.update import add_trials, fit_readout
from bci_online.model.manifest import CommandRule, Learning, Manifest, ViewEntry
from bci_online.model.model import Model
from bci_online.model.parts import ACTIVE, Baseline, Readout
from bci_online.starter.model import REST_SHRINKAGE
from bci_online.starter.population import Population, packaged_population
from bci_online.views import View
from bci_online.views.anatomy import Anatomy

from ..bursts.rejection import autoreject_keeps
from ..montage import model_columns
from ..progress import Progress, silent
from ..recipe import Recipe
from ..threads import parallel_map
from ..trials import UNLABELLED, Trials
from ..views import fitter_class
from ..views.fitter import Fitted, Givens, Training
from .baseline import TrialLevels
from .confounds import muscle_channels, muscle_features
from .features import run_features, window_ends
from .transfer import Transfer

MANY_TRIALS = 150  # beyond which half as many windows do
LONGEST_STREAK = 10  # trials of one class in a row; a running mean would take more for the centre

Features = list[list[np.ndarray]]  # by view and by run: (hops, features)


@dataclass(frozen=True)
class Fit:
    """A model, not yet validated, and what went into it."""

    model: Model
    columns: list[int]  # of the trials' channels
    kept: np.ndarray  # trial numbers
    rejected: dict[str, int]  # how many others, by the reason
    views: list[Fitted]
    muscle: list[str]  # channels left out
    features: Features


class Trainer:
    """One set of trials and one recipe. Its fits share whatever does not depend on the choice of trials."""

    def __init__(
        self,
        trials: Trials,
        recipe: Recipe,
        transfer: Transfer | None = None,
        progress: Progress = silent,
        population: Population | None = None,
        kernels: np.ndarray | None = None,
    ) -> None:
        self.trials, self.recipe, self.transfer = trials, recipe, transfer
        self._prior = transfer.model if transfer and transfer.is_prior else None
        self._fixed_columns = transfer.columns(trials, recipe) if transfer else None
        example = trials.signal[0, :, trials.span(-1, 0)]
        self._columns = self._fixed_columns or model_columns(trials.channels, trials.hand_columns, recipe, example)
        self._population = (
            (population or packaged_population()) if recipe.prior.population and not self._prior else None
        )
        givens = Givens(transfer, self._population, kernels, progress)
        self._fitters = [fitter_class(view.kind)(trials, recipe, givens) for view in recipe.views]
        self._levels = TrialLevels(trials, self._columns)
        self.recentres = recipe.adaptation.enabled and _classes_are_mixed(trials)
        self._window_ends = [window_ends(run, recipe.timing) for run in trials.runs]
        self._shared_features: dict[bytes, list[np.ndarray]] = {}
        self._lock = threading.Lock()

    @cached_property
    def muscle_features(self) -> np.ndarray:
        return muscle_features(self.trials)

    def prepare(self) -> None:
        for fitter in self._fitters:
            fitter.prepare()

    def fit(self, training_trials: np.ndarray) -> Fit:
        """Fit a model to the trials with these numbers, and to the cued rest beside them."""
        trials, kept = self.trials, self._accepted(training_trials)
        columns = self._without_muscle(kept)
        channels = [trials.channels[column] for column in columns]
        baseline = self._levels.baseline(kept, columns)
        training = Training(kept, columns, channels, Anatomy(channels, trials.c3, trials.c4), baseline.covariance)
        by_fitter = [fitter.fit(training) for fitter in self._fitters]
        fitted = [view for views in by_fitter for view in views]
        shares = [chosen.share for chosen, views in zip(self.recipe.views, by_fitter, strict=True) for _ in views]
        features = [self._features(each.view, columns) for each in fitted]
        model = self._untaught(fitted, shares, channels, baseline)
        problems = np.array([self.trial_features(model, features, *trials.period(trial)).problem for trial in kept])
        rejected = {
            "rejected by autoreject": len(training_trials) - len(kept),
            "unsteady signal": (problems != "").sum(),
        }
        kept = kept[problems == ""]
        if self._prior:  # its bias is for another person, or another day
            examples = list(self.sound_trials(model, features, kept))
            seen = np.array([example.seen for example in examples])
            sums = np.einsum("tp,tpf->pf", seen, np.array([example.phases for example in examples]))
            bias = -np.einsum("phf,pf->ph", model.readout.phase_weights, sums / seen.sum(axis=0).clip(1e-9)[:, None])
            model = replace(model, readout=replace(model.readout, phase_bias=bias))
        labelled = kept[trials.labels[kept] != UNLABELLED]
        step_s = 2 * STEP_S if len(trials) > MANY_TRIALS else STEP_S
        model = fit_readout(add_trials(model, self.sound_trials(model, features, labelled), step_s), None)
        muscle = [trials.channels[column] for column in self._columns if column not in columns]
        return Fit(model, columns, kept, {why: int(n) for why, n in rejected.items() if n}, fitted, muscle, features)

    def sound_trials(self, model: Model, features: Features, numbers: np.ndarray) -> Iterator[TrialFeatures]:
        """Yield the sound ones among these trials and the cued rest beside them, in the order of time."""
        periods = self.trials.periods(numbers, with_rest=model.manifest.learning.rest)
        examples = (self.trial_features(model, features, run, cue) for run, cue in periods)
        return (example for example in examples if not example.problem)

    def trial_features(self, model: Model, features: Features, run: int, cue: Cue) -> TrialFeatures:
        ends, start = self._window_ends[run], cue.onset + self.recipe.timing.hop_s / 2
        seconds, pause_s = self.trials.extent(run, cue)
        stop = start + seconds + min(pause_s, REBOUND_S)
        rows = slice(*np.searchsorted(ends, [start - min(cue.free_s, LEAD_S + cue.preview_s), stop]))
        times = ends[rows] - cue.onset
        joined = np.hstack([by_run[run][rows] for by_run in features])
        joined[np.isnan(joined).any(axis=1)] = np.nan
        return make_trial_features(model.manifest, cue.task, times, joined, seconds, cue.rest_s, cue.preview_s)

    def _accepted(self, training: np.ndarray) -> np.ndarray:
        """Return the training trials that autoreject keeps, if the recipe uses it."""
        trials, recipe = self.trials, self.recipe
        if not recipe.cleaning.autoreject:
            return training
        epochs = trials.signal[..., trials.span(-recipe.trials.baseline_s, trials.task_s)][training][:, self._columns]
        return training[autoreject_keeps(epochs, trials.labels[training], trials.rate, recipe.seed)]

    def _without_muscle(self, kept: np.ndarray) -> list[int]:
        if not self.recipe.channels.drop_muscle or self._fixed_columns:
            return self._columns
        is_muscle = muscle_channels(self.muscle_features[kept][:, self._columns], self.trials.labels[kept])
        return [
            c for c, drop in zip(self._columns, is_muscle, strict=True) if not drop or c in self.trials.hand_columns
        ]

    def _features(self, view: View, columns: list[int]) -> list[np.ndarray]:
        """Return each run's features. A view that re-centres forgets its fitted centre, so folds often share them."""
        timing, runs = self.recipe.timing, self.trials.runs
        if not self.recentres:
            return self._on_each_persons_mean([run_features(view, run, columns, timing, None) for run in runs])
        view = view.centred_on(None)
        key = np.concatenate([columns, *(array.ravel() for array in view.named().values())]).tobytes()
        with self._lock:
            if key not in self._shared_features:
                self._shared_features[key] = parallel_map(
                    lambda run: run_features(view, run, columns, timing, self.recipe.adaptation), runs
                )
        return self._shared_features[key]

    def _on_each_persons_mean(self, features: list[np.ndarray]) -> list[np.ndarray]:
        people = {run.person for run in self.trials.runs}
        for person in people if len(people) > 1 else ():
            own = [values for values, run in zip(features, self.trials.runs, strict=True) if run.person == person]
            mean = np.nanmean(np.concatenate(own), axis=0)
            for values in own:
                values -= mean
        return features

    def _untaught(self, fitted: list[Fitted], shares: list[float], channels: list[str], baseline: Baseline) -> Model:
        """Return a model whose readout is the starting weights."""
        trials, recipe, prior = self.trials, self.recipe, self._prior
        start = Readout.side_by_side(
            [each.start or Readout.blank(len(trials.tasks), each.view.n_features) for each in fitted]
        )
        learning = Learning.from_recipe(recipe.model_dump(), trials.task_s, self._population is not None)
        paused = np.median(trials.rest_s) > recipe.timing.window_s + REST_SETTLE_S
        if len(trials.tasks) == 1:  # a switch is nothing without rest
            learning = learning.model_copy(update={"rest": True})
        elif self._population and not (trials.cued_rest or paused):
            learning = learning.model_copy(update={"start_rest_share": REST_SHRINKAGE})  # as in the starter
        if not learning.rest:
            start.phase_weights[:, ACTIVE], start.phase_bias[:, ACTIVE] = 0, 0
        threshold = typical_threshold(len(trials.tasks)) if learning.rest else recipe.commands.threshold
        if prior and prior.manifest.knows_rest == learning.rest:
            threshold = prior.manifest.commands.threshold
        manifest = Manifest(
            channels=channels,
            recorded_channels=trials.recorded_channels,
            c3=trials.c3,
            c4=trials.c4,
            rate=trials.rate,
            people=len(set(trials.person)),
            tasks=trials.tasks,
            views=tuple(
                ViewEntry(
                    kind=each.view.kind,
                    ridge=recipe.prior.ridge if prior else each.ridge,
                    share=share / max(shares),
                    level_noise=each.level_noise,
                )
                for each, share in zip(fitted, shares, strict=True)
            ),
            learning=learning,
            timing=recipe.timing,
            commands=CommandRule(
                threshold=threshold, smoothing_s=recipe.commands.smoothing_s, refractory_s=recipe.commands.refractory_s
            ),
            adaptation=recipe.adaptation,
            knows_rest=learning.rest,
            recipe="",
            settings=recipe.model_dump(mode="json"),
        )
        return Model(manifest, tuple(each.view for each in fitted), start, baseline)


def _classes_are_mixed(trials: Trials) -> bool:
    """Return whether a running mean lies between the classes. It does not with one task a run, or sorted epochs."""
    for run in np.unique(trials.run):
        labels = trials.labels[trials.run == run]
        streaks = np.diff(np.flatnonzero(np.r_[True, np.diff(labels) != 0, True]))
        lopsided = len(set(labels)) == 1 and len(labels) > 3
        if (lopsided or streaks.mean() > LONGEST_STREAK / 2 or streaks.max() > 2 * LONGEST_STREAK) and labels[
            0
        ] != UNLABELLED:
            return False
    return True
