"""The simulated person as an LSL stream."""

from bci_online.base.tasks import usual_task
from bci_online.tools.person.intent import Intent
from bci_online.tools.person.live import LivePerson, Person, PersonStream

__all__ = ["LivePerson", "SimulatedAmplifier"]


class SimulatedAmplifier(PersonStream):
    """Takes any label for a task, since the simulated person can do them all."""

    def __init__(self, person: Person, name: str) -> None:
        super().__init__(person, name, Intent(), lambda label: usual_task(label) or label)
