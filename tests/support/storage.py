"""A recorder that is fed by hand, and a folder that vanishes."""

import shutil

import numpy as np

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk

SITES = ["C3", "Cz", "C4", "Pz"]
RATE = 200.0
START = 5000.0  # the first sample's time


def vanish(folder):
    """All at once, so that nothing can be written into it while it is deleted."""
    shutil.rmtree(folder.rename(folder.with_name("vanished")))


class Tape:
    """Noise in µV, with hum if asked. `sent` is all that the recorder was given, (channels, samples)."""

    def __init__(self, recorder, labels=SITES, hum_hz=None):
        self.recorder, self._hum_hz, self._random = recorder, hum_hz, np.random.default_rng(0)
        self.sent = np.zeros((len(labels), 0))
        recorder.take(StreamLayout("amp", list(labels), RATE, "microvolts"))

    def play(self, seconds, label=None):
        """With a marker at its start."""
        if label:
            self.recorder.marker(START + self.sent.shape[1] / RATE, label, 1.0)
        for _ in range(round(seconds * 10)):
            times = (self.sent.shape[1] + np.arange(20)) / RATE
            samples = self._random.normal(0, 10, (20, len(self.sent))).astype(np.float32)
            if self._hum_hz:
                samples += 4 * np.sin(2 * np.pi * self._hum_hz * times)[:, None]
            self.sent = np.hstack([self.sent, samples.T])
            self.recorder.take(Chunk(samples, START + times, False))
