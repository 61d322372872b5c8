"""A whole calibration: cross-validate, fit on everything, and let the held-out trials settle the readout."""

from dataclasses import dataclass
from importlib.metadata import version

from threadpoolctl import threadpool_limits

from bci_online.base.errors import InputError
from bci_online.eeg.channels import listing
from bci_online.learning.scores import FEWEST_TRIALS
from bci_online.learning.update import fit_readout
from bci_online.model.manifest import Scores
from bci_online.model.model import Model
from bci_online.model.parts import HeldOutScores
from bci_online.starter.population import Population

from .progress import Progress, silent
from .recipe import Recipe
from .training.confounds import confound_warnings
from .training.trainer import Fit, Trainer
from .training.transfer import Transfer
from .training.validation import cross_validate, make_folds
from .trials import Trials
from .views.kernels import KernelDetails

LIBRARIES = ("bci-online", "numpy", "scipy", "numba", "scikit-learn", "mne", "meegkit")


@dataclass(frozen=True)
class Calibration:
    """A model and everything a summary or report says about it."""

    model: Model
    trials: Trials
    recipe: Recipe
    fit: Fit
    record: HeldOutScores | None  # of all held-out trials
    kernels: KernelDetails | None  # None if the recipe has no burst kernels
    notes: list[str]


def run_calibration(
    trials: Trials,
    recipe: Recipe,
    name: str,
    transfer: Transfer | None = None,
    progress: Progress = silent,
    population: Population | None = None,
) -> Calibration:
    """Calibrate a model. `population` replaces the packaged one, for scoring people whom that has seen."""
    folds = make_folds(trials, recipe.validation.folds)
    if not folds and not (transfer and transfer.is_prior):
        counts = " and ".join(
            f"{count} {name}" for name, count in zip(trials.classes, trials.class_counts(), strict=True)
        )
        raise InputError(
            f"Only {counts} trials are usable, and {FEWEST_TRIALS} of each are needed. "
            + (f"{trials.losses} " if trials.losses else "")
            + "Record more, or start from a prior with --from."
        )
    # One BLAS thread: the matrices are small, and the same input must give the same bytes on any number of cores.
    with threadpool_limits(1):
        trainer = Trainer(trials, recipe, transfer, progress, population)
        fit, record = cross_validate(trainer, folds, progress)
        model = fit_readout(fit.model.with_manifest(scores=Scores(trials=trials.found)), record)
        scores = model.manifest.scores
        if scores.auc is not None:
            in_task = scores.phase_auc.get("hold", scores.auc)  # the eyes and muscles are probed only there
            confounds = confound_warnings(trials, trainer.muscle_features, folds, in_task, recipe.validation.alpha)
            scores = scores.model_copy(update={"warnings": [*scores.warnings, *confounds]})
    settings = model.manifest.settings | ({"reuse": transfer.reuse} if transfer else {})
    libraries = {library: version(library) for library in LIBRARIES}
    model = model.with_manifest(recipe=name, scores=scores, settings=settings, libraries=libraries)
    kernels = next((view.details for view in fit.views if isinstance(view.details, KernelDetails)), None)
    return Calibration(model, trials, recipe, fit, record, kernels, _notes(trainer, fit, model, kernels))


def _notes(trainer: Trainer, fit: Fit, model: Model, kernels: KernelDetails | None) -> list[str]:
    notes, recipe = list(trainer.trials.notes), trainer.recipe
    if kernels and kernels.kernel_fit and (lines := kernels.catalogue.bursts(fit.kept).lines):
        notes.append(f"ZapLine removed interference at {listing([f'{f:g}' for f in lines])} Hz before burst detection.")
    if fit.muscle:
        notes.append(f"Left out (muscle activity that differs between the tasks): {listing(fit.muscle)}.")
    if recipe.commands.rest and model.manifest.scores.rest_auc is None and model.auc is not None:
        notes.append(
            "The recording has no rest between its trials, so typical values stand in for it. "
            "Leave a few seconds between trials next time, or go on with --learn."
        )
    if recipe.adaptation.enabled and not trainer.recentres:
        notes.append("The tasks come in long blocks, so slow drift may pass for a task. Mix their order next time.")
    return notes
