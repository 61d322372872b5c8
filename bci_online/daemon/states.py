"""The daemon's state machine."""

from dataclasses import dataclass

from ..base.messages import State


@dataclass
class Facts:
    """All that the state depends on."""

    stopped: bool = False
    live: bool = False  # samples are arriving
    was_live: bool = False
    link_reason: str = ""
    paused: bool = False
    timing_problem: str = ""
    signal: State = State.WARMING_UP  # the decoder's verdict: WARMING_UP, DECODING or BAD_SIGNAL
    signal_reason: str = ""


def state_of(facts: Facts) -> tuple[State, str]:
    """The first rule that applies. DECODING is reached only when none of the others does."""
    if facts.stopped:
        return State.STOPPED, "The daemon was stopped."
    if not facts.live:
        return State.LOST if facts.was_live else State.WAITING, facts.link_reason
    if facts.paused:
        return State.PAUSED, "Paused on request; no commands are sent."
    if facts.timing_problem:
        return State.BAD_SIGNAL, facts.timing_problem
    return facts.signal, facts.signal_reason
