"""Beta bursts and mu and beta power at the two hand areas, found causally and measured against a baseline of rest.

Each hand area's electrode is taken against the mean of a ring of its neighbours (a large Laplacian). A causal filter
gives the analytic signal of each band. A burst is a stretch in which the beta envelope is above the baseline's 75th
percentile (Torbati et al. 2025). It counts, and is announced, from the moment that it also passes the 90th.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from ..eeg.channels import grid_position
from .nonlinear import SEGMENT_RATE, SEGMENT_SAMPLES, duration_class, nonlinear_features

MU, BETA = (8.0, 13.0), (15.0, 30.0)
BETA_DELAY_S = 2 / (math.pi * (BETA[1] - BETA[0]))  # the filter's group delay in the middle of the band
FILTER_S = 0.75
PERCENTILES = (75, 90)
SHORTEST_S, LONGEST_S = 0.05, 2.0
BASELINE_S = 30.0
PROVISIONAL_S = 3.0  # with this much of a baseline, bursts are already announced
TICK_S = 0.25  # a tick is the time between two `rhythms` events
POWER_TICKS, RATE_TICKS = 4, 8  # power and the burst rate are averaged over this many ticks

Event = tuple[str, dict[str, Any]]  # a topic and its fields


class Baseline(NamedTuple):
    """One hand area at rest."""

    electrodes: list[int]  # the hand area's own, and then its ring
    threshold: float  # of the beta envelope, above which a burst lasts
    trigger: float  # the higher level that a burst must reach
    mu: float  # mean power
    beta: float
    burst_rate: float  # a second


def ring(channels: Sequence[str], centre: int, without: Sequence[int] = ()) -> list[int]:
    """Return the electrodes within two steps of the 10-10 system. The adjacent ones serve only if no other does."""
    here, sites = grid_position(channels[centre]), map(grid_position, channels)
    steps = {i: math.dist(here, site) for i, site in enumerate(sites) if here and site and i not in without}
    return [i for i, far in steps.items() if 1 < far <= 2] or [i for i, far in steps.items() if far == 1]


def analytic_filter(band: tuple[float, float], rate: float) -> np.ndarray:
    """Return the complex taps of a third-order Butterworth band-pass that passes no negative frequency and no mains."""
    length = round(FILTER_S * rate)
    hertz = np.fft.rfftfreq(8 * length, 1 / rate)[1:]
    s = 1j * (hertz**2 - band[0] * band[1]) / (hertz * (band[1] - band[0]))
    response = 2 / ((s + 1) * (s**2 + s + 1))
    for mains in (50, 60):
        response *= (mains**2 - hertz**2) / (mains**2 - hertz**2 + 8j * hertz)
    taps = np.fft.ifft(np.r_[0, response], 8 * length)[:length]
    window = np.hanning(length)
    return taps - taps.sum() * window / window.sum()  # so that an offset of any size is blocked


def _burst_starts(envelope: np.ndarray, rate: float, threshold: float, trigger: float) -> np.ndarray:
    """Return the first sample of each stretch above `threshold` that reaches `trigger`."""
    starts = np.flatnonzero(np.diff(envelope > threshold, prepend=False))[::2]
    starts = starts[np.unique(np.searchsorted(starts, np.flatnonzero(envelope > trigger), "right") - 1)]
    return starts[np.diff(starts, prepend=-np.inf) > SHORTEST_S * rate]


def measure_baseline(electrodes: list[int], envelopes: np.ndarray, rate: float) -> Baseline:
    """`envelopes` is (2, samples): mu and then beta."""
    threshold, trigger = np.percentile(envelopes[1], PERCENTILES)
    bursts = len(_burst_starts(envelopes[1], rate, threshold, trigger))
    mu, beta = np.mean(envelopes**2, axis=1).tolist()
    return Baseline(electrodes, float(threshold), float(trigger), mu, beta, bursts * rate / envelopes.shape[1])


class HandArea:
    """The bursts and rhythms of one hemisphere."""

    def __init__(self, channels: Sequence[str], name: str, rate: float) -> None:
        self.name, self._channels, self._rate = name, channels, rate
        self._centre = channels.index(name)
        self._taps = [analytic_filter(band, rate) for band in (MU, BETA)]
        self._past = np.zeros(0)  # the samples that the filters still need
        self._samples = 0
        self._burst: list[complex] = []  # the analytic beta signal since it rose above the threshold
        self._onset: float | None = None  # of the burst, once it has been announced
        self._unit = 1.0  # its amplitude is given in multiples of this, the threshold when it began
        self._tick = np.zeros(4)  # this tick's usable samples, mu and beta energy, and bursts
        self._ticks: deque[np.ndarray] = deque(maxlen=RATE_TICKS)
        self.baseline: Baseline | None = None
        self.begin_baseline()

    def begin_baseline(self, known: Baseline | None = None) -> None:
        self.baseline, self.fixed, self.lost = known, bool(known), False
        self._rest: list[np.ndarray] = []
        self._left_out: set[int] = set()
        self._electrodes = known.electrodes if known else [self._centre, *ring(self._channels, self._centre)]
        self._past = np.zeros(0)

    def push(self, samples: np.ndarray, usable: bool, left_out: Sequence[int]) -> list[Event]:
        self.lost = not set(self._electrodes).isdisjoint(left_out)
        if self.lost and not self.fixed and self._centre not in left_out:  # begin again without the bad neighbours
            bad = self._left_out.union(left_out)
            self.begin_baseline()
            self._left_out, self._electrodes = bad, [self._centre, *ring(self._channels, self._centre, [*bad])]
        bands = self.filter(samples)
        if self.lost or not usable:
            events = self._end_burst()
        else:
            envelopes = np.abs(bands)
            if not self.fixed:
                self._rest.append(envelopes)
            events = self._follow(bands[1], self.baseline) if self.baseline else self._end_burst()
            self._tick[:3] += len(samples), envelopes[0] @ envelopes[0], envelopes[1] @ envelopes[1]
        self._samples += len(samples)
        return events

    def update_baseline(self, enough_s: float) -> None:
        """Measure the rest that has been gathered so far, and fix the baseline if there is `enough_s` of it."""
        seconds = sum(piece.shape[1] for piece in self._rest) / self._rate
        if seconds >= min(PROVISIONAL_S, enough_s):
            self._rest = [np.hstack(self._rest)]
            measured = measure_baseline(self._electrodes, self._rest[0], self._rate)
            if measured.threshold > 0:  # a flat signal has no scale
                self.baseline, self.fixed = measured, seconds >= enough_s

    def end_tick(self) -> dict[str, float | None]:
        """Return this area's fields of `rhythms`. They are None unless the last second was usable throughout."""
        self._ticks.append(self._tick if self.baseline else np.zeros(4))
        self._tick, ticks = np.zeros(4), np.array(self._ticks)
        samples, mu, beta, _ = ticks[-POWER_TICKS:].sum(axis=0).tolist()
        if not self.baseline or samples < POWER_TICKS * round(TICK_S * self._rate):
            return dict.fromkeys(("mu", "beta", "burst_rate", "baseline_rate"))
        return {
            "mu": mu / samples / self.baseline.mu,
            "beta": beta / samples / self.baseline.beta,
            "burst_rate": float(ticks[:, 3].sum() / ticks[:, 0].sum() * self._rate),
            "baseline_rate": self.baseline.burst_rate,
        }

    def filter(self, samples: np.ndarray) -> np.ndarray:
        """Return the analytic mu and beta signals, (2, samples)."""
        picked, needed = samples[:, self._electrodes].astype(float), len(self._taps[0]) - 1
        signal = picked[:, 0] - picked[:, 1:].mean(axis=1) if len(self._electrodes) > 1 else picked[:, 0]
        signal = np.concatenate([self._past if len(self._past) else np.full(needed, signal[0]), signal])
        self._past = signal[-needed:]
        return np.array([np.convolve(signal, taps, "valid") for taps in self._taps])

    def _follow(self, beta: np.ndarray, baseline: Baseline) -> list[Event]:
        events: list[Event] = []
        shortest, longest = SHORTEST_S * self._rate, LONGEST_S * self._rate
        for sample, value in enumerate(beta.tolist(), self._samples):
            level, length = abs(value), len(self._burst)
            lasts = level > baseline.threshold or (self._onset is not None and length < shortest)
            if length and (not lasts or length >= longest):
                events += self._end_burst()
            if not lasts:
                continue
            self._burst.append(value)
            if self._onset is None and level > baseline.trigger:
                self._onset = (sample + 1 - len(self._burst)) / self._rate - BETA_DELAY_S
                self._unit = baseline.threshold
                self._tick[3] += 1
                events.append(("burst_onset", {"channel": self.name, "onset": self._onset}))
        return events

    def _end_burst(self) -> list[Event]:
        burst, onset = self._burst, self._onset
        self._burst, self._onset = [], None
        if onset is None:
            return []
        return [("burst", {"channel": self.name, "onset": onset, **describe(np.array(burst), self._rate, self._unit)})]


