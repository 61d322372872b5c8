"""A person as a live amplifier: within this process, or as an LSL stream."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

import numpy as np

from bci_online.amplifiers.amplifier import SeenStream, StreamLayout
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.markers import MarkerWatch
from bci_online.base.tasks import usual_task
from bci_online.base.threads import Background

from .intent import Intent
from .orders import DaemonWatch

TICK_S = 0.02


class Person(Protocol):
    """A source of EEG, simulated or recorded."""

    channels: list[str]
    rate: float

    def generate(self, n_samples: int, task: str | None) -> np.ndarray:
        """The next samples, (n, channels) in µV, while they do `task` or rest."""


class LivePerson:
    """Does what `intent` says, in real time. They are an Amplifier, and its Connection too."""

    def __init__(self, person: Person, name: str, intent: Intent | None = None) -> None:
        self.layout = StreamLayout(name, person.channels, person.rate, "microvolts")
        self.intent = intent or Intent()
        self._person = person
        self._origin, self._sent = local_clock(), 0

    def connect(self, check: Callable[[StreamLayout], object]) -> "LivePerson":
        check(self.layout)
        self._origin, self._sent = local_clock(), 0
        return self

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        time.sleep(min(TICK_S, timeout))
        pace = self._person.rate * self.intent.speed
        numbers = np.arange(self._sent, int((local_clock() - self._origin) * pace) + 1)
        self._sent += len(numbers)
        return self._person.generate(len(numbers), self.intent.task()), self._origin + numbers / pace

    def in_sight(self) -> bool:
        return True

    def survey(self) -> list[SeenStream]:
        return [SeenStream(self.layout.name, self.layout.name, "EEG", self.layout.labels, self.layout.rate)]

    def close(self) -> None:
        """There is nothing to let go of."""


class PersonStream:
    """Streams a person's EEG over LSL, and obeys every marker in sight whose label `cued_by` takes for a task.

    By default any label is one, since a simulated person can do them all.
    """

    def __init__(
        self,
        person: Person,
        name: str,
        intent: Intent | None = None,
        cued_by: Callable[[str], str | None] = lambda label: usual_task(label) or label,
    ) -> None:
        from bci_online.amplifiers.outlet import eeg_outlet  # needs LSL, as LivePerson does not

        self.intent, self._cued_by = intent or Intent(), cued_by
        self._outlet = eeg_outlet(name, person.channels, person.rate, speed=self.intent.speed)
        self._live = LivePerson(person, name, self.intent)
        self._markers = MarkerWatch(self._heard)
        self._daemons: list[DaemonWatch] = []
        self._thread = Background("person", self._run)

    def follow(self, endpoint: str, keys: Path | None = None) -> threading.Event:
        """Obey the daemon at `endpoint` too. The event is set once it has been heard."""
        self._daemons.append(DaemonWatch(self.intent, endpoint, keys))
        return self._daemons[-1].heard

    def close(self) -> None:
        for daemon in self._daemons:
            daemon.close()
        self._thread.close()
        self._markers.close()
        del self._outlet

    def _heard(self, time: float, label: str) -> None:
        if task := self._cued_by(label):
            self.intent.marker(time, task)

    def _run(self, closing: threading.Event) -> None:
        while not closing.is_set():
            samples, stamps = self._live.pull(TICK_S)
            if len(stamps):
                self._outlet.push_chunk(samples, stamps.tolist())
