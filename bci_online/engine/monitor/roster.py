"""Which channels are in use: leaving a few bad ones out, and taking them back."""

from collections.abc import Sequence

import numpy as np

from .hop_checks import ABSENT, IN_USE, LEFT_OUT
from .verdicts import ARTEFACT, GOOD

REPEAT_S = (0.3, 10.0)  # one artefact only spoils a window; a second within these times of it marks the electrode
LONGEST_WAIT_S = 32.0
FORGIVEN_S = 120.0


class Roster:
    """A channel returns once it has been good for a while, which doubles each time that it fails again soon."""

    def __init__(self, n_channels: int, absent: Sequence[int], window_s: float) -> None:
        self.roles = np.full(n_channels, IN_USE, np.int8)
        self.roles[list(absent)] = ABSENT
        self.faults = np.zeros(n_channels, np.int8)  # why each is left out
        self.bad_at = np.full(n_channels, -np.inf)  # seconds
        self._most = n_channels // 4
        self._shortest_wait = window_s + 1.0  # so that no window, and no filter, still holds the bad stretch
        self._waits = np.zeros(n_channels)
        self._returned_at = np.full(n_channels, -np.inf)
        self._artefact_at = np.full(n_channels, -np.inf)
        self._publish()

    @property
    def room(self) -> int:
        """Return how many more can be done without."""
        return self._most - len(self.left_out)

    def leave_out(self, verdicts: np.ndarray, now_s: float) -> bool:
        """Leave out every channel in use that has a fault, or none if they are too many. Returns which it was."""
        bad = (verdicts != GOOD) & self.used
        if bad.sum() > self.room:
            mended = (self.roles == LEFT_OUT) & (now_s - self.bad_at >= self._shortest_wait)
            if bad.sum() > self.room + mended.sum():
                return False
            self._take_back(mended, now_s)
        again = now_s - self._returned_at < FORGIVEN_S
        waits = np.where(again, np.minimum(2 * self._waits, LONGEST_WAIT_S), 0)
        self._waits[bad] = np.maximum(waits, self._shortest_wait)[bad]
        self.roles[bad], self.faults[bad], self.bad_at[bad] = LEFT_OUT, verdicts[bad], now_s
        self._publish()
        return True

    def lasting(self, verdicts: np.ndarray, now_s: float) -> bool:
        """Return whether one hop's faults are more than a passing artefact."""
        struck = (verdicts == ARTEFACT) & self.used
        if struck.sum() > self._most:
            return False
        self._artefact_at[struck & (now_s - self._artefact_at > REPEAT_S[1])] = now_s
        return bool((now_s - self._artefact_at[struck] >= REPEAT_S[0]).all())

    def review(self, now_s: float) -> None:
        """Take back the channels that have waited long enough since `bad_at`."""
        mended = (self.roles == LEFT_OUT) & (now_s - self.bad_at >= self._waits)
        if mended.any():
            self._take_back(mended, now_s)

    def _take_back(self, mended: np.ndarray, now_s: float) -> None:
        self.roles[mended], self.faults[mended], self._returned_at[mended] = IN_USE, GOOD, now_s
        self._publish()

    def _publish(self) -> None:
        self.used = self.roles == IN_USE
        self.left_out = tuple(np.flatnonzero(~self.used).tolist())
        self.waiting = bool((self.roles == LEFT_OUT).any())
