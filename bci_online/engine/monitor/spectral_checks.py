"""The checks on the spectrum of the last seconds: lines, noise and a sender's filter."""

import numpy as np

from .conditioning import PEAK, RAW_S, SAMPLED, Conditioner
from .expected import Expected
from .lines import IN_FOUR_SECONDS, IN_ONE_SECOND, OVER_CALIBRATION, Lines
from .spectrum import BETA_HZ, MU_HZ, PROBES, USUAL_MU_TO_BETA, Periodogram, Shape

PROOF_S = 0.4  # a wrong shape must last this long to count
OVER_S = 2.0  # and be gone this long to be over
EAGER_S = 7.0  # at first the long periodograms overlap, so that a faint line is found sooner
OVERWHELMING = 25.0  # hum against the EEG under it, in power; less hardly reaches the bands
UNFILTERED = 1.35  # broadband RMS against that in 8-25 Hz, above which a calibration was not band-passed


class SpectralChecks:
    """Looks at a few channels spread over the cap, at the loudest one, and at those that carry a line."""

    def __init__(self, conditioner: Conditioner, rate: float, expected: Expected | None) -> None:
        self._conditioner, self._expected = conditioner, expected
        self._short, self._long = Periodogram(conditioner, 1.0), Periodogram(conditioner, RAW_S)
        self._shape = Shape(self._short.step_hz, *_calibrated_shape(expected))
        self.lines = Lines(rate, expected.lines if expected else ())
        conditioner.set_notches(self.lines.sos())
        self._spread: tuple[np.ndarray | None, list[int]] = None, []
        self._wrong_since, self._wrong_at, self._long_at = np.inf, -np.inf, -np.inf
        self.reason = ""
        self.suspect = False
        self.eager = True  # whether a faint line may be about to show

    def expect(self, expected: Expected | None) -> None:
        """Judge the spectrum by a baseline that has arrived in mid-sitting."""
        self._expected = expected
        self._shape = Shape(self._short.step_hz, *_calibrated_shape(expected))

    def mu_to_beta(self) -> float:
        """Return the ratio of the two bands' power per hertz at the last look."""
        _, mu, beta, _ = self._shape.densities(self._power)
        return mu / beta

    def look(self, used: np.ndarray, scale: float, now_s: float, unbroken_s: float, calm_s: float) -> bool:
        """After so many seconds without a gap, and without any fault. Returns whether a notch was added."""
        if self._spread[0] is not used:
            candidates = np.flatnonzero(used[:SAMPLED]) if used[:SAMPLED].any() else np.zeros(1, int)
            self._spread = used, np.unique(candidates[np.linspace(0, len(candidates) - 1, PROBES).astype(int)]).tolist()
        spread, lines, conditioner = self._spread[1], self.lines, self._conditioner
        loudest = int(np.fmax(conditioner.levels[0, PEAK, : min(len(used), SAMPLED)], 0).argmax())
        channels = np.array(list(dict.fromkeys([*spread, loudest, *(line.channel for line in lines.lines)])))
        notches, power = len(lines.lines), self._short(channels)
        if self._expected and scale:
            floors = (OVER_CALIBRATION / scale * self._expected.amplitude[1, channels]) ** 2
        else:  # no calibration, or no unit: hum may be the very reason why none fits
            floors = OVERWHELMING * power[:, MU_HZ[0] : BETA_HZ[1]].sum(axis=1)
        changed = lines.search(power, self._short.step_hz, channels, floors, now_s, IN_ONE_SECOND)
        self._power = power[: len(spread)]
        if unbroken_s >= RAW_S and now_s >= self._long_at - 0.01:
            power, step_hz = self._long(channels), self._long.step_hz
            changed |= lines.search(power, step_hz, channels, floors, now_s, IN_FOUR_SECONDS)
            if calm_s >= RAW_S:
                changed |= lines.search_average(power[: len(spread)], step_hz, channels, now_s)
            self.eager = now_s < EAGER_S or lines.hinted
            self._long_at = now_s + (RAW_S / 2 if self.eager else 2 * RAW_S)
        if changed:
            conditioner.set_notches(lines.sos())
        return len(lines.lines) > notches

    def judge_shape(self, odd: bool, now_s: float) -> None:
        """Of the last look's spectrum. `odd` says that the channels' loudness or relations are unlike EEG's."""
        wrong = self._shape.judge(self._power, odd)
        if wrong:
            self._wrong_since, self._wrong_at = min(self._wrong_since, now_s), now_s
            if now_s - self._wrong_since >= PROOF_S:
                self.reason = wrong
        elif now_s - self._wrong_at >= (OVER_S if self.reason else PROOF_S):
            self.reason, self._wrong_since = "", np.inf
        self.suspect = self._wrong_since < np.inf


def _calibrated_shape(expected: Expected | None) -> tuple[float | None, bool]:
    """The calibration's ratio of mu to beta as far as it is known, and whether it was band-passed."""
    if expected is None:
        return None, False
    band, broad = expected.amplitude
    band_passed = bool(np.median(broad / band) < UNFILTERED)
    return expected.mu_to_beta or (None if band_passed else USUAL_MU_TO_BETA), band_passed
