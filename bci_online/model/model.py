"""A fitted decoder: a manifest and arrays that agree with each other."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .. import limits
from ..errors import InputError
from .manifest import Manifest

SIDE, ACTIVE = 0, 1  # the two heads: right against left, and imagery against rest


@dataclass(frozen=True, eq=False)
class Arrays:
    """The numbers of a model, for signals in microvolts on C channels.

    There are K kernels with M spatial filters each, and B frequency bands seen in the tangent space. A head's
    log-odds are `slope * (bias + sum of view_share * weights . features)`. Filters are second-order sections.
    """

    quality_sos: np.ndarray  # (2, 6), the band in which amplitude is judged
    amplitude: np.ndarray  # (2, C), typical RMS in that band and over all frequencies
    covariance: np.ndarray  # (C, C), in that band
    kernel_sos: np.ndarray  # (S, 6), the band limit before the kernels; S may be 0
    kernels: np.ndarray  # (K, taps)
    filters: np.ndarray  # (K, M, C)
    kernel_weights: np.ndarray  # (2, K M), on log mean power
    band_sos: np.ndarray  # (B, S, 6)
    band_means: np.ndarray  # (B, C, C)
    band_floors: np.ndarray  # (B,), added to a covariance's diagonal
    whiteners: np.ndarray  # (B, C, C)
    band_weights: np.ndarray  # (2, B, C, C), on the logarithm of the whitened covariance
    view_shares: np.ndarray  # (2, 1 + B)
    bias: np.ndarray  # (2,)
    slope: np.ndarray  # (2,)
    drift_limits: np.ndarray  # (N,), how far a mean over 1..N windows strays from `band_means` without any drift


ARRAY_NAMES = tuple(field.name for field in fields(Arrays))
_SHAPES = {
    "quality_sos": "2 6",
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
    "drift_limits": "N",
}


@dataclass(frozen=True, eq=False)
class Model:
    """A calibrated decoder. Get one from `load_model` or `calibrate`."""

    manifest: Manifest
    arrays: Arrays

    def __post_init__(self) -> None:
        problem = _shape_problem(self.manifest, self.arrays) or _value_problem(self.arrays)
        if problem:
            raise InputError(f"The model is inconsistent: {problem}. Calibrate again.")

    @property
    def channels(self) -> list[str]:
        """The channels it needs."""
        return list(self.manifest.channels)

    @property
    def rate(self) -> float:
        """Its sampling rate in Hz."""
        return self.manifest.rate

    @property
    def auc(self) -> float | None:
        """Cross-validated AUC; None if there were too few labelled trials to measure it."""
        return self.manifest.scores.auc

    @property
    def usable(self) -> bool:
        """Whether calibration found it better than chance."""
        return self.manifest.scores.usable

    def caution(self) -> str:
        """What anyone who uses this model must be told; empty if nothing."""
        if self.usable:
            return ""
        if self.auc is None:
            return "This model is untested: it had too few labelled trials to compare with chance."
        return f"This model is at chance (AUC {self.auc:.2f}): its commands may be random."

    def with_manifest(self, **changes: Any) -> Self:
        return replace(self, manifest=self.manifest.model_copy(update=changes))

    def with_arrays(self, **changes: np.ndarray) -> Self:
        return replace(self, arrays=replace(self.arrays, **changes))


def _shape_problem(manifest: Manifest, arrays: Arrays) -> str:
    sizes = {"C": len(manifest.channels), "2": 2, "6": 6}
    for name, pattern in _SHAPES.items():
        shape, axes = getattr(arrays, name).shape, pattern.split()
        if len(shape) != len(axes) or any(sizes.setdefault(a, n) != n for a, n in zip(axes, shape, strict=True)):
            return f"{name} has shape {shape}, which does not fit the channels or the other arrays"
    if sizes["F"] != sizes["K"] * sizes["M"] or sizes["V"] != 1 + sizes["B"]:
        return "the weights do not fit the features"
    bounds = {
        "kernel features": (1, sizes["F"], limits.KERNEL_FEATURES),
        "kernel taps": (1, sizes["L"], int(limits.KERNEL_S * manifest.rate)),
        "bands": (0, sizes["B"], limits.BANDS),
        "tangent-space channels": (0, sizes["C"] * bool(sizes["B"]), limits.TANGENT_CHANNELS),
        "filter sections": (0, max(sizes["s"], sizes["S"]), limits.FILTER_SECTIONS),
        "drift limits": (0, sizes["N"], 60),
    }
    for what, (least, count, most) in bounds.items():
        if not least <= count <= most:
            return f"it has {count} {what}, and {least} to {most} are allowed"
    return ""


def _value_problem(arrays: Arrays) -> str:
    for name in ARRAY_NAMES:
        if not (np.abs(getattr(arrays, name)) < 1e30).all():
            return f"{name} holds values that are not finite"
    for name in ("amplitude", "band_floors", "drift_limits"):
        if (getattr(arrays, name) <= 0).any():
            return f"{name} must be positive"
    for name in ("quality_sos", "kernel_sos", "band_sos"):
        a0, a1, a2 = getattr(arrays, name).reshape(-1, 6)[:, 3:].T
        if (a0 != 1).any() or (np.abs(a2) >= 1).any() or (np.abs(a1) >= 1 + a2).any():
            return f"{name} is not a stable filter"
    for matrix in (arrays.covariance, *arrays.band_means):
        if (np.diag(matrix) <= 0).any() or np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.diag(matrix).min():
            return "a covariance is not positive"
    return ""
