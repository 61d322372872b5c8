"""How much each expert counts. They earn their shares on trials that they had not learnt from."""

from dataclasses import dataclass, replace

import numpy as np

from ..model.manifest import Manifest
from ..model.model import Model
from ..model.parts import (
    ACTIVE,
    HOLD_ONLY,
    PHASE_SHARES,
    START,
    Experts,
    Record,
    distinctness,
    phase_evidence,
    usual_phase_shares,
)
from .chance import class_pairs
from .record import Windows

FEWEST_TRIALS = 4  # of each class
SHARE_TRIALS = 80  # at this many trials, the record and the recipe's shares count alike, if they roughly agree
SLOPE_TRIALS = 8  # likewise for the slope and USUAL_SPREAD
COUPLING = 1.0  # what Bayes' rule gives if each class is a Gaussian
USUAL_SPREAD = 0.8  # of one window's log-odds
TRIAL_SPREAD = 1.3  # likewise of a whole trial's
UNEVEN_ROOM = 0.3  # the most by which the classes may differ in the share of a phase's windows that they have


@dataclass(frozen=True)
class Blend:
    """A head is the sum over the experts of `shares`, (experts, heads), times their scores.

    All phases blend their experts alike, and the hold adds `offset`. The other fields are as in Readout.
    """

    shares: np.ndarray
    offset: np.ndarray
    coupling: float
    phase_shares: np.ndarray
    trial_bias: np.ndarray

    def heads(self, by_expert: np.ndarray) -> np.ndarray:
        """Return the heads that steer, from the hold's experts' scores, (hops, experts, heads)."""
        heads = np.einsum("neh,eh->nh", by_expert, self.shares) + self.offset
        heads[:, ACTIVE] += self.coupling * distinctness(heads)
        return heads

    def by_phase(self, scores: np.ndarray) -> np.ndarray:
        """Blend scores, (..., phases, experts, heads), into heads, (..., phases, heads), without the coupling."""
        return np.einsum("...eh,eh->...h", scores, self.shares) + np.outer(HOLD_ONLY, self.offset)

    def own_phases(self, record: Record) -> np.ndarray:
        """Return each phase's mean heads under its own weights, (trials, phases, heads)."""
        return self.by_phase(np.einsum("tppeh->tpeh", record.by_phase))

    def rescored(self, record: Record) -> Record:
        """Return the record as it would be if this blend had been in use."""
        means = self.own_phases(record)
        whole = (self.phase_shares * phase_evidence(means, record.seen, self.coupling)).sum(axis=1) + self.trial_bias
        return replace(record, heads=self.heads(record.by_expert), phase_heads=means, whole=whole)


def phase_heads(model: Model) -> np.ndarray:
    """Return today's heads for the record's trials, (trials, phase of the windows, phase of the weights, heads)."""
    if not (model.experts and model.record):
        raise ValueError("The model has no record of trials.")
    return earn_blend(model.manifest, model.experts, model.record).by_phase(model.record.by_phase)


def earn_blend(manifest: Manifest, experts: Experts, record: Record | None) -> Blend:
    """Return the recipe's shares, moved towards what the record supports and scaled to give honest probabilities."""
    given, n_tasks = [*(entry.share for entry in manifest.views), manifest.learning.start_share], len(manifest.tasks)
    shares, zeros = experts.scale * np.array(given)[:, None], np.zeros(n_tasks + 1)
    shares[START, ACTIVE] = manifest.learning.start_rest_share
    if not manifest.learning.calibrate:
        return Blend(shares, zeros, 0.0, np.outer(HOLD_ONLY, zeros + 1), zeros)
    blend = Blend(shares, zeros, 0.0, usual_phase_shares(n_tasks), zeros)
    return _earn_phases(_earn_experts(blend, record), record) if record else blend


