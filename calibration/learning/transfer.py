"""Starting from an earlier model (Papadopoulos et al., Graz 2024), or from a prior of many people."""

from dataclasses import dataclass

import numpy as np

from bci_online.eeg.channels import find, listing, positions
from bci_online.engine.drift import matrix_function
from bci_online.errors import InputError
from bci_online.model.model import Model

from ..recipe import Recipe
from ..trials import Trials
from .tangent import to_vector

REUSE = ("kernels", "filters", "prior")


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """The square root, with a floor for directions that hold no signal."""
    return matrix_function(covariance, lambda values: np.sqrt(values + 0.005 * values.mean()))


@dataclass(frozen=True)
class Transfer:
    """`reuse` is "kernels", "filters" (kernels and CSP) or "prior" (those, and the weights as a starting point)."""

    model: Model
    reuse: str

    def columns(self, trials: Trials, recipe: Recipe) -> list[int] | None:
        """The trials' channels that the earlier model fixes; None if it leaves them free."""
        if self.reuse not in REUSE:
            raise InputError(f"There is no way to reuse {self.reuse!r}. Choose from {', '.join(REUSE)}.")
        if self.reuse == "kernels":
            return None
        found = {name: find(name, trials.channels) for name in self.model.channels}
        missing = [name for name, column in found.items() if column is None]
        columns = [column for column in found.values() if column is not None]
        if (missing and self.reuse == "filters") or not set(trials.hand_columns) <= set(columns):
            raise InputError(
                f"The earlier model uses {listing(missing) or 'other hand-area channels'}, which this recording lacks. "
                "Name the channels with --channels, or use --reuse kernels."
            )
        earlier = self.model.manifest.settings.get("tangent")
        bands = earlier.get("bands") if isinstance(earlier, dict) else None
        if self.reuse == "prior" and bands != [list(band) for band in recipe.tangent.bands]:
            raise InputError(f"The prior's bands are {bands}. Use its recipe, {self.model.manifest.recipe}.")
        return columns

    def kernels(self, rate: float) -> np.ndarray:
        """The earlier kernels, interpolated to `rate` with the same gain."""
        kernels, ratio = self.model.arrays.kernels, self.model.rate / rate
        if ratio == 1:
            return kernels
        half = (kernels.shape[1] - 1) / 2
        lags = np.arange(-int(half / ratio), int(half / ratio) + 1)[:, None] * ratio - np.arange(-half, half + 1)
        return kernels @ np.sinc(lags / max(ratio, 1)).T * min(ratio, 1)

    def filters(self, channels: list[str], covariance: np.ndarray) -> np.ndarray:
        """The earlier CSP filters. A prior's are re-centred on this person's `covariance`."""
        arrays, rows = self.model.arrays, positions(channels, self.model.channels)
        if self.reuse == "filters":
            return arrays.filters[..., rows]
        whitened = (arrays.filters @ covariance_root(arrays.covariance))[..., rows]
        return whitened @ np.linalg.inv(covariance_root(covariance))

    def band_weights(self, head: int, band: int, channels: list[str]) -> np.ndarray:
        rows = positions(channels, self.model.channels)
        return to_vector(self.model.arrays.band_weights[head, band][np.ix_(rows, rows)])