def describe(beta: np.ndarray, rate: float, threshold: float) -> dict[str, Any]:
    """Return the measures of one burst, from its analytic signal."""
    times, envelope, phase = np.arange(len(beta)) / rate, np.abs(beta), np.unwrap(np.angle(beta))
    middle = times[-1] / 2 + (np.arange(SEGMENT_SAMPLES) - SEGMENT_SAMPLES // 2) / SEGMENT_RATE
    segment = np.interp(middle, times, envelope) * np.cos(np.interp(middle, times, phase))
    return {
        "duration": len(beta) / rate,
        "duration_class": duration_class(len(beta) / rate),
        "frequency": float((phase[-1] - phase[0]) / (2 * np.pi * times[-1])) if len(beta) > 1 else sum(BETA) / 2,
        "amplitude": float(envelope.max() / threshold),
        **nonlinear_features(segment),
    }


class BurstDetector:
    """Turns EEG into `burst_onset`, `burst` and `rhythms` events. How the samples are chunked changes nothing.

    `hand_areas` are two of `channels`. An `onset` is in seconds from the first sample, less the filter's delay. The
    first BASELINE_S of signal are the baseline, until `begin_baseline` takes another.
    """

    def __init__(self, channels: Sequence[str], rate: float, hand_areas: Sequence[str] = ("C3", "C4")) -> None:
        self.areas = [HandArea(list(channels), name, rate) for name in hand_areas]
        self.rate, self.samples = rate, 0
        self._tick_samples = round(TICK_S * rate)
        self._baseline_s, self._ticks_left = BASELINE_S, round(BASELINE_S / TICK_S)

    def begin_baseline(self, seconds: float = BASELINE_S, known: Sequence[Baseline] = ()) -> None:
        """Take the next `seconds` as rest, or use the `known` baselines of the areas.

        It takes longer if less than half of that time is usable. Meanwhile, the rest so far stands in for the whole.
        """
        self._baseline_s, self._ticks_left = seconds, round(seconds / TICK_S)
        for area, baseline in zip_longest(self.areas, known):
            area.begin_baseline(baseline)

    def push(self, samples: np.ndarray, usable: bool = True, left_out: Sequence[int] = ()) -> list[Event]:
        """Take `samples`, (samples, channels), in microvolts.

        Samples that are not `usable` only fill the filters, and end any burst. So do those of an area that needs one of
        the channels in `left_out`.
        """
        events: list[Event] = []
        while len(samples):
            count = self._tick_samples - self.samples % self._tick_samples
            part, samples = samples[:count], samples[count:]
            for area in self.areas:
                events += area.push(part, usable, left_out)
            self.samples += len(part)
            if len(part) == count:
                events.append(self._end_tick())
        return events

    def _end_tick(self) -> Event:
        measures = {area.name: area.end_tick() for area in self.areas}
        self._ticks_left -= 1
        for area in self.areas:
            if not area.fixed and not self._ticks_left % POWER_TICKS:
                area.update_baseline(self._baseline_s / 2 if self._ticks_left <= 0 else math.inf)
        fields = next(iter(measures.values()))
        return "rhythms", {field: {name: values[field] for name, values in measures.items()} for field in fields}


def burst_onsets(
    signal: np.ndarray,
    rate: float,
    channels: Sequence[str],
    rest: np.ndarray,
    hand_areas: Sequence[str] = ("C3", "C4"),
) -> dict[str, np.ndarray]:
    """Return each hand area's burst onsets in seconds, for a whole signal, (channels, samples), at once.

    `rest` picks the samples that make the baseline, as a mask or as positions.
    """
    onsets = {}
    for name in hand_areas:
        envelope = np.abs(HandArea(list(channels), name, rate).filter(signal.T)[1])
        starts = _burst_starts(envelope, rate, *np.nanpercentile(envelope[rest], PERCENTILES))
        onsets[name] = starts / rate - BETA_DELAY_S
    return onsets
