"""Cross-validation: held-out trials go through the daemon's own scorer."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from sklearn.model_selection import GroupKFold, StratifiedKFold

from bci_online.engine.scorer import Scorer, block_sizes
from bci_online.model.model import Model
from bci_online.numerics.lanes import WIDTH, padded

from ..progress import Progress, silent
from ..threads import each
from ..trials import LEAD_S, Trials
from .learner import Fit, Learner
from .windows import at_rest

FEWEST_PER_HAND = 5
Folds = list[tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Traces:
    """Log-odds of both heads, (trials, hops, 2), for windows that end at `times` from the cue; NaN without signal."""

    odds: np.ndarray
    times: np.ndarray
    task: np.ndarray  # (hops,): windows like those trained on
    rest: np.ndarray  # (trials, hops)

    def trial_scores(self) -> np.ndarray:
        return self.odds[:, self.task, 0].mean(axis=1)


def make_folds(trials: Trials, n_folds: int, seed: int) -> Folds:
    """Whole trials, or whole people in a pool. None if there are too few labelled trials."""
    fewest = min((trials.hands == hand).sum() for hand in (0, 1))
    people = len(set(trials.person))
    if people > 1:
        return list(GroupKFold(min(n_folds, people)).split(trials.hands, groups=trials.person))
    if fewest < FEWEST_PER_HAND:
        return []
    return list(
        StratifiedKFold(min(n_folds, fewest), shuffle=True, random_state=seed).split(trials.hands, trials.hands)
    )


def score_trials(model: Model, trials: Trials, columns: list[int], which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times, and log-odds (trials, hops, 2), as the decoder gives them without adaptation."""
    scorer, sizes = Scorer(model, [], adapt=False), block_sizes(model)
    edges = np.cumsum([0, *sizes * int((LEAD_S + trials.task_s) / model.manifest.timing.window_s + 1)])
    edges = edges[edges <= trials.at(trials.task_s) + 1].tolist()
    odds = np.full((len(which), len(edges) - 1, 2), np.nan)
    signal = padded((trials.signal.shape[2] + WIDTH, len(columns)), np.float32)
    for out, trial in zip(odds, which, strict=True):
        signal[:-WIDTH, : len(columns)] = trials.signal[trial, columns].T
        first = int(np.searchsorted(edges, trials.at(-trials.lead[trial])))
        for hop in range(first, len(out)):
            full = hop - first + 1 >= len(sizes)
            count, slot = edges[hop + 1] - edges[hop], hop % len(sizes)
            if scored := scorer.process(signal[edges[hop] :], count, slot, hop == first, float(full)):
                out[hop] = scored
    return (np.array(edges[1:]) - trials.at(0)) / trials.rate, odds


def cross_validate(learner: Learner, folds: Folds, progress: Progress = silent) -> tuple[Fit, Traces | None]:
    """The fit to all trials, and the held-out scores. Each fold refits everything, from the rejection threshold on."""
    trials, window_s = learner.trials, learner.recipe.timing.window_s

    def work(fold: tuple[np.ndarray, np.ndarray]) -> tuple[Fit, np.ndarray, np.ndarray]:
        fit = learner.fit(fold[0])
        return fit, *score_trials(fit.model.with_arrays(slope=np.ones(2)), trials, fit.columns, fold[1])

    everything = np.arange(len(trials))
    if not learner.transfer:
        learner.catalogue.bursts(everything)  # its own stage, on all cores
    (fit, times, _), *parts = each(work, [(everything, everything[:0]), *folds], "Cross-validating", progress)
    if not parts:
        return fit, None
    odds = np.concatenate([odds for *_, odds in parts])[np.argsort(np.concatenate([test for _, test in folds]))]
    task = (times >= learner.windows.task_from) & np.isfinite(odds[..., 0]).all(axis=0)
    return fit, Traces(odds, times, task, at_rest(times, window_s, trials) & np.isfinite(odds[..., 0]))


def fit_slope(positive: np.ndarray, negative: np.ndarray, n_trials: int) -> float:
    """The factor that turns held-out scores into honest log-odds (Platt scaling, through the origin).

    Targets are softened by the number of trials, and the slope stays positive so that a model at chance says 0.5.
    """
    target = (n_trials / 2 + 1) / (n_trials / 2 + 2)

    def loss(slope: float) -> float:
        margins = (slope * positive, -slope * negative)
        return sum(float(np.mean(np.logaddexp(0, m) - target * m)) for m in margins)

    spread = max(float(np.concatenate([positive, negative]).std()), 1e-9)
    return float(minimize_scalar(loss, bounds=(0.05 / spread, 20 / spread), method="bounded").x)
