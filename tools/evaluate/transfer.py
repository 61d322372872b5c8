"""How much is lost when kernels, or kernels with their CSP filters, come from another day or run."""

from collections import defaultdict

import numpy as np
from sklearn.model_selection import StratifiedKFold

from .comparison import Comparison
from .metrics import auc, lda_scores
from .plan import Row
from .spatial import BandPower, KernelPower, accepted

MOST_PARTS = 3
FEWEST_PER_CLASS = 5


def splits(labels: np.ndarray, runs: np.ndarray, days: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return pairs of source and target trials. A target is a day, or else a run, or else half of the only run."""
    parts = np.unique(days if len(set(days)) > 1 else runs, return_inverse=True)[1]
    n_parts = parts.max() + 1
    if n_parts == 1:
        parts = 2 * np.arange(len(labels)) // len(labels)
    elif n_parts > MOST_PARTS:
        parts = parts * MOST_PARTS // n_parts

    def enough(trials: np.ndarray) -> bool:
        return all((labels[trials] == label).sum() >= FEWEST_PER_CLASS for label in np.unique(labels))

    pairs = [(np.flatnonzero(parts != part), np.flatnonzero(parts == part)) for part in np.unique(parts)]
    return [(source, target) for source, target in pairs if enough(source) and enough(target)]


def transfer_rows(comparison: Comparison, paper: KernelPower) -> list[Row]:
    """Return the AUC at the fixed time, cross-validated within the target, with some steps from the source."""
    plan, labels = comparison.plan, comparison.labels
    singles = {name: bands[0] for name, bands in plan.settings.baselines.items() if len(bands) == 1}
    powers = {name: BandPower(comparison, band) for name, band in singles.items() if name in plan.methods}
    splitter = StratifiedKFold(
        min(plan.settings.folds, FEWEST_PER_CLASS), shuffle=True, random_state=plan.settings.seed
    )
    results: dict[tuple[str, str], list[float]] = defaultdict(list)
    for source, target in splits(labels, comparison.trials.run, comparison.days):
        earlier = paper.fit(accepted(comparison, source)) if "paper" in plan.methods else None
        carried = {(name, "auc_reusing_csp"): power.features(source) for name, power in powers.items()}
        if earlier:
            carried["paper", "auc_reusing_csp"] = paper.features(earlier)
        for inside, outside in splitter.split(target, labels[target]):
            training, test = target[inside], target[outside]
            features = carried | {(name, "auc_refitted"): power.features(training) for name, power in powers.items()}
            if earlier:
                kept = accepted(comparison, training)
                features["paper", "auc_refitted"] = paper.features(paper.fit(kept))
                features["paper", "auc_reusing_kernels"] = paper.features(paper.fit(kept, earlier.kernels))
            for key, values in features.items():
                fixed = values[:, [comparison.fixed]]
                scores = lda_scores(fixed[training], labels[training], fixed[test], plan.settings.shrinkage)
                results[key].append(auc(scores, labels[test]).item())
    time = comparison.until[comparison.fixed]
    return [Row("transfer", method, metric, time, float(np.mean(aucs))) for (method, metric), aucs in results.items()]
