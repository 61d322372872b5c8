"""Starting from an earlier model (Papadopoulos et al., Graz 2024), or from a prior of many people."""

from dataclasses import dataclass

import numpy as np

from bci_online.base.errors import InputError
from bci_online.eeg.channels import find, listing, positions
from bci_online.engine.matching import placed_channels
from bci_online.model.model import Model
from bci_online.numerics.geometry import floored, matrix_function
from bci_online.views.kernels import KernelView, resample_kernels

from ..recipe import Recipe
from ..trials import Trials

REUSE = ("kernels", "filters", "prior")


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """Return the square root, with a floor for directions that hold no signal."""
    return matrix_function(floored(covariance, 0.005), np.sqrt)


def kernel_view(model: Model) -> KernelView:
    for view in model.views:
        if isinstance(view, KernelView):
            return view
    raise InputError("The earlier model has no burst kernels. Calibrate without --from.")


@dataclass(frozen=True)
class Transfer:
    """`reuse` is "kernels", "filters" (kernels and CSP) or "prior" (those, and the weights as a starting point)."""

    model: Model
    reuse: str

    @property
    def is_prior(self) -> bool:
        return self.reuse == "prior"

    def columns(self, trials: Trials, recipe: Recipe) -> list[int] | None:
        """Return the trials' channels that the earlier model fixes, or None if it leaves them free."""
        if self.reuse not in REUSE:
            raise InputError(f"There is no way to reuse {self.reuse!r}. Choose from {', '.join(REUSE)}.")
        if self.reuse == "kernels":
            return None
        found = {name: find(name, trials.channels) for name in placed_channels(self.model.manifest)}
        missing = [name for name, column in found.items() if column is None]
        columns = [column for column in found.values() if column is not None]
        if (missing and self.reuse == "filters") or not set(trials.hand_columns) <= set(columns):
            raise InputError(
                f"The earlier model uses {listing(missing) or 'other hand-area channels'}, which this recording lacks. "
                "Name the channels with --channels, or use --reuse kernels."
            )
        if self.is_prior:
            self._check_prior(trials, recipe)
        return columns

    def _check_prior(self, trials: Trials, recipe: Recipe) -> None:
        manifest = self.model.manifest
        tangent = manifest.settings.get("tangent")
        bands = tangent.get("bands") if isinstance(tangent, dict) else None
        if bands != [list(band) for band in recipe.tangent.bands]:
            raise InputError(f"The prior's bands are {bands}. Use its recipe, {manifest.recipe}.")
        if manifest.tasks != trials.tasks:
            raise InputError(f"The prior's tasks are {listing(manifest.tasks)}. Use those, or --reuse kernels.")

    def rows(self, channels: list[str]) -> list[int]:
        """Return the positions of `channels` among the earlier model's."""
        return positions(channels, placed_channels(self.model.manifest))

    def kernels(self, rate: float) -> np.ndarray:
        return resample_kernels(kernel_view(self.model).kernels, self.model.rate, rate)

    def filters(self, channels: list[str], covariance: np.ndarray) -> np.ndarray:
        """Return the earlier CSP filters. A prior's are re-centred on this person's `covariance`."""
        view, rows = kernel_view(self.model), self.rows(channels)
        if not self.is_prior:
            return view.filters[..., rows]
        whitened = (view.filters @ covariance_root(view.covariance))[..., rows]
        return whitened @ np.linalg.inv(covariance_root(covariance))

    def weights(self, kind: str, number: int) -> np.ndarray:
        """Return the earlier readout's weights, (phases, heads, features), on the `number`th view of a kind."""
        parts = [
            part for view, part in zip(self.model.views, self.model.feature_slices, strict=True) if view.kind == kind
        ]
        if number >= len(parts):
            raise InputError(f"The prior lacks a {kind} view. Use its recipe, {self.model.manifest.recipe}.")
        return self.model.readout.phase_weights[..., parts[number]]
