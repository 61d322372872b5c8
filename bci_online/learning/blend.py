"""How much each expert and each phase counts in the readout, as earned on trials that they had not learnt from.

`model/parts.py` defines heads, experts and phases. The record holds the held-out scores.
"""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ..model.manifest import Manifest
from ..model.model import Model
from ..model.parts import (
    ACTIVE,
    HOLD,
    HOLD_ONLY,
    PHASES,
    START,
    Experts,
    HeldOutScores,
    distinctness,
    phase_evidence,
    usual_phase_shares,
)
from .chance import class_pairs, compare_with_chance
from .held_out import Windows

FEWEST_TRIALS = 4  # of each class
SHARE_TRIALS = 80  # at this many trials, the record and the recipe's shares count alike, if they roughly agree
SLOPE_TRIALS = 8  # likewise for the slope and USUAL_SPREAD
COUPLING = 1.0  # what Bayes' rule gives if each class is a Gaussian
USUAL_SPREAD = 0.8  # of the log-odds
UNEVEN_ROOM = 0.3  # the most by which the classes may differ in the share of a phase's windows that they have
REVERSED_AT = 0.2  # the p-value at which a fold is scored with the starting weights turned round

Pairs = list[tuple[np.ndarray, np.ndarray]]  # the experts' scores, (trials, experts), for a low and a high class


@dataclass(frozen=True)
class Blend:
    """A phase's head is the sum of its experts' scores times their `shares`, (phases, experts, heads), plus `offset`.

    The other fields are as in Readout.
    """

    shares: np.ndarray
    offset: np.ndarray
    coupling: float
    phase_shares: np.ndarray
    trial_bias: np.ndarray

    def heads(self, by_expert: np.ndarray) -> np.ndarray:
        """Return the heads that steer, from the hold's experts' scores, (hops, experts, heads)."""
        blending = np.concatenate([np.diag(expert) for expert in self.shares[HOLD]])
        heads = by_expert.reshape(-1, len(blending)) @ blending + self.offset[HOLD]
        heads[:, ACTIVE] += self.coupling * distinctness(heads)
        return heads

    def by_phase(self, scores: np.ndarray) -> np.ndarray:
        """Blend scores, (..., phases, experts, heads), into heads, (..., phases, heads), without the coupling."""
        return np.einsum("...peh,peh->...ph", scores, self.shares) + self.offset

    def own_phases(self, record: HeldOutScores) -> np.ndarray:
        """Return each phase's mean heads under its own weights, (trials, phases, heads)."""
        return self.by_phase(np.einsum("tppeh->tpeh", record.by_phase))

    def whole_trials(self, record: HeldOutScores) -> np.ndarray:
        """Return each whole trial's heads, (trials, heads)."""
        evidence = phase_evidence(self.own_phases(record), record.seen, self.coupling)
        return (self.phase_shares * evidence).sum(axis=1) + self.trial_bias


def phase_heads(model: Model) -> np.ndarray:
    """Return today's heads for the record's trials, (trials, phase of the windows, phase of the weights, heads)."""
    if not (model.experts and model.record):
        raise ValueError("The model has no record of trials.")
    return earn_blend(model.manifest, model.experts, model.record).by_phase(model.record.by_phase)


def earn_blend(manifest: Manifest, experts: Experts, record: HeldOutScores | None) -> Blend:
    """Return the recipe's shares, moved towards what the record supports and scaled to give honest probabilities."""
    given, n_tasks = [*(entry.share for entry in manifest.views), manifest.learning.start_share], len(manifest.tasks)
    shares, zeros = experts.scale * np.array(given)[:, None], np.zeros(n_tasks + 1)
    shares[START, ACTIVE] = manifest.learning.start_rest_share
    phase_shares = usual_phase_shares(n_tasks) if manifest.learning.calibrate else np.outer(HOLD_ONLY, zeros + 1)
    blend = Blend(np.array([shares] * len(PHASES)), np.zeros_like(phase_shares), 0.0, phase_shares, zeros)
    if record is None or not manifest.learning.calibrate:
        return blend
    blend = _earn_hold(blend, record, _earn_shares)
    if n_tasks > 1:
        blend = _earn_phases(blend, record, shares, against_rest=False)
    return _earn_phases(blend, record, shares, against_rest=True)


