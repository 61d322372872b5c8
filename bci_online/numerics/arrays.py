"""Named arrays whose shapes and values are checked, as the parts of a model are."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Arrays:
    """Every field is an array. `SHAPES` names each one's axes, such as "C C"; axes of one name have one length."""

    SHAPES: ClassVar[dict[str, str]] = {}

    def named(self) -> dict[str, np.ndarray]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    def problem(self, sizes: dict[str, int]) -> str:
        """What is wrong with them, given the lengths of some axes; empty if nothing."""
        sizes = dict(sizes)
        for name, array in self.named().items():
            axes = self.SHAPES[name].split()
            wanted = [
                int(axis) if axis.isdigit() else sizes.setdefault(axis, length)
                for axis, length in zip(axes, array.shape, strict=False)
            ]
            if len(axes) != array.ndim or tuple(wanted) != array.shape:
                return f"{name} has shape {array.shape}, which does not fit the channels or the other arrays"
            if not (np.abs(array) < LARGEST).all():
                return f"{name} holds values that are not finite"
        return self.value_problem()

    def value_problem(self) -> str:
        """What is wrong with arrays of the right shapes."""
        return ""


def count_problem(what: str, count: int, least: int, most: int) -> str:
    return "" if least <= count <= most else f"it has {count} {what}, and {least} to {most} are allowed"


def filter_problem(sos: np.ndarray) -> str:
    a0, a1, a2 = sos[:, 3:].T
    unstable = (a0 != 1).any() or (np.abs(a2) >= 1).any() or (np.abs(a1) >= 1 + a2).any()
    return "a filter is not stable" if unstable else ""


def covariance_problem(matrix: np.ndarray, definite: bool = False) -> str:
    """An average reference leaves a covariance singular, which is allowed unless it must be `definite`."""
    smallest_power = np.diag(matrix).min()
    if smallest_power < 1 / LARGEST or np.linalg.eigvalsh(matrix)[0] <= (0 if definite else -1e-6 * smallest_power):
        return "a covariance is not positive"
    return ""
