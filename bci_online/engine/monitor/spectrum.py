"""The checks on the spectrum of a few channels: lines, noise, and a band that a sender has filtered out."""

import math
from statistics import median_low

import numpy as np

from ...eeg.lines import periodogram
from .conditioning import PEAK, RAW_S, SAMPLED, Conditioner
from .debounce import Debounce
from .expected import BETA_HZ, MU_HZ, ExpectedSignal
from .lines import Lines
from .verdicts import FLAT_NOISE

BANDS_HZ = (2, 5), MU_HZ, BETA_HZ, (30, 43)  # slow, mu, beta and fast
PROBES = 6  # channels, spread over the cap
LARGEST = 1e100  # a sample beyond this is no number either
PROOF_S, OVER_S = 0.4, 2.0  # a wrong shape counts after the first, and is over after the second without it
EAGER_S = 7.0  # at first the long spectra overlap, so that a faint line is found sooner
OVER_BASELINE = 1.5  # a line above the bands is removed if its RMS is this many times all that the baseline had
WHITE = 2.5  # EEG has some band with more than this many times the power per hertz of the fast one
# How far the ratio of mu to beta must have fallen from the baseline's. It must rise twice as far, as closing the
# eyes raises it. The band beyond must be empty too, which proves nothing if the baseline's was.
LOST_BAND, LOST_BAND_IF_BAND_PASSED = 7.0, 40.0
USUAL_MU_TO_BETA = 4.0
UNFILTERED = 1.35  # broadband RMS against that in 8-25 Hz, above which a baseline was not band-passed

_FILTER = (
    "The stream has lost its {} band, which the calibration had. The sender probably filters out everything {}. "
    "Turn its band-pass filter off, or calibrate with it on."
)


class SpectralChecks:
    """`reason` says why the signal must not be decoded, and `suspect` that it may soon be found so."""

    def __init__(self, conditioner: Conditioner, rate: float, expected: ExpectedSignal | None) -> None:
        self._conditioner, self.expected = conditioner, expected
        self.lines = Lines(rate, expected.lines if expected else ())
        conditioner.set_notches(self.lines.sos())
        self._wrong = Debounce(PROOF_S, OVER_S)
        self._next_long_s, self.eager = 0.0, True  # while it is eager, a faint line may be about to show
        self._used = self._probes = np.zeros(0, int)
        self.reason, self.suspect, self.mu_to_beta = "", False, 1.0

    def look(self, used: np.ndarray, scale: float, now_s: float, unbroken_s: float, urgent: bool) -> bool:
        """Search for lines, and return whether a notch was added. A loud new one makes the search `urgent`."""
        if used is not self._used:
            self._used, self._probes = used, _spread(used)
        loudest = np.fmax(self._conditioner.levels[0, PEAK, : min(len(used), SAMPLED)], 0).argmax()
        channels, lines, notches = np.append(self._probes, loudest), self.lines, len(self.lines.lines)
        self._last_second = self._spectra(channels, 1.0)
        spectra = [self._last_second] if urgent or unbroken_s < RAW_S else []
        if unbroken_s >= RAW_S and now_s >= self._next_long_s:
            spectra.append(self._spectra(channels, RAW_S))
        # Without a unit there is no baseline to go by, and hum may be the very reason why none fits.
        floors = (
            (OVER_BASELINE / scale * self.expected.amplitude[1, channels]) ** 2 if self.expected and scale else None
        )
        for power, step_hz in spectra:
            if lines.search(power, step_hz, floors, now_s):
                self._conditioner.set_notches(lines.sos())
            if step_hz < 0.5:
                self.eager = now_s < EAGER_S or lines.hinted
                self._next_long_s = now_s + (RAW_S / 2 if self.eager else RAW_S) - 0.01
        return len(lines.lines) > notches

    def judge_shape(self, odd: bool, now_s: float) -> None:
        """Muscles flatten EEG too, so a flat spectrum counts as noise only if the channels are also `odd`."""
        power, step_hz = self._last_second
        # Medians and geometric means, so that no line or loud channel decides.
        levels = np.log(power[:-1, : round(BANDS_HZ[-1][1] / step_hz) + 1] + 1e-100).mean(axis=0).tolist()
        slow, mu, beta, fast = (
            math.exp(median_low(levels[round(low / step_hz) : round(high / step_hz) + 1])) for low, high in BANDS_HZ
        )
        flat = math.sqrt(slow * mu) < WHITE * fast and max(slow, mu, beta) < 2 * WHITE * fast and slow > fast / 10
        wrong = FLAT_NOISE if flat and odd else self._lost_band(slow, mu, beta, fast)
        self.reason = wrong or self.reason if self._wrong.update(bool(wrong), now_s) else ""
        self.suspect, self.mu_to_beta = self._wrong.pending, mu / beta

    def _lost_band(self, slow: float, mu: float, beta: float, fast: float) -> str:
        """Without a baseline's ratio of mu to beta, any band-pass is fine."""
        if self.expected is None or not (fast < mu / 5000 or slow < beta / 100):
            return ""
        band, broad = self.expected.amplitude
        band_passed = np.median(broad / band) < UNFILTERED
        limit = LOST_BAND_IF_BAND_PASSED if band_passed else LOST_BAND
        usual = self.expected.mu_to_beta or (None if band_passed else USUAL_MU_TO_BETA)
        if usual and mu > 2 * limit * usual * beta and fast < mu / 5000:
            return _FILTER.format("beta", "above about 15 Hz")
        if usual and mu < usual * beta / limit and slow < beta / 100:
            return _FILTER.format("mu", "below about 13 Hz")
        return ""

    def _spectra(self, channels: np.ndarray, seconds: float) -> tuple[np.ndarray, float]:
        """Return the periodograms of the newest raw signal, and their step in Hz. A channel with NaN gets zeros."""
        ring, end, rate = self._conditioner.raw, self._conditioner.raw_end, self._conditioner.raw_rate
        length = round(seconds * rate)
        segments = ring.T[channels].take(np.arange(end - length, end) % len(ring), axis=1)
        segments[~(np.abs(segments).max(axis=1) < LARGEST)] = 0
        return periodogram(segments), rate / length


def _spread(used: np.ndarray) -> np.ndarray:
    """Return PROBES of the channels in use, evenly spaced."""
    candidates = np.flatnonzero(used[:SAMPLED])
    return (
        candidates[np.arange(PROBES) * (len(candidates) - 1) // (PROBES - 1)] if len(candidates) else np.zeros(1, int)
    )