def score_fold(manifest: Manifest, experts: Experts, fold: HeldOutScores, others: HeldOutScores) -> HeldOutScores:
    """Return a fold's record with the scores by which a calibration is judged.

    The `others` were scored by models that had learnt this fold, so shares earned on them would favour whichever expert
    suits it by chance. They only scale the recipe's shares, and show which way round the starting weights are.
    """
    blend = scaled = earn_blend(manifest, experts, None)
    if manifest.learning.calibrate:
        starting = np.einsum("tpph,tp->th", others.by_phase[:, :, :, START], others.seen)
        by_task = [starting[others.labels == task] for task in range(len(manifest.tasks))]
        if len(by_task) > 1 and min(map(len, by_task)) >= FEWEST_TRIALS:
            turned = [(high, low) for low, high in class_pairs(by_task).values()]
            if compare_with_chance(turned, len(by_task))[1] < REVERSED_AT:
                blend.shares[:, START, :ACTIVE] *= -1
        scaled = _earn_hold(blend, others, _scale_shares)
    heads = scaled.heads(fold.by_expert)
    return replace(fold, heads=heads, phase_heads=blend.own_phases(fold), whole=blend.whole_trials(fold))


def _earn_hold(blend: Blend, record: HeldOutScores, earn: Callable[[Pairs, np.ndarray], np.ndarray]) -> Blend:
    """Earn the hold's shares, scaled for single windows. The other phases take them too, until they earn their own."""
    shares, offset = blend.shares.copy(), blend.offset.copy()
    windows, scores = Windows(record), record.by_expert
    by_task = [windows.trial_means(scores, hops) for hops in windows.of_task]
    tasks_known = len(by_task) > 1 and min(map(len, by_task)) >= FEWEST_TRIALS
    if tasks_known:
        earned = earn(list(class_pairs(by_task).values()), shares[HOLD, :, 0])
        heads = np.tensordot(scores[windows.any_task][..., :ACTIVE], earned, (1, 0))
        slope = fit_slope(heads, windows.label[windows.any_task], sum(map(len, by_task)))
        shares[..., :ACTIVE] = slope * earned[:, None]

    # Against rest, the tasks' distinctness is one more expert. It comes first, since only the last may be reversed.
    heads = replace(blend, shares=shares).heads(scores)
    active, coupling = np.c_[distinctness(heads), scores[..., ACTIVE]], 0.0
    at_rest, at_task = (windows.trial_means(active, hops) for hops in (windows.rest, windows.any_task))
    if min(len(at_rest), len(at_task)) >= FEWEST_TRIALS:
        earned = earn([(at_rest, at_task)], np.r_[COUPLING, shares[HOLD, :, ACTIVE]])
        midpoint = earned @ (at_rest.mean(axis=0) + at_task.mean(axis=0)) / 2
        shown = windows.rest | windows.any_task
        odds = active[shown] @ earned - midpoint
        slope = fit_slope(np.c_[-odds, odds] / 2, windows.any_task[shown].astype(int), len(at_rest) + len(at_task))
        shares[..., ACTIVE], offset[HOLD, ACTIVE], coupling = slope * earned[1:], -slope * midpoint, slope * earned[0]
    elif tasks_known:  # The record shows no rest, so take it to lie between the tasks and to vary as they do.
        like_rest = np.concatenate([heads[hops] - heads[hops].mean(axis=0) for hops in windows.of_task])
        midpoint = (at_task[:, 0].mean() + distinctness(like_rest).mean()) / 2
        offset[HOLD, ACTIVE], coupling = -COUPLING * midpoint, COUPLING
    return replace(blend, shares=shares, offset=offset, coupling=coupling)


def _earn_phases(blend: Blend, record: HeldOutScores, given: np.ndarray, against_rest: bool) -> Blend:
    """Earn what each phase adds to a whole trial's ACTIVE head, or else to its tasks' heads.

    Each phase is scaled to its own log-likelihood ratio, so one that tells little adds little. The phases are not
    independent, so their sum is scaled once more.
    """
    labels, n_tasks = record.labels.astype(int), len(blend.trial_bias) - 1
    if against_rest:
        heads, classes = slice(ACTIVE, None), [labels == n_tasks, labels < n_tasks]
    else:
        heads, classes = slice(ACTIVE), [labels == task for task in range(n_tasks)]
    if min(map(np.sum, classes)) < FEWEST_TRIALS:
        return blend

    def pairs(scores: np.ndarray, trials: list[np.ndarray]) -> Pairs:
        if against_rest:
            return [(scores[trials[0]][..., ACTIVE], scores[trials[1]][..., ACTIVE])]
        return list(class_pairs([scores[own] for own in trials]).values())

    blend = deepcopy(blend)
    for phase in range(len(PHASES)):
        seen = record.seen[:, phase]
        trials = [own & (seen > 0) for own in classes]
        if phase != HOLD and np.ptp([seen[own].mean() for own in classes]) > UNEVEN_ROOM:
            blend.phase_shares[phase, heads] = 0  # whether the trial had room for it would give the class away
        elif min(map(np.sum, trials)) >= FEWEST_TRIALS:
            if phase == HOLD:
                hold = phase_evidence(blend.own_phases(record), np.ones_like(record.seen), blend.coupling)[:, [HOLD]]
                compared = pairs(hold, trials)
                blend.phase_shares[phase, heads] = earned = _earn_shares(compared, np.ones(1)).clip(0)
            else:
                compared = pairs(record.by_phase[:, phase, phase], trials)
                earned = _earn_shares(compared, given[:, heads][:, 0])
                blend.shares[phase, :, heads], blend.phase_shares[phase, heads] = earned[:, None], 1
            if against_rest:
                midpoint = earned @ np.mean([scores.mean(axis=0) for scores in compared[0]], axis=0)
                (blend.trial_bias if phase == HOLD else blend.offset[phase])[ACTIVE] = -midpoint

    counted, whole = np.any(classes, axis=0), blend.whole_trials(record)[:, heads]
    odds = np.c_[-whole, whole] / 2 if against_rest else whole
    slope = fit_slope(odds[counted], np.argmax(classes, axis=0)[counted], counted.sum())
    blend.phase_shares[:, heads] *= slope
    blend.trial_bias[heads] *= slope
    return blend


