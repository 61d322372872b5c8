"""How a model's views follow the signal through a sitting. Each follower is updated once a window."""

from collections.abc import Sequence

import numpy as np

from ..model.model import Model
from ..views import Stream
from .centring import Centring

HOLD_S = (5.0, 120.0)  # a task held for this long is a hold; one held for longer still is taken for drift
HOLD_PACE = 0.05
# Without `idling.py`: this long without a held task, and looking this much like rest, is idling.
IDLE_S, IDLE_P_REST = 15.0, 0.6
FIRST_P_REST = 0.8
STARTING_S = 30.0  # how long a model without this person's centres follows when told not to adapt


class Follower:
    """Leaves the centres where the model has them."""

    adapts = False
    settled = True  # whether commands may rest on the centres

    def __init__(self, streams: list[Stream]) -> None:
        self._streams = streams

    def leave_out(self, absent: Sequence[int], any_reference: bool = False) -> None:
        for stream in self._streams:
            stream.leave_out(absent, any_reference)

    def update(self, features: np.ndarray, resting: np.ndarray, p_rest: float, held: bool) -> bool:
        """Take the mean features since the last update. Returns whether the evidence so far must be dropped."""
        return False


class Recentring(Follower):
    """The centres are means over a mix of tasks and rest, so a long hold must not draw them along."""

    adapts = True

    def __init__(self, model: Model, streams: list[Stream], for_good: bool) -> None:
        super().__init__(streams)
        manifest = model.manifest
        self._window_s, self._parts = manifest.timing.window_s, model.feature_slices
        memory = manifest.adaptation.memory_s / self._window_s
        self._centrings = [
            Centring(view, stream, memory, manifest.centred) for view, stream in zip(model.views, streams, strict=True)
        ]
        self._left_s = np.inf if for_good else STARTING_S
        self._guards_rest = manifest.knows_rest and not manifest.follows_idling
        # A sitting begins at rest, which a centre drawn onto it could no longer show.
        self._held_s, self._idle_s, self._p_rest = 0.0, IDLE_S, FIRST_P_REST
        self.settled = False

    @property
    def holding(self) -> bool:
        return HOLD_S[0] < self._held_s < HOLD_S[1]

    @property
    def steps(self) -> list[float]:
        """Of each view's centre at the last update, as `Centring.step`."""
        return [centring.step for centring in self._centrings]

    def update(self, features: np.ndarray, resting: np.ndarray, p_rest: float, held: bool) -> bool:
        if held:
            self._held_s, self._idle_s = self._held_s + self._window_s, 0.0
        else:  # a hold that falters for a moment is still a hold
            self._held_s, self._idle_s = self._held_s / 2, self._idle_s + self._window_s
        pace = HOLD_PACE if self.holding else 1.0
        self._p_rest += min(self._window_s / IDLE_S, 1) * (p_rest - self._p_rest)
        idling = self._guards_rest and self._idle_s > IDLE_S and self._p_rest > IDLE_P_REST
        unexpected = features - resting if idling else features
        for centring, part in zip(self._centrings, self._parts, strict=True):
            centring.update(unexpected[part], pace)
        self._left_s -= self._window_s
        self.settled = all(centring.settled for centring in self._centrings)
        self.adapts = self._left_s > 0 or not self.settled
        return not self.settled


def make_follower(model: Model, streams: list[Stream], adapt: bool) -> Follower:
    adapt = adapt and model.manifest.adaptation.enabled
    if adapt or not model.manifest.centred:
        return Recentring(model, streams, for_good=adapt)
    return Follower(streams)
