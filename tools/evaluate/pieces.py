"""The pieces that one person's evaluation falls into, and the rows that each gives."""

from collections import defaultdict

import numpy as np

from . import recipes
from .burst_rates import rate_scores
from .comparison import Comparison
from .online import online_rows
from .plan import RATE_METHODS, RECIPE_METHODS, Plan, Row
from .spatial import KernelPower, spatial_scores
from .subject import Subject
from .tangent import tangent_scores
from .transfer import transfer_rows


def pieces(plan: Plan) -> list[str]:
    """Those that the plan's methods need. The longest come first, so that the cores finish together."""
    methods = {
        "spatial": {"paper", *plan.settings.baselines},
        "default": {"default"},
        "online": set(RECIPE_METHODS),
        "rates": set(RATE_METHODS),
        "tangent": {"tangent"},
    }
    return [piece for piece in methods if methods[piece] & set(plan.methods)]


def piece_rows(subject: Subject, piece: str) -> list[Row]:
    """With three or more tasks a row is the mean over their pairs, and further rows give each pair's AUC."""
    if piece == "online":
        return online_rows(subject)
    by_pair = {comparison.name: _comparison_rows(comparison, piece) for comparison in subject.comparisons()}
    if len(by_pair) == 1:
        return by_pair.popitem()[1]
    return _mean_rows(list(by_pair.values())) + [
        row for name, rows in by_pair.items() for row in _pair_rows(name, rows, subject.plan.settings.fixed_time_s)
    ]


def _comparison_rows(comparison: Comparison, piece: str) -> list[Row]:
    rows = []
    if piece == "spatial":
        paper = KernelPower(comparison)
        scores, rows = spatial_scores(comparison, paper), transfer_rows(comparison, paper)
    elif piece == "rates":
        scores = rate_scores(comparison)
    elif piece == "default":
        scores = {piece: recipes.default_scores(comparison)}
    else:
        scores = {piece: tangent_scores(comparison, recipes.sensorimotor_columns(comparison.trials))}
    return [row for method, folds in scores.items() for row in comparison.curves(method, folds)] + rows


def _mean_rows(tables: list[list[Row]]) -> list[Row]:
    alike = defaultdict(list)
    for rows in tables:
        for row in rows:
            alike[row.analysis, row.method, row.metric, str(row.time_s)].append(row)  # as text, NaN equals NaN
    return [rows[0]._replace(value=float(np.mean([row.value for row in rows]))) for rows in alike.values()]


def _pair_rows(name: str, rows: list[Row], fixed_time_s: float) -> list[Row]:
    """Each method's AUC in the growing window that ends nearest to the fixed time."""
    growing = [row for row in rows if (row.analysis, row.metric) == ("growing", "auc")]
    time = min((row.time_s for row in growing), key=lambda time: abs(time - fixed_time_s))
    return [row._replace(analysis="pairs", metric=name) for row in growing if row.time_s == time]