def _moments(pairs: Pairs) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the difference of the classes' mean scores, their covariance, and the effective number of trials."""
    difference = np.mean([high.mean(axis=0) - low.mean(axis=0) for low, high in pairs], axis=0)
    scatter = np.concatenate([scores - scores.mean(axis=0) for pair in pairs for scores in pair])
    n_trials = float(np.mean([4 * len(low) * len(high) / (len(low) + len(high)) for low, high in pairs]))
    covariance = scatter.T @ scatter / (len(scatter) - 2 * len(pairs))
    return difference, covariance + np.diag(np.diag(covariance)) * 3 / n_trials, n_trials


def _scale_shares(pairs: Pairs, given: np.ndarray) -> np.ndarray:
    """Return the `given` shares, scaled to give log-likelihood ratios."""
    difference, covariance, _ = _moments(pairs)
    return _scaled(given, difference, covariance)


def _scaled(given: np.ndarray, difference: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    variance = given @ covariance @ given
    return given if variance < 1e-18 else given * max(given @ difference / variance, 0.5 / np.sqrt(variance))


def _earn_shares(pairs: Pairs, given: np.ndarray) -> np.ndarray:
    """Return shares that give log-likelihood ratios, and lie between the `given` ones and the record's best."""
    difference, covariance, n_trials = _moments(pairs)
    if given @ covariance @ given < 1e-18:
        return given
    # The best shares for the record. Only the starting weights can be the wrong way round.
    counted = (np.diag(covariance) > 1e-12) & (given > 0)
    while True:
        best = np.zeros(len(given))
        best[counted] = np.linalg.solve(covariance[np.ix_(counted, counted)], difference[counted])
        if (best[:START] >= 0).all():
            break
        counted[:START] &= best[:START] >= 0
    expected = _scaled(given, difference, covariance)
    # Chance alone makes this chi-square about 1 for each expert. What exceeds that is believed (James and Stein 1961).
    disagreement = n_trials / 4 * (best - expected) @ covariance @ (best - expected)
    trust = max(n_trials / (n_trials + SHARE_TRIALS), 1 - len(given) / max(disagreement, 1e-12))
    return trust * best + (1 - trust) * expected


def fit_slope(heads: np.ndarray, labels: np.ndarray, n_trials: int) -> float:
    """Return the factor that turns scores, (windows, classes), into calibrated log-probabilities (Platt scaling).

    Targets are softened by the number of trials. The slope stays positive, so a model at chance says "unsure".
    """
    by_class = np.ascontiguousarray(heads.T)  # numpy is slow to reduce a short last axis
    n_classes, by_class = len(by_class), by_class - by_class.mean(axis=0)
    spread = 2 * float(by_class.std())
    if spread < 1e-9:
        return 1.0
    weights = 1 / np.bincount(labels)[labels]
    doubt = n_classes / (n_trials / n_classes + 2) / (2 * (n_classes - 1))
    wanted = weights @ ((1 - doubt) * by_class[labels, np.arange(len(labels))])
    below_best, slope = by_class - by_class.max(axis=0), 0.05 / spread
    for _ in range(12):  # Newton's method, which approaches from below
        chances = np.exp(slope * below_best)
        weighted = chances * by_class / chances.sum(axis=0)
        mean = weighted.sum(axis=0)
        curvature = weights @ ((weighted * by_class).sum(axis=0) - mean**2)
        step = (wanted - weights @ mean) / max(curvature, 1e-12)
        slope = float(np.clip(slope + step, 0.05 / spread, 20 / spread))
        if step < 1e-4 * slope:
            break
    return (n_trials * slope + SLOPE_TRIALS * USUAL_SPREAD / spread) / (n_trials + SLOPE_TRIALS)
