"""How much each expert counts. They earn their shares on trials that they had not learnt from."""

from dataclasses import dataclass

import numpy as np

from ..model.manifest import Manifest
from ..model.parts import ACTIVE, START, Experts, Record, distinctness
from .chance import class_pairs
from .record import Windows

FEWEST_TRIALS = 4  # of each class
SHARE_TRIALS = 80  # at this many trials, the record and the recipe's shares count alike, if they roughly agree
SLOPE_TRIALS = 8  # likewise for the slope and USUAL_SPREAD
COUPLING = 1.0  # what Bayes' rule gives if each class is a Gaussian
USUAL_SPREAD = 0.8  # of one window's log-odds


@dataclass(frozen=True)
class Blend:
    """A head is the sum over the experts of `shares`, (experts, heads), times their scores, plus `offset`."""

    shares: np.ndarray
    offset: np.ndarray
    coupling: float = 0.0  # as in Readout

    def heads(self, by_expert: np.ndarray) -> np.ndarray:
        heads = np.einsum("neh,eh->nh", by_expert, self.shares) + self.offset
        heads[:, ACTIVE] += self.coupling * distinctness(heads)
        return heads


def earn_blend(manifest: Manifest, experts: Experts, record: Record | None) -> Blend:
    """The recipe's shares, moved towards what the record supports and scaled to give honest probabilities."""
    given = [*(entry.share for entry in manifest.views), manifest.learning.start_share]
    shares, offset = experts.scale * np.array(given)[:, None], np.zeros(len(manifest.tasks) + 1)
    shares[START, ACTIVE] = manifest.learning.start_rest_share
    if record is None or not manifest.learning.calibrate:
        return Blend(shares, offset)

    windows, scores = Windows(record), record.by_expert
    by_task = [windows.trial_means(scores, hops) for hops in windows.of_task]
    if len(by_task) > 1 and min(map(len, by_task)) >= FEWEST_TRIALS:
        earned = _earn_shares(list(class_pairs(by_task).values()), shares[:, 0])
        heads = earned @ scores[windows.any_task][..., :ACTIVE]
        slope = fit_slope(heads, windows.label[windows.any_task], sum(map(len, by_task)))
        shares[:, :ACTIVE] = slope * earned[:, None]

    # Against rest, the tasks' distinctness is one more expert. It comes first, since only the last may be reversed.
    active = np.c_[distinctness(Blend(shares, offset).heads(scores)), scores[..., ACTIVE]]
    at_rest, at_task = (windows.trial_means(active, hops) for hops in (windows.rest, windows.any_task))
    if min(len(at_rest), len(at_task)) < FEWEST_TRIALS:
        return Blend(shares, offset)
    earned = _earn_shares([(at_rest, at_task)], np.r_[COUPLING, shares[:, ACTIVE]])
    midpoint = earned @ (at_rest.mean(axis=0) + at_task.mean(axis=0)) / 2
    shown = windows.rest | windows.any_task
    odds = active[shown] @ earned - midpoint
    slope = fit_slope(np.c_[-odds, odds] / 2, windows.any_task[shown].astype(int), len(at_rest) + len(at_task))
    shares[:, ACTIVE], offset[ACTIVE] = slope * earned[1:], -slope * midpoint
    return Blend(shares, offset, slope * earned[0])


def _earn_shares(pairs: list[tuple[np.ndarray, np.ndarray]], given: np.ndarray) -> np.ndarray:
    """Each pair holds the experts' scores, (trials, experts), for a class that should score low and one that high."""
    difference = np.mean([high.mean(axis=0) - low.mean(axis=0) for low, high in pairs], axis=0)
    scatter = np.concatenate([scores - scores.mean(axis=0) for pair in pairs for scores in pair])
    n_trials = np.mean([4 * len(low) * len(high) / (len(low) + len(high)) for low, high in pairs])
    covariance = scatter.T @ scatter / (len(scatter) - 2 * len(pairs))
    covariance += np.diag(np.diag(covariance)) * 3 / n_trials
    variance = given @ covariance @ given
    if variance < 1e-18:
        return given
    # The best shares for the record. Only the starting weights can be the wrong way round.
    counted = (np.diag(covariance) > 1e-12) & (given > 0)
    while True:
        best = np.zeros(len(given))
        best[counted] = np.linalg.solve(covariance[np.ix_(counted, counted)], difference[counted])
        if (best[:START] >= 0).all():
            break
        counted[:START] &= best[:START] >= 0
    expected = given * max(given @ difference / variance, 0.5 / np.sqrt(variance))
    # Chance alone makes this chi-square about 1 for each expert. What exceeds that is believed (James and Stein 1961).
    disagreement = n_trials / 4 * (best - expected) @ covariance @ (best - expected)
    trust = max(n_trials / (n_trials + SHARE_TRIALS), 1 - len(given) / max(disagreement, 1e-12))
    return trust * best + (1 - trust) * expected


def fit_slope(heads: np.ndarray, labels: np.ndarray, n_trials: int) -> float:
    """The factor that turns scores, (windows, classes), into honest log-probabilities (Platt scaling).

    Targets are softened by the number of trials. The slope stays positive, so a model at chance says "unsure".
    """
    n_classes, heads = heads.shape[1], heads - heads.mean(axis=1, keepdims=True)
    spread = 2 * float(heads.std())
    if spread < 1e-9:
        return 1.0
    weights = 1 / np.bincount(labels)[labels]
    doubt = n_classes / (n_trials / n_classes + 2) / (2 * (n_classes - 1))
    wanted = weights @ ((1 - doubt) * heads[np.arange(len(heads)), labels])
    slope = least = 0.05 / spread
    for _ in range(12):  # Newton's method, which approaches from below
        chances = np.exp(slope * (heads - heads.max(axis=1, keepdims=True)))
        chances /= chances.sum(axis=1, keepdims=True)
        mean = (chances * heads).sum(axis=1)
        curvature = weights @ ((chances * heads**2).sum(axis=1) - mean**2)
        slope = float(np.clip(slope + (wanted - weights @ mean) / max(curvature, 1e-12), least, 20 / spread))
    return (n_trials * slope + SLOPE_TRIALS * USUAL_SPREAD / spread) / (n_trials + SLOPE_TRIALS)
