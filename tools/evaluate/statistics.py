"""Summaries of each curve, and tests over subjects."""

import warnings

import mne
import numpy as np
import pandas as pd
from mne.stats import permutation_cluster_1samp_test
from statsmodels.formula.api import mixedlm

from .plan import Plan

WINDOWS = ("growing", "sliding")
REFERENCE = "paper"
FEWEST_SUBJECTS = 3
ALPHA = 0.05
TEST_COLUMNS = ["test", "analysis", "method", "metric", "from_s", "to_s", "difference", "p_value"]


def summaries(results: pd.DataFrame, fixed_time: float) -> pd.DataFrame:
    """Rows for each curve's maximum, its time, and the AUC at the time fixed beforehand."""
    rows = []
    curves = results[results.analysis.isin(WINDOWS) & results.metric.isin(["auc", "itr"])]
    for (*key, metric), curve in curves.groupby(["subject", "analysis", "method", "metric"], sort=False):
        best = curve.loc[curve.value.idxmax()]
        rows += [(*key, f"max_{metric}", best.time_s, best.value), (*key, f"time_of_max_{metric}", np.nan, best.time_s)]
        if metric == "auc":
            fixed = curve.loc[(curve.time_s - fixed_time).abs().idxmin()]
            rows.append((*key, "fixed_auc", fixed.time_s, fixed.value))
    return pd.DataFrame(rows, columns=results.columns)


def curves_of(results: pd.DataFrame, analysis: str, method: str, metric: str) -> pd.DataFrame:
    """Subjects by the times that all of them have."""
    rows = results[(results.analysis == analysis) & (results.method == method) & (results.metric == metric)]
    return rows.pivot(index="subject", columns="time_s", values="value").dropna(axis=1)


def group_tests(results: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Each method against `paper`. A difference is the method's score less that of `paper`."""
    rows = []
    if results.subject.nunique() >= FEWEST_SUBJECTS and REFERENCE in plan.methods and len(plan.methods) > 1:
        rows = _clusters(results, plan) + _mixed_models(results)
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def _clusters(results: pd.DataFrame, plan: Plan) -> list[tuple]:
    """Spans where paired TFCE finds a difference, Bonferroni-corrected over all the curves compared."""
    methods = [method for method in plan.methods if method in ("default", *plan.settings.baselines)]
    rows = []
    for analysis in WINDOWS:
        for method in methods:
            difference = curves_of(results, analysis, method, "auc") - curves_of(results, analysis, REFERENCE, "auc")
            p_values = np.minimum(_tfce(difference.to_numpy(), plan) * len(methods) * len(WINDOWS), 1)
            edges = np.flatnonzero(np.diff(np.r_[0, p_values < ALPHA, 0])).reshape(-1, 2)
            for start, stop in edges:
                span, size = difference.columns[[start, stop - 1]], difference.iloc[:, start:stop].mean(axis=None)
                rows.append(("tfce_cluster", analysis, method, "auc", *span, size, p_values[start:stop].min()))
    return rows


def _tfce(difference: np.ndarray, plan: Plan) -> np.ndarray:
    def t_values(values: np.ndarray) -> np.ndarray:
        # The small floor keeps t, and with it TFCE's number of steps, finite where all subjects agree.
        return values.mean(axis=0) / np.sqrt((values.var(axis=0, ddof=1) + 1e-4) / len(values))

    settings = plan.settings
    if np.abs(t_values(difference)).max() < 0.2:
        return np.ones(difference.shape[1])
    threshold = {"start": 0, "step": 0.2}
    with mne.use_log_level("ERROR"):
        return permutation_cluster_1samp_test(
            difference, threshold, settings.permutations, stat_fun=t_values, seed=settings.seed
        )[2]


def _mixed_models(results: pd.DataFrame) -> list[tuple]:
    """Method as a fixed effect and subject as a random intercept; Bonferroni-corrected over the methods."""
    rows = []
    metrics = ["max_auc", "fixed_auc", "time_of_max_auc", "max_itr", "time_of_max_itr"]
    for (analysis, metric), data in results[results.metric.isin(metrics)].groupby(["analysis", "metric"], sort=False):
        methods = [REFERENCE, *(method for method in data.method.unique() if method != REFERENCE)]
        data = data.assign(method=pd.Categorical(data.method, methods))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a subject variance of zero is a result, not a fault
            try:
                fit = mixedlm("value ~ method", data, groups="subject").fit(method="powell")
            except np.linalg.LinAlgError:
                continue
            for method in methods[1:]:
                term = f"method[T.{method}]"
                p_value = min(fit.pvalues[term] * (len(methods) - 1), 1)
                rows.append(("mixed_model", analysis, method, metric, np.nan, np.nan, fit.params[term], p_value))
    return rows
