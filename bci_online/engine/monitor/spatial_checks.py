"""The checks on the last second's covariance: bad electrodes, noise, a mix-up and a new reference."""

import math
from collections.abc import Sequence

import numpy as np

from ...eeg.channels import grid_position
from .electrodes import Electrodes
from .expected import ExpectedSignal, measured_channels
from .order import OrderCheck, central_first
from .reference import Reference
from .roster import Roster
from .verdicts import BRIDGED, FLAT, GOOD, NOISY, UNRELATED_NOISE, cure, name_faults

MOST_AT_ONCE, GROUP = 64, 32  # channels: a larger cap is judged a group at a time, so that a look's cost has a bound
# Looks that must find a channel bad before it is suspected, and before it is left out. A passing artefact stays in
# view for five. Muscles reach the rim of the cap for seconds on end, and models have learnt to live with that.
PROOF, PROOF_AT_RIM = (1, 6), (10, 20)
RIM = 3  # steps from Cz: C5, C6, the AF and PO rows, and beyond
ROUGHER = 2.5  # a change this large in the typical unexplained RMS: something is happening to the whole cap


class SpatialChecks:
    """`look` sets `reason` if the signal must not be decoded, and `suspect` if it may soon be found so."""

    def __init__(
        self, channels: Sequence[str], roster: Roster, band: np.ndarray, expected: ExpectedSignal | None
    ) -> None:
        self._band = band
        self._channels, self._roster = channels, roster
        at_rim = np.array([max(map(abs, grid_position(name) or (0, 0))) >= RIM for name in channels])
        parts = np.array_split(
            central_first(channels), 1 if len(channels) <= MOST_AT_ONCE else math.ceil(len(channels) / GROUP)
        )
        self._groups = [
            Electrodes(part, expected.covariance[np.ix_(part, part)] if expected else None, at_rim[part], len(band))
            for part in map(np.sort, parts)
        ]
        # Without a baseline, muscles at the rim cannot be told from noise unless a neighbour shares them.
        self._excused = at_rim & _isolated(channels) & (expected is None)
        self._telling = [~self._excused[group.channels] for group in self._groups]  # of whether all is noise
        self.covariance = self._groups[0].covariance  # of the last second; of all channels unless the cap is large
        self.order = self.reference = None
        if expected:
            central = self._groups[0].channels
            covariance = expected.covariance[np.ix_(central, central)]
            self._measured = measured_channels(covariance)
            self.reference = Reference(covariance)
            self.order = OrderCheck([channels[c] for c in central], covariance) if expected.personal else None
        self.verdicts = np.zeros(len(channels), np.int8)
        self._suspicion, self._proof = np.where(at_rim[:, None], PROOF_AT_RIM, PROOF).T
        self._strikes, self._restless = np.zeros((2, len(channels)), int)
        self._recent = [0.0] * len(self._groups)
        self._turn, self._compared_at = 0, -np.inf
        self.noise = self.crowded = self.warning = ""
        self.suspect = self.odd = self.troubled = False

    def look(self, now_s: float, scale: float) -> bool:
        """Judge the last second, and leave channels out or take them back. Returns whether any was left out."""
        roster, turn = self._roster, self._turn
        group = self._groups[turn]
        used = roster.used[group.channels] if len(self._groups) > 1 else roster.used
        bad = group.look(self._band, used)
        recent = self._recent[turn] or group.usual_unexplained / scale
        louder = group.unexplained / recent if recent else 1.0
        self.odd = group.is_odd()
        if group.is_noise(int(np.count_nonzero(used & self._telling[turn])), louder):
            self.noise = UNRELATED_NOISE
            return False
        self.noise = ""
        self.suspect = bool(self._recent[turn]) and not 1 / ROUGHER < louder < ROUGHER
        self._recent[turn] = recent * min(max(louder, 0.1), 3.0) ** (1 / 8) if self._recent[turn] else group.unexplained
        left, self.warning = False, ""
        if bad or roster.waiting or self.troubled:
            left = self._update_roster(group, now_s)
        if not (self.suspect or self.crowded):
            self._turn = (turn + 1) % len(self._groups)
        if not turn and self.reference and now_s - self._compared_at > 0.99:
            self._compared_at = now_s
            sound = self._measured & (used & (group.verdicts == GOOD) if bad else used)
            flat = np.flatnonzero(roster.faults[group.channels] == FLAT).tolist() if roster.waiting else []
            self.reference.look(group.covariance, sound, flat)
            if self.order:
                self.order.look(group.covariance, sound, now_s)
        return left

    def _update_roster(self, group: Electrodes, now_s: float) -> bool:
        roster = self._roster
        self.verdicts[group.channels] = group.verdicts
        excused = self._excused & (self.verdicts == NOISY)
        self._restless = np.clip(self._restless + np.where(excused, 1, -1), 0, 2 * self._proof)
        self.verdicts[excused] = GOOD
        if (lasting := self._restless > self._proof).any():
            self.warning = f"{name_faults(self._channels, lasting * NOISY)} Relax the jaw, or check the contact."
        faulty = self.verdicts != GOOD
        roster.bad_at[faulty] = now_s
        self._strikes = np.clip(self._strikes + np.where(faulty, 1, -3), 0, self._proof + 3) * roster.used
        self.troubled, self.crowded = bool(faulty.any() or self._strikes.any() or self._restless.any()), ""
        roster.review(now_s)
        proven = np.where(self._strikes >= self._proof, self.verdicts, GOOD)
        self.suspect |= bool((faulty & (self._strikes >= self._suspicion)).any())
        if not proven.any():
            return False
        if roster.leave_out(proven, now_s):
            return True
        if (proven == BRIDGED).sum() == 2 == np.count_nonzero(proven):  # with room for one only, that parts them
            pair = np.flatnonzero(proven)
            proven[pair[0]] = GOOD
            if roster.leave_out(proven, now_s):
                return True
            proven[pair[0]] = BRIDGED
        faults = np.where(proven != GOOD, proven, roster.faults)
        self.crowded = f"{name_faults(self._channels, faults)} The model cannot do without them. {cure(faults)}"
        return False


def _isolated(channels: Sequence[str]) -> np.ndarray:
    """Return whether each has no other electrode one step of the 10-10 system away."""
    sites = [grid_position(name) or (99, 99) for name in channels]
    worn = set(sites)
    return np.array([not worn & {(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)} for x, y in sites])
