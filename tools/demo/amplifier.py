"""The simulated person as a live amplifier."""

import threading

import numpy as np
from pylsl import local_clock

from bci_online.amplifiers.markers import MarkerWatch
from bci_online.amplifiers.outlet import eeg_outlet
from bci_online.tally import Timed
from bci_online.tasks import HANDS, usual_task

from .simulation import TASK_S, SimulatedPerson

TICK_S = 0.02


class SimulatedAmplifier:
    """Streams EEG over LSL, and obeys the left and right cues of any marker stream in sight."""

    def __init__(self, person: SimulatedPerson, name: str) -> None:
        self.cues: list[Timed] = []
        self._person, self._outlet = person, eeg_outlet(name, person.channels, person.rate)
        self._hand: str | None = None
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
        if (hand := usual_task(label)) in HANDS:
            self.cues.append((time, hand))
        if hand or label == "rest":
            self._hand = hand

    def _run(self) -> None:
        rate, origin, sent = self._person.rate, local_clock(), 0
        while not self._closing.wait(TICK_S):
            now = local_clock()
            due = int((now - origin) * rate) + 1
            hand = self._hand if self.cues and now - self.cues[-1][0] < TASK_S else None
            if due > sent:
                stamps = origin + np.arange(sent, due) / rate
                self._outlet.push_chunk(self._person.generate(due - sent, hand), stamps.tolist())
                sent = due