def _earn_phases(blend: Blend, record: Record) -> Blend:
    evidence = phase_evidence(blend.own_phases(record), record.seen, blend.coupling)
    shares, bias = blend.phase_shares.copy(), blend.trial_bias.copy()
    labels, n_tasks = record.labels.astype(int), len(bias) - 1
    by_task, is_task = [evidence[labels == task] for task in range(n_tasks)], labels < n_tasks
    if n_tasks > 1 and min(map(len, by_task)) >= FEWEST_TRIALS:
        given = _fair_shares([record.seen[labels == task] for task in range(n_tasks)])
        earned = _earn_shares(list(class_pairs(by_task).values()), given, last_may_reverse=False)
        heads = earned @ evidence[is_task, :, :ACTIVE]
        shares[:, :ACTIVE] = fit_slope(heads, labels[is_task], len(heads), TRIAL_SPREAD) * earned[:, None]
    at_rest, at_task = evidence[~is_task, :, ACTIVE], evidence[is_task, :, ACTIVE]
    if min(len(at_rest), len(at_task)) >= FEWEST_TRIALS:
        given = _fair_shares([record.seen[~is_task], record.seen[is_task]])
        earned = _earn_shares([(at_rest, at_task)], given, last_may_reverse=False)
        midpoint = earned @ (at_rest.mean(axis=0) + at_task.mean(axis=0)) / 2
        odds = evidence[..., ACTIVE] @ earned - midpoint
        slope = fit_slope(np.c_[-odds, odds] / 2, is_task.astype(int), len(odds), TRIAL_SPREAD)
        shares[:, ACTIVE], bias[ACTIVE] = slope * earned, -slope * midpoint
    return replace(blend, phase_shares=shares, trial_bias=bias)


def _fair_shares(seen: list[np.ndarray]) -> np.ndarray:
    """Leave out a phase that the protocol gives one class more room for, since that alone would give the class away."""
    unfair = np.ptp([trials.mean(axis=0) for trials in seen], axis=0) > UNEVEN_ROOM
    return PHASE_SHARES * np.maximum(~unfair, HOLD_ONLY)


def _earn_experts(blend: Blend, record: Record) -> Blend:
    shares, offset = blend.shares.copy(), blend.offset.copy()
    windows, scores = Windows(record), record.by_expert
    by_task = [windows.trial_means(scores, hops) for hops in windows.of_task]
    if len(by_task) > 1 and min(map(len, by_task)) >= FEWEST_TRIALS:
        earned = _earn_shares(list(class_pairs(by_task).values()), shares[:, 0])
        heads = earned @ scores[windows.any_task][..., :ACTIVE]
        slope = fit_slope(heads, windows.label[windows.any_task], sum(map(len, by_task)))
        shares[:, :ACTIVE] = slope * earned[:, None]

    # Against rest, the tasks' distinctness is one more expert. It comes first, since only the last may be reversed.
    blend = replace(blend, shares=shares)
    active = np.c_[distinctness(blend.heads(scores)), scores[..., ACTIVE]]
    at_rest, at_task = (windows.trial_means(active, hops) for hops in (windows.rest, windows.any_task))
    if min(len(at_rest), len(at_task)) < FEWEST_TRIALS:
        return blend
    earned = _earn_shares([(at_rest, at_task)], np.r_[COUPLING, shares[:, ACTIVE]])
    midpoint = earned @ (at_rest.mean(axis=0) + at_task.mean(axis=0)) / 2
    shown = windows.rest | windows.any_task
    odds = active[shown] @ earned - midpoint
    slope = fit_slope(np.c_[-odds, odds] / 2, windows.any_task[shown].astype(int), len(at_rest) + len(at_task))
    shares[:, ACTIVE], offset[ACTIVE] = slope * earned[1:], -slope * midpoint
    return replace(blend, shares=shares, offset=offset, coupling=slope * earned[0])


def _earn_shares(
    pairs: list[tuple[np.ndarray, np.ndarray]], given: np.ndarray, last_may_reverse: bool = True
) -> np.ndarray:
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
    forward = slice(START if last_may_reverse else None)
    while True:
        best = np.zeros(len(given))
        best[counted] = np.linalg.solve(covariance[np.ix_(counted, counted)], difference[counted])
        if (best[forward] >= 0).all():
            break
        counted[forward] &= best[forward] >= 0
    expected = given * max(given @ difference / variance, 0.5 / np.sqrt(variance))
    # Chance alone makes this chi-square about 1 for each expert. What exceeds that is believed (James and Stein 1961).
    disagreement = n_trials / 4 * (best - expected) @ covariance @ (best - expected)
    trust = max(n_trials / (n_trials + SHARE_TRIALS), 1 - len(given) / max(disagreement, 1e-12))
    return trust * best + (1 - trust) * expected


def fit_slope(heads: np.ndarray, labels: np.ndarray, n_trials: int, usual_spread: float = USUAL_SPREAD) -> float:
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
    return (n_trials * slope + SLOPE_TRIALS * usual_spread / spread) / (n_trials + SLOPE_TRIALS)
