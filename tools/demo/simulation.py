"""Simulated EEG of a person who imagines moving a hand."""

import numpy as np
from scipy.signal import butter, lfilter, sosfilt

from bci_online.calibration.montage import template_sites
from bci_online.recordings.recording import Event, Recording
from bci_online.tasks import HANDS

# The montage of BCI Competition IV, data set 2a.
CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
TASK_S = 4.0
BACKGROUND_SOURCES = 40
BURSTS_PER_S = 3.0
OPPOSITE, SAME_SIDE = 0.25, 0.85  # what is left of the burst rate and of mu during imagery
RESPONSE_S = 0.3


class SimulatedPerson:
    """1/f background, and in each hand area a mu rhythm and beta bursts of varied shape, mixed onto the scalp."""

    def __init__(self, seed: int = 0, rate: float = 250.0, channels: tuple[str, ...] = CHANNELS) -> None:
        self.rate, self.channels = rate, list(channels)
        self._random = np.random.default_rng(seed)
        sites = template_sites()
        electrodes = np.array([sites[name] for name in channels])
        head = np.random.default_rng(0)  # the same head whatever the seed, which only changes the day
        places = electrodes[head.integers(len(channels), size=BACKGROUND_SOURCES)] + head.normal(
            0, 0.02, (BACKGROUND_SOURCES, 3)
        )
        places = np.concatenate([places, [sites["C3"], sites["C4"]]])
        self._mixing = 1 / (1 + (np.linalg.norm(electrodes[:, None] - places, axis=2) / 0.035) ** 2)
        # Equal relaxations an octave or two apart add up to 1/f.
        self._poles = np.exp(-2 * np.pi * np.array([0.5, 2, 8, 32]) / rate)
        self._pink = np.zeros((len(self._poles), BACKGROUND_SOURCES, 1))
        self._mu_sos = butter(2, (9, 12), "bandpass", fs=rate, output="sos")
        self._mu = np.zeros((len(self._mu_sos), 2, 2))
        self._level = np.ones((2, 1))
        self._ringing = np.zeros((2, 0))

    def generate(self, n_samples: int, hand: str | None) -> np.ndarray:
        """The next samples, (n, channels) in µV, while the person imagines `hand` or rests."""
        random, rate = self._random, self.rate
        background = np.zeros((BACKGROUND_SOURCES, n_samples))
        for index, pole in enumerate(self._poles):
            noise = random.standard_normal(background.shape)
            part, self._pink[index] = lfilter([np.sqrt(1 - pole**2)], [1, -pole], noise, zi=self._pink[index])
            background += 2.5 * part
        target = np.array({None: [1, 1], "left": [SAME_SIDE, OPPOSITE], "right": [OPPOSITE, SAME_SIDE]}[hand])[:, None]
        level = target + (self._level - target) * np.exp(-np.arange(1, n_samples + 1) / (RESPONSE_S * rate))
        self._level = level[:, -1:]
        mu, self._mu = sosfilt(self._mu_sos, random.standard_normal((2, n_samples)), zi=self._mu)
        hand_areas = 8 * np.sqrt(rate / 6) * mu * (0.3 + 0.7 * level) + self._bursts(level)
        scalp = self._mixing @ np.concatenate([background, hand_areas])
        return (scalp + random.normal(0, np.sqrt(rate / 250), scalp.shape)).T

    def _bursts(self, level: np.ndarray) -> np.ndarray:
        random, n_samples = self._random, level.shape[1]
        time = np.arange(-0.25, 0.25, 1 / self.rate)
        signal = np.zeros((2, n_samples + len(time)))
        signal[:, : self._ringing.shape[1]] = self._ringing
        for side, start in np.argwhere(random.random(level.shape) < BURSTS_PER_S * level / self.rate):
            frequency, cycles, skew = random.uniform(17, 27), random.uniform(2, 5), random.uniform(-0.4, 0.4)
            width = cycles / frequency / 3 * (1 + skew * np.sign(time))
            shape = -np.cos(2 * np.pi * frequency * time + random.normal(0, 0.5)) * np.exp(-0.5 * (time / width) ** 2)
            signal[side, start : start + len(time)] += 22 * random.lognormal(0, 0.25) * shape
        self._ringing = signal[:, n_samples:]
        return signal[:, :n_samples]

    def session(self, trials: int, rest_s: float = 4.0) -> Recording:
        """A cued recording with as many left trials as right."""
        pieces, events = [], []
        rest, task = round(rest_s * self.rate), round(TASK_S * self.rate)
        for number, hand in enumerate(self._random.permutation(np.resize(HANDS, trials)).tolist()):
            pieces += [self.generate(rest, None), self.generate(task, hand)]
            events.append(Event((number * (rest + task) + rest) / self.rate, TASK_S, f"{hand}_hand"))
        signal = np.concatenate([*pieces, self.generate(rest, None)]).T
        return Recording("simulated person", np.ascontiguousarray(signal), self.rate, self.channels, events)
