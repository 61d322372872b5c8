"""A fitted decoder: a manifest, and arrays that agree with it."""

import itertools
from collections.abc import Callable, Collection
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ..base.errors import InputError
from ..numerics.arrays import Arrays
from ..numerics.geometry import triangle_size
from ..views import View, view_class
from .manifest import Manifest
from .parts import PHASES, Baseline, Experts, HeldOutScores, Readout, Statistics

_OPTIONAL_PARTS: dict[str, type[Arrays]] = {
    "baseline": Baseline,
    "start": Readout,
    "statistics": Statistics,
    "experts": Experts,
    "record": HeldOutScores,
}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A decoder for one cap and one set of tasks. Get one from `load_model`, `calibrate` or `starter_model`.

    It never changes: learning makes a new one.

    Attributes
    ----------
    channels : list of str
        The channels that it needs.
    rate : float
        Its sampling rate in Hz. Other rates are resampled.
    tasks : list of str
        The names of its mental tasks, which are the labels of its commands.
    auc : float or None
        ROC-AUC on trials that it had not learnt from. None if there were too few to measure it.
    usable : bool
        Whether those trials showed it better than chance. Learning can earn this, and withdraw it on a bad day.
    """

    manifest: Manifest
    views: tuple[View, ...]
    readout: Readout
    baseline: Baseline | None = None
    # What it needs to go on learning. Without these, learning starts from `readout`.
    start: Readout | None = None
    statistics: Statistics | None = None
    experts: Experts | None = None
    record: HeldOutScores | None = None

    def __post_init__(self) -> None:
        if problem := self._problem():
            raise InputError(f"The model is inconsistent: {problem}. Calibrate again.")

    def __repr__(self) -> str:
        return f"<Model of {', '.join(self.tasks)}: {len(self.channels)} channels at {self.rate:g} Hz>"

    @property
    def channels(self) -> list[str]:
        return list(self.manifest.channels)

    @property
    def rate(self) -> float:
        return self.manifest.rate

    @property
    def tasks(self) -> list[str]:
        return list(self.manifest.tasks)

    @property
    def auc(self) -> float | None:
        return self.manifest.scores.auc

    @property
    def usable(self) -> bool:
        return self.manifest.scores.usable

    @property
    def hop_sizes(self) -> list[int]:
        return self.manifest.timing.hop_sizes(self.rate)

    @property
    def feature_slices(self) -> list[slice]:
        """Return where each view's features lie among all."""
        edges = itertools.accumulate((view.n_features for view in self.views), initial=0)
        return [slice(start, stop) for start, stop in itertools.pairwise(edges)]

    def with_manifest(self, **changes: Any) -> Self:
        return replace(self, manifest=self.manifest.model_copy(update=changes))

    def named_arrays(self) -> dict[str, np.ndarray]:
        """Return all arrays, under names such as `view0.kernels` and `readout.resting`."""
        return {
            f"{prefix}.{name}": array for prefix, part in self._parts().items() for name, array in part.named().items()
        }

    @classmethod
    def from_arrays(cls, manifest: Manifest, present: Collection[str], read: Callable[[str], np.ndarray]) -> Self:
        """Undo `named_arrays`. `present` names the optional parts that there are."""

        def part(kind: type[Arrays], prefix: str) -> Any:
            return kind(**{field.name: read(f"{prefix}.{field.name}") for field in fields(kind)})

        views = tuple(part(view_class(entry.kind), f"view{n}") for n, entry in enumerate(manifest.views))
        optional = {name: part(kind, name) for name, kind in _OPTIONAL_PARTS.items() if name in present}
        return cls(manifest, views, part(Readout, "readout"), **optional)

    def _parts(self) -> dict[str, Arrays]:
        views: dict[str, Arrays] = {f"view{number}": view for number, view in enumerate(self.views)}
        return views | {name: part for name in ("readout", *_OPTIONAL_PARTS) if (part := getattr(self, name))}

    def _problem(self) -> str:
        manifest = self.manifest
        if [view.kind for view in self.views] != [entry.kind for entry in manifest.views]:
            return "its views are not those of its manifest"
        sizes = {"C": len(manifest.channels)}
        if problem := next(filter(None, (_problem(view, **sizes) for view in self.views)), ""):
            return problem
        if manifest.c3 not in manifest.channels or manifest.c4 not in manifest.channels:
            return "c3 and c4 are not among its channels"
        sizes |= {
            "F": sum(view.n_features for view in self.views),
            "H": len(manifest.tasks) + 1,
            "P": len(PHASES),
            "E": len(self.views) + 1,
            "classes": len(manifest.tasks) + 2,
            "products": sum(triangle_size(view.n_features) for view in self.views),
        }
        others = (part for part in self._parts().values() if not isinstance(part, View))
        return next(filter(None, (_problem(part, **sizes) for part in others)), "")


@lru_cache(16)
def _problem(part: Arrays, **sizes: int) -> str:
    """Each step of learning makes a new model from mostly the same parts, which need checking only once."""
    return part.problem(sizes)
