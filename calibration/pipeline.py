"""A whole calibration: cross-validate, fit on everything, and set the probabilities and the threshold."""

from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online.eeg.channels import listing
from bci_online.errors import InputError
from bci_online.model.manifest import Scores
from bci_online.model.model import ACTIVE, SIDE, Model

from .learning.chance import auc, compare_with_chance
from .learning.commands import Rehearsal
from .learning.confounds import confound_warnings
from .learning.drift_limits import drift_limits
from .learning.learner import Fit, Learner
from .learning.transfer import Transfer
from .learning.validation import FEWEST_PER_HAND, Folds, Traces, cross_validate, fit_slope, make_folds
from .progress import Progress, silent
from .recipe import Recipe
from .trials import Trials

LIBRARIES = ("bci-online", "numpy", "scipy", "numba", "scikit-learn", "mne", "pyriemann", "autoreject", "meegkit")


@dataclass(frozen=True)
class Calibration:
    """A model and everything a summary or report says about it."""

    model: Model
    learner: Learner
    fit: Fit
    traces: Traces | None
    notes: list[str]


def run_calibration(
    trials: Trials, recipe: Recipe, name: str, transfer: Transfer | None = None, progress: Progress = silent
) -> Calibration:
    folds = make_folds(trials, recipe.validation.folds, recipe.seed)
    if not folds and not (transfer and transfer.reuse == "prior"):
        left, right = ((trials.hands == hand).sum() for hand in (0, 1))
        raise InputError(
            f"Only {left} left and {right} right trials are usable, and {FEWEST_PER_HAND} of each are needed. "
            "Record more, or start from a prior with --from."
        )
    # One BLAS thread: the matrices are small, and the same input must give the same bytes on any number of cores.
    with threadpool_limits(1):
        learner = Learner(trials, recipe, transfer, progress)
        fit, traces = cross_validate(learner, folds, progress)
        model = fit.model
        if recipe.tangent.bands:
            model = model.with_arrays(drift_limits=drift_limits(learner, fit))
        scores = Scores(trials=trials.found)
        if traces:
            model, scores = _validated(model, learner, folds, traces)
    settings = model.manifest.settings | ({"reuse": transfer.reuse} if transfer else {})
    libraries = {library: version(library) for library in LIBRARIES}
    model = model.with_manifest(recipe=name, scores=scores, settings=settings, libraries=libraries)
    return Calibration(model, learner, fit, traces, _notes(learner, fit))


def _validated(model: Model, learner: Learner, folds: Folds, traces: Traces) -> tuple[Model, Scores]:
    trials, recipe = learner.trials, learner.recipe
    side, active = traces.odds[:, traces.task, SIDE], traces.odds[..., ACTIVE]
    imagery, rest = active[:, traces.task].ravel(), active[traces.rest]
    knows_rest = model.manifest.knows_rest and len(rest) > 0
    slope = model.arrays.slope.copy()
    if recipe.validation.calibrate:
        slope[SIDE] = fit_slope(side[trials.hands == 1].ravel(), side[trials.hands == 0].ravel(), len(trials))
        slope[ACTIVE] = fit_slope(imagery, rest, 2 * len(trials)) if knows_rest else slope[ACTIVE]
    model = model.with_arrays(slope=slope)
    rehearsal = Rehearsal(traces, model)
    rule = rehearsal.rule_for(recipe.commands.false_per_minute) if knows_rest else model.manifest.commands
    side_auc, p_value = compare_with_chance(traces.trial_scores(), trials.hands)
    is_imagery = np.r_[np.ones(len(imagery)), np.zeros(len(rest))]
    scores = Scores(
        auc=side_auc,
        p_value=p_value,
        usable=p_value < recipe.validation.alpha,
        rest_auc=float(auc(np.r_[imagery, rest], is_imagery)) if knows_rest else None,
        expect=rehearsal.expectation(rule, trials.hands),
        trials=trials.found,
        warnings=confound_warnings(trials, learner.measures.muscle, folds, side_auc, recipe.validation.alpha),
    )
    return model.with_manifest(commands=rule), scores


def _notes(learner: Learner, fit: Fit) -> list[str]:
    notes = list(learner.trials.notes)
    if fit.kernel_fit and (lines := learner.catalogue.bursts(fit.kept).lines):
        notes.append(f"ZapLine removed interference at {listing([f'{f:g}' for f in lines])} Hz before burst detection.")
    if fit.muscle:
        notes.append(f"Left out (muscle activity that differs between the hands): {listing(fit.muscle)}.")
    if learner.recipe.commands.rest and not fit.model.manifest.knows_rest:
        notes.append("The recording has too little rest before its cues, so this model will also answer during rest.")
    return notes
