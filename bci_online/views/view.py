"""What every view offers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from ..numerics.arrays import Arrays
from .anatomy import Anatomy


class Stream(Protocol):
    """A view at work on a signal. Its features measure a window from its `centre`, where they are zero."""

    centre: np.ndarray

    def push(self, signal: np.ndarray, count: int, slot: int, fresh: bool, scale: float) -> None:
        """Take in the hop `signal[:count]`, which is (samples, channels), float32 and `padded`.

        `slot` is the hop's place in the window, and `fresh` says that it does not follow on from the last one.
        `scale` is the microvolts per count once the window is full, and then the features are written; else it is 0.
        """

    def shift(self, features: np.ndarray) -> None:
        """Move the centre to a window that has these features."""

    def leave_out(self, absent: Sequence[int], any_reference: bool = False) -> None:
        """From now on, estimate these channels from the others, as `repair` does."""


@dataclass(frozen=True, eq=False)
class View(Arrays):
    """The fitted arrays of one way to turn a window into features. The axis C is the model's channels."""

    @property
    def kind(self) -> str:
        """The name of its module."""
        return type(self).__module__.rpartition(".")[2]

    @property
    def n_features(self) -> int:
        raise NotImplementedError

    @property
    def dimensions(self) -> int:
        """How many log powers its features describe, which makes distances comparable between views."""
        return self.n_features

    @property
    def largest_effect(self) -> float:
        """How far imagery moves those log powers at most, as their root mean square."""
        return 1.6

    @property
    def overall_level(self) -> np.ndarray:
        """The direction, of unit length, in which the features move when all channels grow louder alike."""
        return np.full(self.n_features, self.n_features**-0.5)

    def stream(self, hop_sizes: Sequence[int], features: np.ndarray) -> Stream:
        """For windows made of hops of these many samples. It writes into `features`."""
        raise NotImplementedError

    def centred_on(self, centre: np.ndarray | None) -> Self:
        """With a stream's centre, or with a neutral one that no recording went into."""
        raise NotImplementedError

    def prior_covariance(self, anatomy: Anatomy, lateral: bool) -> np.ndarray | None:
        """How freely each weight is learnt, (features, features); None if all alike. `lateral`: for the two hands."""
        return None
