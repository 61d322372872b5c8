"""The simulated person as an LSL stream."""

import math

from bci_online.base.tasks import REST, usual_task
from bci_online.deciding.tally import Timed
from bci_online.tools.person.intent import Intent
from bci_online.tools.person.live import LivePerson, Person, PersonStream

__all__ = ["LivePerson", "SimulatedAmplifier"]


class SimulatedAmplifier(PersonStream):
    """Takes any label for a task, since the simulated person can do them all. It keeps what was asked for."""

    def __init__(self, person: Person, name: str) -> None:
        self.cues: list[Timed] = []  # of tasks
        self.last_heard = -math.inf  # the time of the latest cue, be it of rest
        intent = Intent()
        intent.on_order = self._note
        super().__init__(person, name, intent, lambda label: usual_task(label) or label)

    def _note(self, time: float, task: str) -> None:
        self.last_heard = time
        if task != REST:
            self.cues.append((time, task))
