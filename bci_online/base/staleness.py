"""How old a daemon's message is, though its clock is not ours."""

import math

from .messages import STALE_COMMAND_S

DRIFT_S = 2e-4  # the most that the two clocks may drift apart between two statuses
STEADY_S, JITTER_S = 2.0, 0.2
PROMPT_S = 0.3


class DaemonClock:
    """Our clock is taken to be ahead of the daemon's by the least that any `status` has shown.

    When the daemon's computer sleeps, its clock stands still, and from then on every message looks late. So does a
    backlog, in our queue or on the network; but that comes in a rush, each message less late than the last. A jump is
    therefore believed once statuses have come for two seconds, each read at once and all as late as each other.
    """

    def __init__(self) -> None:
        self._ahead = self._last = math.inf
        self._jumped = False
        self._steady_since = self._steady_at = math.inf

    def hear_status(self, time: float, now: float, queued_s: float) -> None:
        """Take a status stamped `time`, which has waited at most `queued_s` in our own queue."""
        ahead = now - time
        self._ahead = min(self._ahead + DRIFT_S, ahead)
        self._jumped = ahead - self._ahead > JITTER_S and (self._jumped or ahead - self._last > STALE_COMMAND_S)
        self._last = ahead
        if not self._jumped or queued_s > PROMPT_S or abs(ahead - self._steady_at) > JITTER_S:
            self._steady_since, self._steady_at = now, ahead
        elif now - self._steady_since >= STEADY_S:
            self._ahead, self._jumped = min(ahead, self._steady_at), False

    def age(self, time: float, now: float) -> float:
        """Return the age in seconds of a message stamped `time`. Before the first status, no message is old."""
        return now - time - self._ahead
