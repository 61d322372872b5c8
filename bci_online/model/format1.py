"""Opens a bundle of format 1 as today's model, which re-centres as a new one does.

Format 1 has one kernel view and B bands on C channels, and two heads: right against left, and imagery against rest.
A head's log-odds are `slope * (bias + sum of view_share * weights . features)`.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np

from ..base.errors import InputError
from ..numerics.arrays import Arrays, covariance_problem, filter_problem
from ..numerics.geometry import to_vector
from ..views.band import BandView
from ..views.kernels import KernelView
from .manifest import Manifest, ViewEntry
from .model import Model
from .parts import HOLD, Baseline, Readout

KERNELS = ViewEntry(kind="kernels", ridge=1.0, share=0.3)
BAND = ViewEntry(kind="band", ridge=1.0, share=1.0)


@dataclass(frozen=True, eq=False)
class _Stored(Arrays):
    amplitude: np.ndarray
    covariance: np.ndarray
    kernel_sos: np.ndarray
    kernels: np.ndarray
    filters: np.ndarray
    kernel_weights: np.ndarray
    band_sos: np.ndarray
    band_means: np.ndarray
    band_floors: np.ndarray  # in µV²
    whiteners: np.ndarray
    band_weights: np.ndarray
    view_shares: np.ndarray
    bias: np.ndarray
    slope: np.ndarray

    SHAPES: ClassVar = {
        "amplitude": "2 C",
        "covariance": "C C",
        "kernel_sos": "s 6",
        "kernels": "K L",
        "filters": "K M C",
        "kernel_weights": "2 F",
        "band_sos": "B S 6",
        "band_means": "B C C",
        "band_floors": "B",
        "whiteners": "B C C",
        "band_weights": "2 B C C",
        "view_shares": "2 V",
        "bias": "2",
        "slope": "2",
    }

    def value_problem(self) -> str:
        if problem := filter_problem(self.band_sos.reshape(-1, 6)):
            return problem
        if problem := next(filter(None, map(covariance_problem, self.band_means)), ""):
            return problem
        if self.view_shares.shape[1] != 1 + len(self.whiteners):
            return "the weights do not fit the views"
        return next(filter(None, (covariance_problem(whitener, definite=True) for whitener in self.whiteners)), "")


def manifest_fields(stored: dict[str, Any]) -> dict[str, Any]:
    """The stored manifest with what format 2 requires. `migrate` completes it."""
    return stored | {"views": [KERNELS.model_dump()]}


def migrate(manifest: Manifest, read: Callable[[str], np.ndarray]) -> Model:
    old = _Stored(**{field.name: read(field.name) for field in fields(_Stored)})
    if problem := old.problem({"C": len(manifest.channels)}):
        raise InputError(f"The model is inconsistent: {problem}. Calibrate again.")
    n_kernel_features = old.kernel_weights.shape[1]
    kernels = KernelView(old.kernel_sos, old.kernels, old.filters, np.zeros(n_kernel_features), old.covariance)
    centres = np.linalg.inv(old.whiteners @ old.whiteners)
    bands = [
        BandView(sos, centre, floor / np.diag(centre).mean())
        for sos, centre, floor in zip(old.band_sos, centres, old.band_floors, strict=True)
    ]
    by_view = [old.kernel_weights, *to_vector(old.band_weights).swapaxes(0, 1)]
    shared = [weights * shares[:, None] for weights, shares in zip(by_view, old.view_shares.T, strict=True)]
    # The log-odds of right become two task heads, half for right and half against left.
    to_heads = np.array([[-0.5, 0], [0.5, 0], [0, 1]]) * old.slope
    weights = to_heads @ np.concatenate(shared, axis=1)
    changes = {
        "views": (KERNELS, *[BAND] * len(bands)),
        "commands": manifest.commands.model_copy(update={"repeat": True}),
        "adaptation": manifest.adaptation.model_copy(update={"enabled": manifest.adaptation.enabled and bool(bands)}),
        "learning": manifest.learning.model_copy(update={"rest": manifest.knows_rest}),
    }
    model = Model(
        manifest.model_copy(update=changes),
        (kernels, *bands),
        Readout.of_hold(weights, to_heads @ old.bias, np.zeros(weights.shape[1])),
        Baseline(old.amplitude, old.covariance, _mu_to_beta(old, manifest.rate), np.zeros(0)),
    )
    return recentred(model)


def recentred(model: Model) -> Model:
    """Convert a model of format 1, or one that was learnt from it, to features measured from the sitting's mean.

    Its kernel features were raw log powers, whose mean its bias made up for.
    """
    if not model.manifest.adaptation.enabled:
        return model
    model, statistics = model.with_manifest(centred=False), model.statistics
    if not (statistics and model.experts and model.start and statistics.windows[HOLD].any()):
        # Their mean was not stored, but it lies midway between the classes, where every head is zero.
        return replace(model, readout=replace(model.readout, phase_bias=np.zeros_like(model.readout.phase_bias)))
    kernels, n_windows = model.feature_slices[0], statistics.windows[HOLD].sum()
    mean = np.zeros_like(model.readout.resting)
    mean[kernels] = statistics.sums[HOLD, :, kernels].sum(axis=0) / n_windows
    products, of_mean = statistics.products.copy(), to_vector(np.outer(mean[kernels], mean[kernels]))
    products[: len(of_mean)] -= n_windows * of_mean

    def shifted(readout: Readout) -> Readout:
        return replace(readout, phase_bias=readout.phase_bias + readout.phase_weights @ mean, resting=0 * mean)

    return replace(
        model,
        readout=shifted(model.readout),
        start=shifted(model.start),
        statistics=replace(statistics, sums=statistics.sums - statistics.windows[..., None] * mean, products=products),
        experts=replace(model.experts, bias=model.experts.bias + model.experts.weights @ mean),
    )


def _mu_to_beta(old: _Stored, rate: float) -> np.ndarray:
    """Format 1 does not hold it, but bands that pass 10 and 22 Hz tell it."""
    frequencies = np.arange(1.0, 50.0)
    delays = np.exp(-2j * np.pi * np.outer(np.arange(3), frequencies) / rate)
    gains = np.abs((old.band_sos[..., :3] @ delays / (old.band_sos[..., 3:] @ delays)).prod(axis=1)) ** 2
    mu, beta = gains[:, frequencies == 10][:, 0] > 0.5, gains[:, frequencies == 22][:, 0] > 0.5
    if not ((mu & ~beta).any() and (beta & ~mu).any()):
        return np.zeros(0)
    densities = np.trace(old.band_means, axis1=1, axis2=2) / gains.sum(axis=1).clip(1e-9)
    return np.array([densities[mu & ~beta].mean() / densities[beta & ~mu].mean()])
