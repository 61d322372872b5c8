"""Summaries of each curve, and tests over subjects."""

import numpy as np
import pandas as pd
from scipy.stats import ttest_1samp

from .plan import RATE_METHODS, Plan

WINDOWS = ("growing", "sliding")
FEWEST_SUBJECTS = 3
ALPHA = 0.05
TEST_COLUMNS = ["test", "analysis", "method", "metric", "from_s", "to_s", "difference", "p_value"]
SCORES = ("max_auc", "fixed_auc", "time_of_max_auc", "max_itr", "time_of_max_itr")
Curves = dict[tuple[str, str, str], pd.DataFrame]  # by analysis, method and metric


def summaries(results: pd.DataFrame, fixed_time: float) -> pd.DataFrame:
    """Return rows for each curve's maximum, its time, and the AUC at the time fixed beforehand."""
    rows = []
    curves = results[results.analysis.isin(WINDOWS) & results.metric.isin(["auc", "itr"])]
    for (*key, metric), curve in curves.groupby(["subject", "analysis", "method", "metric"], sort=False):
        best = curve.loc[curve.value.idxmax()]
        rows += [(*key, f"max_{metric}", best.time_s, best.value), (*key, f"time_of_max_{metric}", np.nan, best.time_s)]
        if metric == "auc":
            fixed = curve.loc[(curve.time_s - fixed_time).abs().idxmin()]
            rows.append((*key, "fixed_auc", fixed.time_s, fixed.value))
    return pd.DataFrame(rows, columns=results.columns)


def curves_by(results: pd.DataFrame) -> Curves:
    """Return each curve as a table of subjects by the times that all of them have."""
    rows = results[results.analysis.isin(WINDOWS) & results.metric.isin(["auc", "itr"])]
    wide = rows.pivot(index=["analysis", "method", "metric", "subject"], columns="time_s", values="value")
    return {key: curve.droplevel([0, 1, 2]).dropna(axis=1) for key, curve in wide.groupby(level=[0, 1, 2])}


def seen_by_starter(results: pd.DataFrame) -> pd.Series:
    """Return the subjects whose trials `default` may have been fitted on, by way of the starter."""
    return results.subject[(results.metric == "seen_by_starter") & (results.value == 1)]


def group_tests(results: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Test each method against the plan's first, which is `paper` if that was run.

    A difference is the method's score less the first's. `default` is tested only on people whom it has not seen.
    """
    fair = results[(results.method != "default") | ~results.subject.isin(seen_by_starter(results))]
    people = fair.groupby("method").subject.nunique()
    methods = [method for method in plan.methods if people.get(method, 0) >= FEWEST_SUBJECTS]
    if len(methods) < 2:
        return pd.DataFrame(columns=[*TEST_COLUMNS, "reference"])
    rows = _clusters(fair, methods[0], methods[1:], plan) + paired_tests(fair, methods[0], methods[1:])
    return pd.DataFrame(rows, columns=TEST_COLUMNS).assign(reference=methods[0])


def _clusters(results: pd.DataFrame, reference: str, others: list[str], plan: Plan) -> list[tuple]:
    """Return the spans where paired TFCE finds a difference, Bonferroni-corrected over all the curves compared."""
    methods = [method for method in others if method not in RATE_METHODS]
    curves = curves_by(results)
    rows = []
    for analysis in WINDOWS:
        for method in methods:
            difference = curves[analysis, method, "auc"] - curves[analysis, reference, "auc"]
            difference = difference.dropna(how="all").dropna(axis=1)
            p_values = np.minimum(_tfce(difference.to_numpy(), plan) * len(methods) * len(WINDOWS), 1)
            edges = np.flatnonzero(np.diff(np.r_[0, p_values < ALPHA, 0])).reshape(-1, 2)
            for start, stop in edges:
                span, size = difference.columns[[start, stop - 1]], difference.iloc[:, start:stop].mean(axis=None)
                rows.append(("tfce_cluster", analysis, method, "auc", *span, size, p_values[start:stop].min()))
    return rows


def _tfce(difference: np.ndarray, plan: Plan) -> np.ndarray:
    import mne  # slow to import, and one person needs no test

    def t_values(values: np.ndarray) -> np.ndarray:
        # The small floor keeps t, and with it TFCE's number of steps, finite where all subjects agree.
        return values.mean(axis=0) / np.sqrt((values.var(axis=0, ddof=1) + 1e-4) / len(values))

    settings = plan.settings
    if np.abs(t_values(difference)).max() < 0.2:
        return np.ones(difference.shape[1])
    threshold = {"start": 0, "step": 0.2}
    with mne.use_log_level("ERROR"):
        return mne.stats.permutation_cluster_1samp_test(
            difference, threshold, settings.permutations, stat_fun=t_values, seed=settings.seed
        )[2]


def paired_tests(results: pd.DataFrame, reference: str, others: list[str]) -> list[tuple]:
    """Test each score, Bonferroni-corrected over the methods.

    For two methods, the mixed model with a random intercept for each subject is the paired t-test. One model of all
    methods would take every pair to differ with the same variance, and its z-test holds only for many subjects.
    """
    rows = []
    for (analysis, metric), data in results[results.metric.isin(SCORES)].groupby(["analysis", "metric"], sort=False):
        scores = data.pivot(index="subject", columns="method", values="value")
        for method in others:
            differences = (scores[method] - scores[reference]).dropna().to_numpy()
            p_value = min(_p_value(differences) * len(others), 1)
            rows.append(("mixed_model", analysis, method, metric, np.nan, np.nan, differences.mean(), p_value))
    return rows


def _p_value(differences: np.ndarray) -> float:
    if np.ptp(differences) > 1e-9:
        return ttest_1samp(differences, 0).pvalue
    # Scores move in steps, so a few subjects can agree exactly by chance. Then only their signs are evidence.
    return 0.5 ** (len(differences) - 1) if abs(differences[0]) > 1e-9 else 1.0
