"""ANOVAs, the Relief ranking and the classifier comparison of Torbati et al. 2025."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score, pairwise_distances
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, minmax_scale
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from statsmodels.stats.anova import AnovaRM

from bci_online.engine.nonlinear import FEATURES

BLOCKS = 5
NEIGHBOURS = 5


def cell_means(table: pd.DataFrame, factors: list[str]) -> tuple[pd.DataFrame, str]:
    """Return the mean features of each unit and cell, and what a unit is. Single bursts are not independent."""
    if table.subject.nunique() > 1:
        name, unit = "subject", table.subject
    elif table.run.nunique() > 1:
        name, unit = "run", table.run
    else:
        name, unit = "block of trials", (table.trial - 1) * BLOCKS // table.trial.max()
    return table.assign(unit=unit).groupby(["unit", *factors])[list(FEATURES)].mean().dropna().reset_index(), name


def anovas(cells: pd.DataFrame, varied: list[str]) -> list[tuple[str, str, str, float, float]]:
    """Return the feature, effect, degrees of freedom, F and p of repeated-measures ANOVAs over the `varied` factors.

    With two factors, the duration class is also tested within each condition.
    """
    designs = [("", cells, varied)] if varied else []
    if len(varied) > 1:
        designs += [(f" in {condition}", part, ["duration_class"]) for condition, part in cells.groupby("condition")]
    rows = []
    for suffix, data, factors in designs:
        data = _complete(data, factors)
        if (data[["unit", *factors]].nunique() < 2).any():
            continue
        for feature in FEATURES:
            for effect, (f_value, over, under, p_value) in (
                AnovaRM(data, feature, "unit", factors).fit().anova_table.iterrows()
            ):
                name = effect.replace("_class", "").replace(":", " × ") + suffix
                rows.append((feature, name, f"{over:g}, {under:g}", f_value, p_value))
    return sorted(rows, key=lambda row: FEATURES.index(row[0]))


def _complete(cells: pd.DataFrame, factors: list[str]) -> pd.DataFrame:
    """Return the units that fill every cell, without the rarest duration class if too few do with it."""
    needed = np.prod([cells[factor].nunique() for factor in factors])
    full = cells[cells.groupby("unit").unit.transform("size") == needed]
    if full.unit.nunique() >= 2 or "duration_class" not in factors or cells.duration_class.nunique() <= 2:
        return full
    return _complete(cells[cells.duration_class != cells.duration_class.value_counts().idxmin()], factors)


def relief(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return how much more each feature differs from near misses than from near hits (ReliefF, Kononenko 1994)."""
    scaled, classes = minmax_scale(features), np.unique(labels)
    weights = np.zeros(scaled.shape[1])
    for row, order in enumerate(np.argsort(pairwise_distances(scaled, metric="manhattan"), kind="stable")):
        for label in classes:
            near = order[(labels[order] == label) & (order != row)][:NEIGHBOURS]
            share = -1 if label == labels[row] else (labels == label).sum() / (labels != labels[row]).sum()
            weights += share * np.abs(scaled[near] - scaled[row]).mean(axis=0) if len(near) else 0
    return weights / len(scaled)


def _classifiers() -> dict[str, Any]:
    return {
        "Decision tree": DecisionTreeClassifier(max_depth=5, random_state=0),
        "Linear discriminant": LinearDiscriminantAnalysis("lsqr", "auto"),
        "Quadratic discriminant": QuadraticDiscriminantAnalysis(reg_param=0.1),
        "Logistic regression": LogisticRegression(),
        "Naive Bayes": GaussianNB(),
        "Neural network": MLPClassifier((20,), solver="lbfgs", alpha=0.1, random_state=0),
        "Support vector machine": SVC(),
        "Random forest": RandomForestClassifier(max_depth=10, random_state=0),
        "Nearest neighbours": KNeighborsClassifier(3),
    }


def compare_classifiers(cells: pd.DataFrame, factor: str) -> dict[str, float]:
    """Return each classifier's balanced accuracy on held-out units, or NaN where there are too few cells to fit."""
    accuracies = dict.fromkeys(_classifiers(), np.nan)
    if cells.unit.nunique() < 2 or cells[factor].nunique() < 2:
        return accuracies
    features, labels = cells[list(FEATURES)].to_numpy(), cells[factor].to_numpy(str)
    folds = list(GroupKFold(min(5, cells.unit.nunique())).split(features, groups=cells.unit))
    for name, classifier in _classifiers().items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about convergence and class sizes, on a handful of cells
            try:
                guesses = cross_val_predict(make_pipeline(StandardScaler(), classifier), features, labels, cv=folds)
            except ValueError:
                continue
        accuracies[name] = balanced_accuracy_score(labels, guesses)
    return accuracies
