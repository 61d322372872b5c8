"""Notices when a person who speaks alone has lost the means to call, so that the carer is called for them."""

import math

from ..base.messages import Message, State

PATIENCE_S = 60.0  # a cough, a turn in bed or a restart of the amplifier calls nobody
ROUND_S = 5.0  # with the reading, the undisturbed time in which a round can be finished
SILENCE_S = 300.0  # a fault that is still there this long after the carer came calls again
# Idling now and then looks like a try to wake the page with reversed scores, but hardly this often in this time.
FAILURES, FAILURES_S = 3, 900.0
NOT_PROVEN = "It no longer reads the person reliably. Stop speaking, check the cap, and train a block."


class Watch:
    """A signal that keeps dropping out counts as one outage, since no round can be finished in it."""

    def __init__(self) -> None:
        self.state, self.ready = State.WAITING, False
        self.failure = ""  # why the person's tries to wake the page cannot succeed
        self._hindrance, self._first, self._last = "", math.inf, -math.inf
        self._silent_until = -math.inf
        self._failed_at = [-math.inf] * FAILURES

    def take_status(self, status: Message) -> None:
        self.state = State(status["state"])
        self.ready = self.state is State.DECODING and status["usable"]
        if not self.ready:
            self.hinder(status["time"], NOT_PROVEN if self.state is State.DECODING else status["reason"])

    def hinder(self, now: float, reason: str) -> None:
        """Something keeps the person from answering just now."""
        self._hindrance, self._first, self._last = reason, min(self._first, now), now

    def fail(self, now: float, reason: str) -> None:
        """A try to wake the page ended with no answer, as when today's scores are reversed."""
        self._failed_at = [*self._failed_at[1:], now]
        self.failure = reason if now - self._failed_at[0] < FAILURES_S else ""

    def silence(self, now: float) -> None:
        if self.failure or self._last - self._first >= PATIENCE_S:
            self.failure, self._silent_until = "", now + SILENCE_S

    def fault(self, now: float, reading_s: float) -> str:
        """Return what the carer must mend, if it is time to call them."""
        if now - self._last > reading_s + ROUND_S:
            self._first = math.inf
        if now < self._silent_until:
            return ""
        return self._hindrance if self._last - self._first >= PATIENCE_S else self.failure
