"""The daemon's state machine, and when its status is told."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..base.messages import State

HEARTBEAT_S = 0.5


@dataclass
class Status:
    """The conditions that the state depends on, and what was last told of them."""

    stopped: bool = False
    live: bool = False  # samples are arriving
    was_live: bool = False
    link_reason: str = ""
    paused: bool = False
    timing_problem: str = ""
    signal: tuple[State, str] = State.WARMING_UP, ""  # the engine's verdict: WARMING_UP, DECODING or BAD_SIGNAL
    warning_sources: list[Callable[[], Iterable[str]]] = field(default_factory=list)  # asked at every hop
    state: State = State.WAITING
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    told_at: float = 0.0

    def update(self, now: float) -> bool:
        """Returns whether a `status` message is due."""
        state, warnings = self._first_that_applies(), [text for source in self.warning_sources for text in source()]
        if state == (self.state, self.reason) and warnings == self.warnings and now - self.told_at < HEARTBEAT_S:
            return False
        (self.state, self.reason), self.warnings, self.told_at = state, warnings, now
        return True

    def _first_that_applies(self) -> tuple[State, str]:
        if self.stopped:
            return State.STOPPED, "The daemon was stopped."
        if not self.live:
            return State.LOST if self.was_live else State.WAITING, self.link_reason
        if self.paused:
            return State.PAUSED, "Paused on request; no commands are sent."
        if self.timing_problem:
            return State.BAD_SIGNAL, self.timing_problem
        return self.signal
