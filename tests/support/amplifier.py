"""An LSL amplifier that can misbehave."""

import threading
import time
import uuid

import numpy as np
import pylsl


class Amplifier:
    """Loops over `signal` in real time. Set `fault` to a function of samples and stamps, or `stalled` to True."""

    def __init__(
        self, signal, labels, name="amp", rate=160, sends=None, unit="microvolts", dtype="float32", start=True
    ):
        info = pylsl.StreamInfo(name, "EEG", signal.shape[1], rate, dtype, uuid.uuid4().hex)
        self.source = info.source_id()
        if labels:
            info.set_channel_labels(list(labels))
        if labels and unit:
            info.set_channel_units(unit)
        self.outlet = pylsl.StreamOutlet(info)
        self.fault, self.stalled = None, False
        self._signal, self._pace, self._closing = signal, sends or rate, False
        self._thread = threading.Thread(target=self._run, daemon=True)
        if start:
            self._thread.start()

    def _run(self):
        origin, sent = pylsl.local_clock(), 0
        while not self._closing:
            time.sleep(0.02)
            numbers = np.arange(sent, sent := int((pylsl.local_clock() - origin) * self._pace))
            samples, stamps = self._signal[numbers % len(self._signal)], origin + numbers / self._pace
            if fault := self.fault:
                samples, stamps = fault(samples, stamps)
            if len(stamps) and not self.stalled:
                self.outlet.push_chunk(samples, stamps.tolist())

    def close(self):
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()
            time.sleep(0.05)  # liblsl can crash if an outlet is destroyed while it is still sending
        self.outlet = None
