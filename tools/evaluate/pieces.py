"""One person's evaluation is split into pieces, each a family of methods that can run in a process of its own."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from bci_online.model.model import Model

from . import recipes
from .burst_rates import rate_scores
from .comparison import Comparison
from .online import online_rows
from .own import is_own, own_scores
from .plan import RATE_METHODS, Plan, Prediction, Row
from .spatial import KernelPower, accepted, spatial_scores
from .subject import Subject
from .tangent import tangent_scores
from .transfer import transfer_rows


class Result(NamedTuple):
    rows: list[Row]
    predictions: list[Prediction]


def pieces(plan: Plan) -> list[str]:
    """Return those that the plan's methods need. The longest come first, so that the cores finish together."""
    methods = {
        "spatial": {"paper", *plan.settings.baselines},
        "default": {"default"},
        "rates": set(RATE_METHODS),
        "tangent": {"tangent"},
    }
    return [*filter(is_own, plan.methods), *(piece for piece in methods if methods[piece] & set(plan.methods))]


def evaluate_piece(subject: Subject, piece: str) -> Result:
    """With three or more tasks a row is the mean over their pairs, and further rows give each pair's AUC."""
    plan, by_pair, predictions = subject.plan, {}, []
    for comparison in subject.comparisons():
        paper = KernelPower(comparison)
        by_pair[comparison.name] = rows = transfer_rows(comparison, paper) if piece == "spatial" else []
        for method, folds in _scores(comparison, piece, paper).items():
            rows += comparison.curves(method, folds)
            predictions += comparison.predictions(method, folds)
    if len(by_pair) > 1:
        pairs = [row for name, own in by_pair.items() for row in _pair_rows(name, own, plan.settings.fixed_time_s)]
        rows = _mean_rows(list(by_pair.values())) + pairs

    def paper_model(source: np.ndarray) -> Model:
        kernels = plan.kernels
        if kernels is None and len(by_pair) == 1:  # These trials' bursts have been found already.
            kernels = paper.kernels(accepted(comparison, source))
        return recipes.paper_model(subject.trials, plan.settings.seed, source, kernels)

    if piece == "spatial" and "paper" in plan.methods:
        rows += online_rows(subject, "paper", paper_model)
    if piece == "default":
        rows += online_rows(subject, piece, partial(recipes.default_model, subject.trials, plan.settings.seed))
        rows.append(Row("data", piece, "seen_by_starter", np.nan, float(subject.seen_by_starter)))
    return Result(rows, predictions)


def _scores(comparison: Comparison, piece: str, paper: KernelPower) -> dict[str, list[np.ndarray]]:
    """Return each of the piece's methods with its test scores by fold."""
    if piece == "spatial":
        return spatial_scores(comparison, paper)
    if piece == "rates":
        return rate_scores(comparison)
    if piece == "default":
        return {piece: recipes.default_scores(comparison)}
    if piece == "tangent":
        return {piece: tangent_scores(comparison, recipes.sensorimotor_columns(comparison.trials))}
    return {piece: own_scores(comparison, piece)}


def _mean_rows(tables: list[list[Row]]) -> list[Row]:
    alike = defaultdict(list)
    for rows in tables:
        for row in rows:
            alike[row.analysis, row.method, row.metric, str(row.time_s)].append(row)  # as text, NaN equals NaN
    return [rows[0]._replace(value=float(np.mean([row.value for row in rows]))) for rows in alike.values()]


def _pair_rows(name: str, rows: list[Row], fixed_time_s: float) -> list[Row]:
    """Return each method's AUC in the growing window that ends nearest to the fixed time."""
    growing = [row for row in rows if (row.analysis, row.metric) == ("growing", "auc")]
    time = min((row.time_s for row in growing), key=lambda time: abs(time - fixed_time_s))
    return [row._replace(analysis="pairs", metric=name) for row in growing if row.time_s == time]
