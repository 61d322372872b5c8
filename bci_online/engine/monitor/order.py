"""Whether the channels are where the baseline had them.

A cap's pattern is the matrix logarithm of its average-referenced covariance. It shows which electrodes are neighbours,
and this head's asymmetries, whatever the reference and the loudness. A mix-up is a reordering of the channels that
brings today's pattern nearer to the baseline's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...eeg.channels import grid_position

FEWEST, MOST = 6, 32  # channels: fewer have no pattern to speak of, and more cost time and add nothing
LOADING = 0.02
# A reordering's misfit is its distance from the baseline against that of the order as it is.
DOUBT, EARLY_DOUBT = 0.92, 0.97
MENDED_S = 4  # seconds in a row that must fit before a mix-up is over
PROOFS = ((3, 0.82), (8, 0.86), (16, DOUBT))  # seconds of signal, and the misfit that is proof by then
MEMORY_S, STRAIN_MEMORY_S = 16, 8
INTERRUPTED_S = 3.0  # after a longer break in the signal, the leads may have been plugged in anew
SWAP_POWER = 0.33  # the best of hundreds of swaps often fits by chance: 0.55 counts as 0.82 does for the mirror
ALIKE = 0.4  # the correlation of two patterns below which they are not of one cap
ROUTINE_S, STRAINED = 40, 1.3  # patterns are compared this often, and whenever the strain is this many times the usual

_CURE = " Check the leads and the channel names (--channels). If they are right, go on with --trust-channels."
_SHUFFLED = "The channels seem to be mixed up: their neighbours are not those of the calibration."


@dataclass(frozen=True)
class Finding:
    misfit: float
    words: str


def _centred(covariance: np.ndarray) -> np.ndarray:
    """Average-reference a covariance and scale it to its typical channel. The emptied direction gets power 1."""
    n = len(covariance)
    means = covariance.sum(axis=0) / n
    centred = covariance - means - (means - means.sum() / n)[:, None]
    return centred / (np.sort(centred.diagonal())[n // 2] + 1e-100) + 1 / n


def pattern(covariance: np.ndarray) -> np.ndarray:
    n = len(covariance)
    values, vectors = np.linalg.eigh(_centred(covariance))
    logarithm = (vectors * np.log(np.maximum(values, 0) + LOADING)) @ vectors.T
    logarithm.flat[:: n + 1] = 0
    return logarithm


class _Orders:
    """The reorderings worth trying among some of the channels."""

    def __init__(self, names: list[str], expected: np.ndarray) -> None:
        n = len(names)
        self._names, self._expected = names, pattern(expected)
        mirror = _mirror(names)
        orders = {}
        if len(set(mirror)) == n and sum(image != c for c, image in enumerate(mirror)) >= 4:
            orders["Left and right seem to be mirrored."] = np.array(mirror)
        orders["The channels seem to be shifted by one: each carries the next one's signal."] = np.roll(range(n), -1)
        orders["The channels seem to be shifted by one: each carries the previous one's."] = np.roll(range(n), 1)
        self._words = list(orders)
        moved = [self._expected[np.ix_(order, order)] for order in orders.values()]
        self._candidates = np.array([self._expected, *moved]).reshape(-1, n * n)
        self._energy = float(self._candidates[0] @ self._candidates[0])
        self._mean = self._expected.sum() / (n * n - n)
        self._row_energy = (self._expected**2).sum(axis=1)
        centring = np.eye(n) - 1 / n
        precision = centring @ np.linalg.inv(_centred(expected) + LOADING * np.eye(n)) @ centring
        mirrored = precision[np.ix_(mirror, mirror)] if len(orders) > 2 else precision
        self._probes = np.array([precision.ravel(), mirrored.ravel(), centring.ravel()])
        self._weight = min((n / 11) ** 2, 1.0)  # few channels fit another order by chance more often

    def strain(self, covariance: np.ndarray) -> tuple[float, bool]:
        """Return a cheap measure that any mix-up raises, and whether the mirror image would lower it.

        It is the share of power in the directions where the baseline had little.
        """
        weighted, mirrored, total = (self._probes @ covariance.ravel()).tolist()
        return weighted / (abs(total) + 1e-100), mirrored < DOUBT * weighted

    def best(self, covariance: np.ndarray) -> Finding:
        today, pairs = pattern(covariance), len(covariance) * (len(covariance) - 1)
        energy, products = float(np.vdot(today, today)), (self._candidates @ today.ravel()).tolist()
        distances = [max(energy + self._energy - 2 * product, 1e-12) for product in products]
        findings = [Finding(math.sqrt(d / distances[0]), w) for d, w in zip(distances[1:], self._words, strict=True)]
        finding = min(findings, key=lambda finding: finding.misfit, default=Finding(math.inf, ""))
        mean = today.sum() / pairs
        spread = math.sqrt(max((energy - pairs * mean**2) * (self._energy - pairs * self._mean**2), 1e-12))
        likeness = [(product - pairs * mean * self._mean) / spread for product in products]
        if max(likeness) < ALIKE * self._weight:
            return Finding(0.5**self._weight, _SHUFFLED)
        swap, distance = self._best_swap(today)
        if swap.misfit < 1 and (finding.misfit > DOUBT or distance < min(distances) - distances[0]):
            finding = min(finding, swap, key=lambda f: f.misfit) if swap.misfit > DOUBT else swap
        return Finding(finding.misfit**self._weight, finding.words)

    def _best_swap(self, today: np.ndarray) -> tuple[Finding, float]:
        """Return the swap that best fits its two channels' rows, and what it adds to the whole squared distance."""
        expected, squares = self._expected, today * today
        # rows[i, j]: today's row i against the baseline's row j, without the entries of i and j themselves.
        rows = squares.sum(axis=1)[:, None] + self._row_energy - 2 * today @ expected - squares - expected * expected
        own = rows.diagonal()
        swapped, kept = rows + rows.T, own + own[:, None] - 2 * (today - expected) ** 2
        ratios = (swapped + 1e-9) / (kept + 1e-9)
        first, second = divmod(int(ratios.argmin()), len(today))
        words = f"{self._names[first]} and {self._names[second]} seem to be swapped."
        misfit = max(float(ratios[first, second]), 0.0) ** (SWAP_POWER / 2) if first != second else math.inf
        return Finding(misfit, words), 2 * float(swapped[first, second] - kept[first, second])


