"""Two classes of one person's trials, with the folds and time windows that every method shares."""

import numpy as np
from sklearn.model_selection import RepeatedStratifiedKFold

from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import Trials

from .metrics import accuracy, auc, itr, lda_scores
from .plan import Plan, Prediction, Row

SLIDING_S = 1.0
BEFORE_CUE_S = 2.5  # long enough to hold the rebound that follows the trial before
BEFORE_CUE = -1  # the position of that window among the others


class Comparison:
    """`labels` are 0 and 1, and `days` numbers each trial's day. `recordings` names the runs.

    A window runs from `since` to `until`, in seconds from the cue, and from `starts` to `ends` in samples. The growing
    windows come first, then the sliding ones, and last the one before the cue.
    """

    def __init__(self, trials: Trials, days: np.ndarray, recordings: list[str], plan: Plan) -> None:
        self.trials, self.labels, self.days, self.plan = trials, trials.labels, days, plan
        self.name, self._recordings = " / ".join(trials.classes), recordings
        settings = plan.settings
        splitter = RepeatedStratifiedKFold(
            n_splits=settings.folds, n_repeats=settings.repeats, random_state=settings.seed
        )
        self.folds = list(splitter.split(self.labels, self.labels))

        growing = np.arange(1, trials.task_s / settings.growing_step_s + 1e-6) * settings.growing_step_s
        sliding = np.arange(trials.task_s / settings.sliding_step_s + 1e-6) * settings.sliding_step_s
        self.kinds = np.array(["growing"] * len(growing) + ["sliding"] * len(sliding) + ["before_cue"])
        self.until: np.ndarray = np.concatenate([growing, sliding, [0.0]]).round(3)
        self.since = np.concatenate([np.zeros(len(growing)), sliding - SLIDING_S, [-BEFORE_CUE_S]])
        self.starts, self.ends = trials.at(self.since), trials.at(self.until)
        self.whole_task = len(growing) - 1  # the position of the longest growing window
        self.fixed = int(np.abs(growing - settings.fixed_time_s).argmin())  # the one that ends at the fixed time

        # Filters are fitted on the part of the task that the recipe `paper` trains on.
        self.paper = load_recipe("paper", {"seed": settings.seed})
        self.training_s = self.paper.training_span(trials.task_s)

    def classify(self, features: np.ndarray, training: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Return the test trials' scores, (trials, windows), from all trials' `features`, (trials, windows, n).

        Each window has its own LDA, but the one before the cue is read by that of the fixed time: the question there is
        whether what was learnt about the task also answers before it.
        """
        known = features[training]
        known[:, BEFORE_CUE] = known[:, self.fixed]
        return lda_scores(known, self.labels[training], features[test], self.plan.settings.shrinkage)

    def predictions(self, method: str, scores: list[np.ndarray]) -> list[Prediction]:
        """Return a row for each test trial of each fold."""
        trials, rows = self.trials, []
        for number, (fold, (_, test)) in enumerate(zip(scores, self.folds, strict=True)):
            repeat, place = divmod(number, self.plan.settings.folds)
            for trial, score in zip(test.tolist(), fold[:, self.fixed].tolist(), strict=True):
                where = trial + 1, self._recordings[trials.run[trial]], float(trials.onset[trial])
                task, predicted = trials.classes[self.labels[trial]], trials.classes[score > 0]
                rows.append(Prediction(method, self.name, repeat + 1, place + 1, *where, task, predicted, score))
        return rows

    def curves(self, method: str, scores: list[np.ndarray]) -> list[Row]:
        """Return AUC, accuracy and ITR by window, from each fold's test scores, (trials, windows)."""
        folds = [(fold, self.labels[test]) for fold, (_, test) in zip(scores, self.folds, strict=True)]
        correct = np.mean([accuracy(*fold) for fold in folds], axis=0)
        # As published, a sliding window's time runs from the start of the baseline.
        seconds = np.where(self.kinds == "growing", self.until, self.until + SLIDING_S)
        metrics = {
            "auc": np.mean([auc(*fold) for fold in folds], axis=0),
            "accuracy": correct,
            "itr": itr(correct, seconds),
        }
        changes = np.diff(self.labels)[np.diff(self.trials.run) == 0] != 0
        facts = {"trials": len(self.labels), "cue_changes": changes.sum() / max(len(changes), 1)}
        return [Row("data", method, fact, np.nan, float(value)) for fact, value in facts.items()] + [
            Row(str(kind), method, metric, float(time), float(value))
            for metric, values in metrics.items()
            for kind, time, value in zip(self.kinds, self.until, values, strict=True)
            if kind != "before_cue" or metric == "auc"
        ]
