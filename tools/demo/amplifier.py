"""The simulated person as a live amplifier: within this process, or as an LSL stream."""

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from bci_online.amplifiers.amplifier import Layout, SeenStream
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.markers import MarkerWatch
from bci_online.base.tasks import REST, usual_task
from bci_online.deciding.tally import Timed

from .simulation import TASK_S, SimulatedPerson

TICK_S = 0.02


class LivePerson:
    """Does as they are told, in real time. They are an Amplifier, and its Connection too."""

    def __init__(self, person: SimulatedPerson, name: str) -> None:
        self.layout = Layout(name, person.channels, person.rate, "microvolts")
        self._person = person
        self._doing: tuple[str | None, float] = None, -math.inf  # the task, and until when
        self._origin, self._sent = local_clock(), 0

    def perform(self, task: str | None, until: float = math.inf) -> None:
        self._doing = task, until

    def connect(self, check: Callable[[Layout], object]) -> "LivePerson":
        check(self.layout)
        self._origin, self._sent = local_clock(), 0
        return self

    def pull(self, timeout: float, wanted: int = 1) -> tuple[np.ndarray, np.ndarray]:
        time.sleep(min(TICK_S, timeout))
        now, rate, (task, until) = local_clock(), self._person.rate, self._doing
        numbers = np.arange(self._sent, int((now - self._origin) * rate) + 1)
        self._sent += len(numbers)
        return self._person.generate(len(numbers), task if now < until else None), self._origin + numbers / rate

    def in_sight(self) -> bool:
        return True

    def survey(self) -> list[SeenStream]:
        return [SeenStream(self.layout.name, self.layout.name, "EEG", self.layout.labels, self.layout.rate)]

    def close(self) -> None:
        """There is nothing to let go of."""


class SimulatedAmplifier:
    """Streams EEG over LSL, and obeys the cues of any marker stream in sight. An unknown label is a task of its own."""

    def __init__(self, person: SimulatedPerson, name: str) -> None:
        from bci_online.amplifiers.outlet import eeg_outlet  # needs LSL, as LivePerson does not

        self.cues: list[Timed] = []  # of tasks
        self.last_heard = -math.inf  # the time of the latest cue, be it of rest
        self._outlet = eeg_outlet(name, person.channels, person.rate)
        self._person = LivePerson(person, name)
        self._markers = MarkerWatch(self._heard)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="simulated amplifier", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._markers.close()
        del self._outlet

    def _heard(self, time: float, label: str) -> None:
        task, self.last_heard = usual_task(label) or label, time
        if task != REST:
            self.cues.append((time, task))
        self._person.perform(task, time + TASK_S)

    def _run(self) -> None:
        while not self._closing.is_set():
            samples, stamps = self._person.pull(TICK_S)
            if len(stamps):
                self._outlet.push_chunk(samples, stamps.tolist())
