"""How `usable` comes and goes, on simulated trial scores of a known AUC.

python -m benchmarks.usable [--people N]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.stats import norm

from bci_online.learning.chance import auc
from bci_online.learning.cue_order import cue_chances
from bci_online.learning.held_out import MOST_TRIALS
from bci_online.learning.scores import FEWEST_TRIALS
from bci_online.learning.usable import Guesses, with_usable
from bci_online.model.manifest import Learning, Scores

SHARING = 20  # people for each order of cues
Order = Callable[[np.random.Generator, int], np.ndarray]
ORDERS: dict[str, Order] = {
    "random": lambda rng, n: rng.integers(2, size=n),
    "alternating 77 %": lambda rng, n: np.cumsum(rng.random(n) < 0.77) % 2,
    "shuffled pairs, as PhysioNet's": lambda rng, n: rng.permuted(np.tile([0, 1], (n, 1)), axis=1).ravel()[:n],
}


class SharedGuesses(Guesses):
    """Many people get the same cues, whose odds are then worked out once."""

    @property
    def fair_chances(self) -> np.ndarray:
        return _chances(tuple(self.truths.tolist()))


@lru_cache(1000)
def _chances(labels: tuple[int, ...]) -> np.ndarray:
    return cue_chances(np.array(labels), 2)


def simulated_scores(rng: np.random.Generator, labels: np.ndarray, true_auc: float, rebound: float = 0.0) -> np.ndarray:
    """With a `rebound`, in standard deviations, each trial leans away from the cue before it."""
    sides = labels - 0.5
    return np.sqrt(2) * norm.ppf(true_auc) * sides - rebound * np.r_[0, sides[:-1]] + rng.normal(size=len(labels))


def verdicts(labels: np.ndarray, odds: np.ndarray) -> Iterator[Scores]:
    """After each trial."""
    scores = Scores()
    for stop in range(1, len(labels) + 1):
        kept = slice(max(stop - MOST_TRIALS, 0), stop)
        low, high = (odds[kept][labels[kept] == label] for label in (0, 1))
        measured = Scores(auc=auc(low, high) if min(len(low), len(high)) >= FEWEST_TRIALS else None)
        guesses = SharedGuesses(np.outer(odds[kept], [-0.5, 0.5]), labels[kept])
        yield (scores := with_usable(measured, scores, guesses, Learning().alpha))


def earned_and_lost(labels: np.ndarray, odds: np.ndarray, watched: int = 0) -> tuple[float, bool]:
    """The trial at which it became usable, and whether it was withdrawn in the `watched` trials after that."""
    earned = np.inf
    for trial, scores in enumerate(verdicts(labels, odds), 1):
        if trial > earned and not scores.usable:
            return earned, True
        if scores.usable:
            earned = min(earned, trial)
        if trial >= earned + watched:
            break
    return earned, False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=1000)
    people, rng = parser.parse_args().people, np.random.default_rng(0)

    def outcomes(order: Order, true_auc: float, rebound: float = 0.0, watched: int = 0) -> np.ndarray:
        sittings = [cues for _ in range(people // SHARING) for cues in [order(rng, 1000)] * SHARING]
        return np.array([earned_and_lost(s, simulated_scores(rng, s, true_auc, rebound), watched) for s in sittings]).T

    for name, order in ORDERS.items():
        lucky = np.isfinite(outcomes(order, 0.5, rebound=0.7)[0]).mean()
        (weak, lost), strong = outcomes(order, 0.7, watched=200), outcomes(order, 0.9)[0]
        print(
            f"{name}: no signal, {lucky:.1%} ever usable; AUC 0.7, usable after a median of {np.median(weak):.0f} "
            f"trials, and {lost.mean():.1%} lose it within 200; AUC 0.9, a median of {np.median(strong):.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
