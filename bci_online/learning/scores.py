"""What the record says about a model: whether it beats chance, and what might work better."""

import numpy as np

from ..base.tasks import HANDS
from ..model.manifest import Manifest, Scores
from ..model.parts import ACTIVE, PHASES, START, HeldOutScores
from .chance import auc, class_pairs, compare_with_chance
from .held_out import Windows

FEWEST_TRIALS = 5  # of each class
SWAPPED = (
    "This person's left and right look the other way round from most people's. The sides of the cap, the channel "
    "names or the two cues may be swapped: check them."
)


def judge(manifest: Manifest, record: HeldOutScores) -> Scores | None:
    """Return the manifest's scores brought up to date, without an expectation, or None if the trials are too few."""
    windows, tasks = Windows(record), manifest.tasks
    by_task = [windows.trial_means(record.heads, hops) for hops in windows.of_task]
    at_rest = windows.trial_means(record.heads[:, ACTIVE], windows.rest)
    # Only a single task without enough cued rest has no whole trials to compare. Its hold is set against the pauses.
    pairs = _pairs(record.whole, record.labels) or ([] if len(tasks) > 1 else [(at_rest, by_task[0][:, ACTIVE])])
    if not pairs or min(len(scores) for pair in pairs for scores in pair) < FEWEST_TRIALS:
        return None
    whole = [record.whole[record.labels == task] for task in range(len(tasks))]
    mean_auc, p_value = compare_with_chance(pairs, max(len(tasks), 2))
    active, knows_rest = record.heads[:, ACTIVE], manifest.knows_rest and len(at_rest) > 0
    warnings = [warning for warning in manifest.scores.warnings if warning != SWAPPED]
    if tasks == HANDS and _reversed(record, windows, manifest.learning.alpha):
        warnings.append(SWAPPED)
    return Scores(
        auc=mean_auc,
        p_value=p_value,
        usable=p_value < manifest.learning.alpha,
        phase_auc=_phase_aucs(record),
        rest_auc=auc(active[windows.rest], active[windows.any_task]) if knows_rest else None,
        trials=manifest.scores.trials,
        confusion=_confusion(tasks, whole) if len(tasks) > 1 else None,
        advice=_advice(tasks, by_task, at_rest if knows_rest else None) if len(tasks) > 2 else None,
        warnings=warnings,
    )


def _pairs(heads: np.ndarray, labels: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the trials' scores for each two classes that are told apart; none if a class has too few trials."""
    n_tasks = heads.shape[1] - 1
    by_class = [heads[labels == label] for label in range(max(n_tasks, 2))]
    if min(map(len, by_class)) < FEWEST_TRIALS:
        return []
    return list(class_pairs(by_class).values()) if n_tasks > 1 else [(by_class[1][:, ACTIVE], by_class[0][:, ACTIVE])]


def _phase_aucs(record: HeldOutScores) -> dict[str, float]:
    aucs = {}
    for phase, name in enumerate(PHASES):
        seen = record.seen[:, phase] > 0
        if pairs := _pairs(record.phase_heads[seen, phase], record.labels[seen]):
            aucs[name] = float(np.mean([auc(*pair) for pair in pairs]))
    return aucs


def _reversed(record: HeldOutScores, windows: Windows, alpha: float) -> bool:
    """Return whether the starting weights, which come from other trials altogether, do worse than chance."""
    left, right = class_pairs([windows.trial_means(record.by_expert[:, START], hops) for hops in windows.of_task])[0, 1]
    return compare_with_chance([(right, left)])[1] < 2 * alpha


def _confusion(tasks: tuple[str, ...], by_task: list[np.ndarray]) -> dict[str, dict[str, int]]:
    counts = [np.bincount(heads[:, :ACTIVE].argmax(axis=1), minlength=len(tasks)).tolist() for heads in by_task]
    return {cued: dict(zip(tasks, row, strict=True)) for cued, row in zip(tasks, counts, strict=True)}


def _advice(tasks: tuple[str, ...], by_task: list[np.ndarray], at_rest: np.ndarray | None) -> str:
    pair_aucs = {pair: auc(*scores) for pair, scores in class_pairs(by_task).items()}
    first, second = max(pair_aucs, key=lambda pair: pair_aucs[pair])
    advice = (
        f"The pair that would steer best is {tasks[first]} and {tasks[second]} (AUC {pair_aucs[first, second]:.2f})."
    )
    if at_rest is not None:
        alone = [auc(at_rest, heads[:, ACTIVE]) for heads in by_task]
        advice += (
            f" The best single task, as a switch against rest, is {tasks[np.argmax(alone)]} (AUC {max(alone):.2f})."
        )
    return advice + " As the best of several, such a figure flatters a little."
