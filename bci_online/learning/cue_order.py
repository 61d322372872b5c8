"""How well the next cue can be told from the earlier ones, with no EEG at all."""

import itertools

import numpy as np

# What may raise the log-odds of a class, and for each, the weights that are tried with their prior probabilities.
_WEIGHTS = (
    {-5.0: 0.04, -2.4: 0.06, -1.2: 0.2, -0.5: 0.15, 0.0: 0.35, 1.0: 0.1, 2.5: 0.06, 5.0: 0.04},  # it came last
    {-4.0: 0.05, -0.8: 0.15, 0.0: 0.7, 1.5: 0.1},  # it came last but one
    {-1.5: 0.1, -0.4: 0.25, 0.0: 0.65},  # it has come more often than the others, as a shuffled block cannot keep up
    {0.0: 0.85, 1.0: 0.15},  # the log of its share so far, if one class is simply cued more often
)
_ORDERS = np.array(list(itertools.product(*_WEIGHTS)))
_LOG_PRIOR = np.log(list(itertools.product(*(weights.values() for weights in _WEIGHTS)))).sum(axis=1)


def cue_chances(labels: np.ndarray, n_classes: int) -> np.ndarray:
    """Return every class's probability in each trial, (trials, classes), given only the cues before it.

    It is a Bayesian mixture over kinds of order: random, alternating, in pairs, balanced, lopsided, in long blocks.
    """
    cued = np.eye(n_classes)[labels]
    earlier = np.vstack([np.zeros((2, n_classes)), cued])
    counts = np.cumsum(earlier, axis=0)[1:-1]
    excess = np.clip(counts - counts.mean(axis=1, keepdims=True), -4, 4)
    clues = np.stack([earlier[1:-1], earlier[:-2], excess, np.log(counts + 1)])
    by_order = np.exp(np.tensordot(_ORDERS, clues, 1))
    by_order /= by_order.sum(axis=2, keepdims=True)
    fits = np.log((by_order * cued).sum(axis=2))
    belief = _LOG_PRIOR[:, None] + np.cumsum(fits, axis=1) - fits
    belief = np.exp(belief - belief.max(axis=0))
    return np.einsum("ot,otc->tc", belief / belief.sum(axis=0), by_order)