class OrderCheck:
    """A sequential test. After one second that fits badly, seconds are averaged until the order is right or wrong.

    `reason` says which mix-up is proven, and `suspect` that commands must wait for the outcome.
    """

    def __init__(self, names: Sequence[str], expected: np.ndarray) -> None:
        self._names, self._expected = list(names), expected
        self._mirror = _mirror(names)
        self._central = central_first(names)[:MOST]
        self._sound, self._chosen = b"", self._central
        self._orders: _Orders | None = None
        self._average, self._seconds = np.zeros(0), 0  # of the test that is under way
        self._looks, self._looked_at, self._usual_strain = 0, 0.0, math.inf
        self._fitting = 0  # seconds in a row that fit, since a mix-up was proven
        self.reason, self.suspect = "", False

    def look(self, covariance: np.ndarray, sound: np.ndarray, now_s: float) -> None:
        """Take one more second's covariance, of which the `sound` channels count."""
        if sound.tobytes() != self._sound:
            self._choose(sound)
        if (orders := self._orders) is None:  # too few channels are left to prove a mix-up, or to overturn one
            self.suspect = False
            return
        if len(self._chosen) < len(covariance):
            covariance = covariance.take(self._chosen, 0).take(self._chosen, 1)
        self._looks = 1 if now_s - self._looked_at > INTERRUPTED_S else self._looks + 1
        self._looked_at, early = now_s, self._looks <= PROOFS[0][0]
        if self._seconds or self.suspect or self.reason:
            self._weigh(orders, covariance / covariance.trace(), early)  # a loud second must not outweigh the others
            return
        strain, mirrored = orders.strain(covariance)
        due = early or mirrored or self._looks % ROUTINE_S == 0 or strain > STRAINED * self._usual_strain
        self._usual_strain = strain if early else self._usual_strain + (strain - self._usual_strain) / STRAIN_MEMORY_S
        if due and orders.best(covariance).misfit < (EARLY_DOUBT if early else DOUBT):
            self._average, self._seconds, self.suspect = covariance / covariance.trace(), 1, True

    def _weigh(self, orders: _Orders, second: np.ndarray, early: bool) -> None:
        self._seconds += 1
        before = self._average if self._seconds > 1 else second
        self._average = before + (second - before) / min(self._seconds, MEMORY_S)
        finding = orders.best(self._average)
        if self.reason:  # a burst of muscle on one side can make a second or two fit
            self._fitting = self._fitting + 1 if orders.best(second).misfit > EARLY_DOUBT else 0
        if self._fitting >= MENDED_S:
            self.reason, self._seconds, self._fitting, self._looks = "", 0, 0, 0  # as watchful as at the start
        elif any(self._seconds >= seconds and finding.misfit < proof for seconds, proof in PROOFS):
            self.reason = finding.words + _CURE
        elif not self.reason and (finding.misfit > EARLY_DOUBT or self._seconds >= MEMORY_S):
            self._seconds = 0
        self.suspect = self._seconds > 0 and (early or finding.misfit < DOUBT)

    def _choose(self, sound: np.ndarray) -> None:
        """Start the average anew with other channels. A verdict stands until they overturn it."""
        paired = sound & sound[self._mirror]  # or the mirror image would put a channel in another's place
        chosen = np.sort(self._central[paired[self._central]])
        self._sound, self._chosen, self._orders, self._seconds = sound.tobytes(), chosen, None, 0
        if len(chosen) >= FEWEST:
            self._orders = _Orders([self._names[c] for c in chosen], self._expected[np.ix_(chosen, chosen)])


def is_reordered(names: Sequence[str], before: np.ndarray, after: np.ndarray) -> bool:
    """Return whether two covariances of one cap seem to have their channels in different orders."""
    return len(names) >= FEWEST and _Orders(list(names), before).best(after).misfit < DOUBT


def _mirror(names: Sequence[str]) -> list[int]:
    """Return the position of each channel's image on the other side, or its own."""
    sites = [grid_position(name) for name in names]
    images = [site and (-site[0], site[1]) for site in sites]
    return [sites.index(image) if image and image in sites else c for c, image in enumerate(images)]


def central_first(names: Sequence[str]) -> np.ndarray:
    """Return the positions of the channels, from the middle of the motor strip outwards and in mirror pairs."""
    sites = [grid_position(name) or (99, 99) for name in names]
    return np.array(
        sorted(range(len(names)), key=lambda c: (sites[c][0] ** 2 + (2 * sites[c][1] + 1) ** 2, sites[c][1]))
    )
