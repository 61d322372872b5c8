"""Simulated EEG of a person who does mental tasks."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from bci_online.base.tasks import HANDS, REST, usual_label, usual_task
from bci_online.recordings.recording import Event, Recording

from .head import AREAS, Head, engagement

# The montage of BCI Competition IV, data set 2a.
CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2"),
    *("C4", "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
TASK_S = 4.0
GOOD, CLEAR = 1.0, 3.0  # skills: as hard to decode as a real good person, and nearly never wrong

BACKGROUND_SHARES = {0.5: 0.42, 2.0: 0.3, 8.0: 0.24, 32.0: 0.04}  # of the variance, by corner in Hz: about 1/f
SENSOR_NOISE_UV = 1.1  # RMS at 250 Hz
RHYTHM_WIDTH_HZ = 1.5
BURSTS_PER_S = 3.0
BURST_S = 0.5
RHYTHM_FALL, BURST_FALL = 0.6, 0.8  # of the logarithms of amplitude and of burst rate, in a fully engaged area
RESPONSE_S, REBOUND_S = 0.3, 0.9
REBOUND = 2.5  # the rise in burst rate for each unit of engagement that has just ended
ONSET_FALL, REBOUND_RISE = 0.8, 1.5  # of the logarithm of amplitude, for each unit that has just begun or ended
EFFORT_SPREAD, PATTERN_SPREAD, LAPSES = 0.3, 0.15, 0.07  # from trial to trial
WAXING_S, WAXING_SPREAD = 3.0, 0.18


class SimulatedPerson:
    """1/f background, mu and alpha rhythms and beta bursts of varied shape, mixed onto the scalp.

    A task weakens mu and thins out the bursts in the areas it engages, most of all at its onset. When it ends,
    the bursts there rebound in rate and size. Trials differ in effort, the odd one is a lapse, and the rhythms wax
    and wane by themselves.

    Another `seed` is another day, and another `head` is another person. `skill` scales the effect of a task: 0 is
    none, GOOD gives a trial AUC of about 0.9, and from 2 on there are no lapses.
    """

    def __init__(
        self,
        seed: int = 0,
        rate: float = 250.0,
        channels: Sequence[str] = CHANNELS,
        *,
        skill: float = GOOD,
        head: int = 0,
    ) -> None:
        self.rate, self.channels, self.skill = rate, list(channels), skill
        self._random = random = np.random.default_rng([seed, head])
        self._head = Head(channels, head, random)
        self._background = {hz: _Noise(random, len(channels), hz, rate) for hz in BACKGROUND_SHARES}
        self._rhythms = _Rhythms(random, len(AREAS), self._head.rhythm_hz, rate)
        self._waxing = _Noise(random, len(AREAS) + 1, 1 / (2 * np.pi * WAXING_S), rate)
        self._rhythm_uv = np.array([[area.rhythm_uv] for area in AREAS.values()])
        self._burst_uv = np.array([area.burst_uv for area in AREAS.values()])
        self._task: str | None = None
        self._aim = np.zeros((len(AREAS), 1))  # how much this trial engages each area
        self._engaged, self._lingering = self._aim.copy(), self._aim.copy()  # they follow the aim, fast and slowly
        self._ringing = np.zeros((len(AREAS), 0))

    def generate(self, n_samples: int, task: str | None) -> np.ndarray:
        """The next samples, (n, channels) in µV, while the person does `task` or rests (None or "rest").

        They know left, right, hands, feet and tongue. Any other name is a task with a pattern of its own.
        """
        if n_samples == 0:
            return np.zeros((0, len(self.channels)))
        if task != self._task:
            self._task, self._aim = task, self._attempt(task)
        elapsed = np.arange(1, n_samples + 1) / self.rate
        engaged = self._aim + (self._engaged - self._aim) * np.exp(-elapsed / RESPONSE_S)
        lingering = self._aim + (self._lingering - self._aim) * np.exp(-elapsed / REBOUND_S)
        self._engaged, self._lingering = engaged[:, -1:], lingering[:, -1:]
        rebound = REBOUND * (lingering.clip(0, 1) - engaged.clip(0)).clip(0)
        change = (engaged.clip(0) - lingering.clip(0)) / max(self.skill, 1)
        begun, ended = change.clip(0), (-change).clip(0)

        waxing = self._waxing.next(n_samples)
        arousal, local = waxing[:1], waxing[1:]
        strength = np.exp(WAXING_SPREAD * (arousal + local) / np.sqrt(2))
        rhythms = self._rhythm_uv * np.exp(-RHYTHM_FALL * engaged) * self._rhythms.next(n_samples)
        bursts = self._bursts(BURSTS_PER_S * np.exp(-BURST_FALL * engaged) * (1 + rebound))
        activity = np.exp(-ONSET_FALL * begun) * (rhythms + np.exp(REBOUND_RISE * ended) * bursts)
        noise = sum(np.sqrt(share) * self._background[hz].next(n_samples) for hz, share in BACKGROUND_SHARES.items())
        scalp = self._head.areas @ (strength * activity) + self._head.background @ noise
        return (scalp + self._random.normal(0, SENSOR_NOISE_UV * np.sqrt(self.rate / 250), scalp.shape)).T

    def session(
        self, trials: int, rest_s: float = 4.0, tasks: Sequence[str] = HANDS, cued_rest: bool = False
    ) -> Recording:
        """A recording of `trials` cues, shared equally among the tasks and shuffled, with `rest_s` around each.

        The cues are `left_hand`, `right_hand` and other tasks' names. With `cued_rest`, `rest` gets an equal share.
        """
        kinds = [*tasks, REST] if cued_rest else list(tasks)
        pieces, events = [], []
        pause, length = round(rest_s * self.rate), round(TASK_S * self.rate)
        for number, task in enumerate(self._random.permutation(np.resize(kinds, trials)).tolist()):
            pieces += [self.generate(pause, None), self.generate(length, task)]
            events.append(Event((number * (pause + length) + pause) / self.rate, TASK_S, usual_label(task)))
        signal = np.concatenate([*pieces, self.generate(pause, None)]).T
        return Recording("simulated person", np.ascontiguousarray(signal), self.rate, self.channels, events)

    def _attempt(self, task: str | None) -> np.ndarray:
        """How much one trial of `task` engages each area, (areas, 1)."""
        lapse = self._random.random() < LAPSES * (2 - self.skill)
        if task is None or usual_task(task) == REST or lapse:
            return np.zeros((len(AREAS), 1))
        effort = self.skill * self._random.lognormal(0, EFFORT_SPREAD)
        pattern = effort * engagement(task) + min(self.skill, 1) * self._random.normal(0, PATTERN_SPREAD, len(AREAS))
        return pattern.clip(-0.6)[:, None]  # however clear the person, a rhythm rises only so far

    def _bursts(self, per_second: np.ndarray) -> np.ndarray:
        """Beta bursts in µV that begin at the given rates, (areas, samples)."""
        random, n_samples = self._random, per_second.shape[1]
        time = np.arange(-BURST_S / 2, BURST_S / 2, 1 / self.rate)
        signal = np.zeros((len(AREAS), n_samples + len(time)))
        signal[:, : self._ringing.shape[1]] = self._ringing
        areas, starts = np.nonzero(random.random(per_second.shape) < per_second / self.rate)
        draws = np.reshape([(*random.random(3), *random.standard_normal(2)) for _ in areas], (-1, 5))
        pitch, length, tilt, phase, size = draws.T[:, :, None]
        frequency, cycles, skew = 16 + 11 * pitch, 2 + 3 * length, 0.8 * tilt - 0.4
        width = cycles / frequency / 3 * (1 + skew * np.sign(time))
        shapes = -np.cos(2 * np.pi * frequency * time + 0.5 * phase) * np.exp(0.25 * size - 0.5 * (time / width) ** 2)
        for area, start, shape in zip(areas, starts, self._burst_uv[areas, None] * shapes, strict=True):
            signal[area, start : start + len(time)] += shape
        self._ringing = signal[:, n_samples:]
        return signal[:, :n_samples]


class _Noise:
    """Independent noises of unit variance, whose power falls above `corner_hz`."""

    def __init__(self, random: np.random.Generator, count: int, corner_hz: float, rate: float) -> None:
        self._random, self._pole = random, np.exp(-2 * np.pi * corner_hz / rate)
        self._state = self._pole * random.standard_normal((count, 1))

    def next(self, n_samples: int) -> np.ndarray:
        white = self._random.standard_normal((len(self._state), n_samples))
        noise, self._state = lfilter([np.sqrt(1 - self._pole**2)], [1, -self._pole], white, zi=self._state)
        return noise


class _Rhythms:
    """Independent rhythms of unit variance near `hz`, whose amplitudes and phases wander."""

    def __init__(self, random: np.random.Generator, count: int, hz: float, rate: float) -> None:
        self._cosine, self._sine = (_Noise(random, count, RHYTHM_WIDTH_HZ / 2, rate) for _ in range(2))
        self._step, self._phase = 2 * np.pi * hz / rate, 0.0

    def next(self, n_samples: int) -> np.ndarray:
        phase = self._phase + self._step * np.arange(1, n_samples + 1)
        self._phase = phase[-1] % (2 * np.pi)
        return self._cosine.next(n_samples) * np.cos(phase) + self._sine.next(n_samples) * np.sin(phase)
