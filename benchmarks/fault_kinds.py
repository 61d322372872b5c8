"""Ways to spoil a signal, as caps, amplifiers and senders do."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from bci_online.eeg.channels import grid_position
from bci_online.engine.monitor import ExpectedSignal, Feed


def measure_expected(signal: np.ndarray, channels: Sequence[str], rate: float) -> ExpectedSignal:
    """Return what a model that was learnt on `signal`, (samples, channels), would expect of later sittings."""
    feed = Feed(channels, rate)
    feed.push(signal)
    baseline = feed.monitor.measured_baseline()
    assert baseline, "There is too little good signal for a baseline."
    return ExpectedSignal.from_baseline(baseline)


class Spoiler:
    """Each method returns `signal`, (samples, channels) in µV, with one fault throughout."""

    def __init__(self, signal: np.ndarray, channels: Sequence[str], rate: float, seed: int = 0) -> None:
        self.signal, self.channels, self.rate = signal, list(channels), rate
        self._random = np.random.default_rng(seed)

    def noise(self, microvolts: float = 30.0, pole: float = 0.0, shared: bool = False) -> np.ndarray:
        white = self._random.normal(0, microvolts, (len(self.signal), 1 if shared else len(self.channels)))
        coloured = lfilter([np.sqrt(1 - pole**2)], [1, -pole], white, axis=0)
        return coloured + self._random.normal(0, 0.3, self.signal.shape)

    def mirrored(self) -> np.ndarray:
        sites = [grid_position(name) for name in self.channels]
        images = [site and (-site[0], site[1]) for site in sites]
        return self.signal[:, [sites.index(s) if s and s in sites else c for c, s in enumerate(images)]]

    def swapped(self, first: str = "C3", second: str = "C4") -> np.ndarray:
        partners = {first: second, second: first}
        return self.signal[:, [self.channels.index(partners.get(name, name)) for name in self.channels]]

    def shifted(self) -> np.ndarray:
        return np.roll(self.signal, 1, axis=1)

    def shuffled(self) -> np.ndarray:
        return self.signal[:, self._random.permutation(len(self.channels))]

    def off(self, name: str = "C3") -> np.ndarray:
        return self._with(name, self._random.normal(0, 20, len(self.signal)))

    def loose(self, name: str = "C3") -> np.ndarray:
        return self._with(name, self._column(name) + self._random.normal(0, 40, len(self.signal)))

    def bridged(self, name: str = "C3", neighbour: str = "C1") -> np.ndarray:
        joined = (self._column(name) + self._column(neighbour)) / 2
        spoilt = self._with(name, joined)
        spoilt[:, self.channels.index(neighbour)] = joined
        return spoilt

    def filtered(self, low: float, high: float) -> np.ndarray:
        sos = butter(4, (low, high), "bandpass", fs=self.rate, output="sos")
        return sosfilt(sos, self.signal - self.signal[0], axis=0)

    def line(self, frequency: float, microvolts: float) -> np.ndarray:
        gains = self._random.uniform(0.7, 1.3, len(self.channels))
        wave = np.sin(2 * np.pi * frequency * np.arange(len(self.signal)) / self.rate)
        return self.signal + microvolts * np.outer(wave, gains)

    def rereferenced(self, name: str | None = None) -> np.ndarray:
        return self.signal - (self._column(name) if name else self.signal.mean(axis=1))[:, None]

    def lost_packets(self, interpolate: bool, lost_s: float = 0.1, every_s: float = 0.7) -> np.ndarray:
        times = np.arange(len(self.signal))
        kept = np.flatnonzero(times % round(every_s * self.rate) < round((every_s - lost_s) * self.rate))
        if interpolate:
            return np.column_stack([np.interp(times, kept, column[kept]) for column in self.signal.T])
        return self.signal[kept[np.searchsorted(kept, times, "right") - 1]]

    def _column(self, name: str) -> np.ndarray:
        return self.signal[:, self.channels.index(name)]

    def _with(self, name: str, values: np.ndarray) -> np.ndarray:
        spoilt = self.signal.copy()
        spoilt[:, self.channels.index(name)] = values
        return spoilt


Fault = Callable[[Spoiler], np.ndarray]

# Each fault with words that the monitor must say of it.
BLOCKING: dict[str, tuple[Fault, str]] = {
    "cap off: 30 µV of white noise": (Spoiler.noise, "noise, not EEG"),
    "30 µV of slow noise": (lambda s: s.noise(pole=0.95), "noise, not EEG"),
    "the same noise on every channel": (lambda s: s.noise(shared=True), "noise, not EEG"),
    "left and right mirrored": (Spoiler.mirrored, "mirrored"),
    "C3 and C4 swapped": (Spoiler.swapped, "C3 and C4 seem to be swapped"),
    "columns shifted by one": (Spoiler.shifted, "shifted by one"),
    "columns shuffled": (Spoiler.shuffled, "mixed up"),
    "filtered to 7-13 Hz": (lambda s: s.filtered(7, 13), "lost its beta band"),
    "filtered to 15-50 Hz": (lambda s: s.filtered(15, 50), "lost its mu band"),
    "lost packets, held": (lambda s: s.lost_packets(interpolate=False), "Radio packets"),
    "lost packets, interpolated": (lambda s: s.lost_packets(interpolate=True), "Radio packets"),
}
ELECTRODES: dict[str, tuple[Fault, str]] = {
    "C3 off: 20 µV of noise": (Spoiler.off, "C3"),
    "C3 loose: 40 µV more": (Spoiler.loose, "C3"),
    "C3 bridged to C1": (Spoiler.bridged, "C3, C1"),
}
HARMLESS: dict[str, tuple[Fault, str]] = {
    "a 10 µV line at 25 Hz": (lambda s: s.line(25, 10), "at 25 Hz"),
    "500 µV of mains hum": (lambda s: s.line(50, 500), "Mains hum at 50 Hz"),
    "average reference": (Spoiler.rereferenced, "reference"),
    "reference at Cz": (lambda s: s.rereferenced("Cz"), "reference"),
}
