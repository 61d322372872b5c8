"""The monitor: runs the checks, and then warns, holds commands back, leaves a channel out or refuses a hop."""

import math
from collections.abc import Sequence

import numpy as np

from ...eeg.wiring import may_be_reference, wiring_advice
from ...model.manifest import Timing
from ...model.parts import Baseline
from . import radio, reference
from .conditioning import RESTART, RESTART_NOTCHES, SAMPLED, Conditioner
from .expected import ExpectedSignal, measured_channels
from .hop_checks import ANY_CHANGED, FAULT, FILLED, LONG_FILLED, MOST_CHANGED, HopChecks
from .level import Level
from .meter import BaselineMeter
from .roster import Roster
from .spatial_checks import SpatialChecks
from .spectrum import SpectralChecks
from .verdicts import FLAT, FLAT_NOISE, GOOD, UNRELATED_NOISE, cure, name_faults

LOOK_S = 0.25  # between two looks at the last second, while anything is amiss or has just changed
ROUTINE_LOOK, ROUTINE_SPECTRUM = 4, 32  # otherwise only one look in so many is taken, and takes in the spectrum
NOTCH_SETTLING_S = 0.3


class Monitor:
    """Conditions and judges a signal, one hop at a time. It knows no clock: the same hops give the same verdicts.

    `absent` are the positions of the channels that the user left out, and `scale` the microvolts per count if they are
    known. Without `expected`, the signal is judged by what EEG looks like and by its own past. `cap` names all
    the electrodes that are worn, if those are not just `channels`; a warning says which of them to move.

    After each `process`:
    signal        the block without offset and lines, float32 and padded, in the input's unit
    reason        why the hop is unusable, with the cure. Empty if it is usable, or the window must merely start anew
    left_out      positions of the channels to do without, `absent` included. Their columns hold harmless values
    rereferenced  the signal has another reference than the baseline had
    reference_channel  the position of a channel of zeros that is taken for the reference, or None
    suspect       something may be wrong but is not proven: send no command, and neither adapt nor learn
    warnings      sentences about what is wrong while decoding goes on
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate: float,
        timing: Timing,
        absent: Sequence[int] = (),
        scale: float | None = None,
        expected: ExpectedSignal | None = None,
        cap: Sequence[str] | None = None,
    ) -> None:
        self.channels, self._rate, self._hop_s = list(channels), rate, timing.hop_s
        self._hops, self._second = timing.hops, math.ceil(1 / timing.hop_s - 1e-9)
        self._look_every = max(round(LOOK_S / timing.hop_s), 1)
        n, longest = len(channels), max(timing.hop_sizes(rate))
        self._conditioner = Conditioner(n, rate, timing.highpass_hz, self._hops, longest)
        self.roster = Roster(n, absent, timing.window_s)
        self._checks = HopChecks(self._conditioner, self.roster.roles, rate)
        self._level = Level(self._conditioner, self._checks, scale, expected)
        self._spatial = SpatialChecks(self.channels, self.roster, self._conditioner.band, expected)
        self._spectral = SpectralChecks(self._conditioner, rate, expected)
        self._radio = radio.Radio(rate)
        self.signal = self._conditioner.signal
        self.counts = False  # whether the input is integers, whose unit may be any power of ten
        self.reason, self.suspect = "", False
        self._wiring = wiring_advice(self.channels if cap is None else cap)
        self.warnings: tuple[str, ...] = (self._wiring,) if self._wiring else ()
        self.left_out, self.rereferenced = self.roster.left_out, False
        self.reference_channel: int | None = None
        self._lasting_reason, self._lasting_doubt = "", False  # as the slower checks have left them
        self._trust_channels = self._due = False
        self._hop = self._watch_until = 0
        self._shortest_hop = min(timing.hop_sizes(rate))
        self._start_meter(expected)
        self._checks.compile()
        self.reset()

    @property
    def scale(self) -> float:
        """Return the microvolts per count; 0 until it is known."""
        return self._level.scale

    @property
    def is_noise(self) -> bool:
        """Return whether the signal as a whole is no EEG."""
        return self._lasting_reason in (UNRELATED_NOISE, FLAT_NOISE)

    @property
    def radio_lost(self) -> bool:
        """Return whether this hop is unusable because its samples were made up."""
        return self.reason in (radio.LOSS, radio.DEAD)

    @property
    def lines(self) -> list[float]:
        """Return the frequencies that are being removed."""
        return [line.frequency for line in self._spectral.lines.lines]

    @property
    def trust_channels(self) -> bool:
        """Set it to overrule a mix-up of channels."""
        return self._trust_channels

    @trust_channels.setter
    def trust_channels(self, trust: bool) -> None:
        self.upkeep()
        self._trust_channels = trust
        self._gather_findings()

    def measured_baseline(self) -> Baseline | None:
        """Return the baseline of the last two minutes of good signal, if the model needs it.

        It is None before 30 s of good signal, if the leads were changed meanwhile, and if the monitor already has this
        person's baseline for as many channels. The signal cannot show whether the leads were right all along, so keep
        the baseline only if this sitting's trials were decoded well.
        """
        self.upkeep()
        return self._meter.baseline(self.scale, self.lines, self._known) if self._meter else None

    def expect(self, expected: ExpectedSignal | None) -> None:
        """Begin to check the signal against a baseline that was measured in this sitting."""
        self.upkeep()
        self._level.expect(expected)
        self._spectral.expected = expected
        self._spatial = SpatialChecks(self.channels, self.roster, self._conditioner.band, expected)
        self._start_meter(expected)

    def _start_meter(self, expected: ExpectedSignal | None) -> None:
        self._known = int(measured_channels(expected.covariance).sum()) if expected and expected.personal else 0
        self._meter = BaselineMeter(self.channels) if self._known < len(self.channels) <= SAMPLED else None

    def compile_notches(self) -> None:
        """Compile what a first line or a new baseline needs, since a live signal cannot wait for the compiler."""
        self._conditioner.compile_notches()
        reference.Reference(np.eye(2))

    def reset(self) -> None:
        """Say that samples were lost here. What is known about the cap stays."""
        self.upkeep()
        self._conditioner.restarts[:] = RESTART_NOTCHES
        self._good_hops = self._unbroken = 0  # hops since the last fault, and since the last gap
        self._settling_hops = 0  # hops for a new notch to settle
        self._suspect_hops = (
            self._hops + self._settling() if self.lines else 0
        )  # hops for which the signal stays suspect
        self._interrupt = False  # whether the window must start anew, though nothing is wrong any more

    def process(self, block: np.ndarray) -> bool:
        """Take one hop, (samples, channels) as `padded` float64. If it returns False, the window must start anew."""
        if self._due:
            self.upkeep()
        slot = self._hop % self._hops
        self._hop += 1
        self._unbroken += 1
        self._conditioner.process(block, slot)
        found = self._checks.judge(block, slot, self._hop, self._good_hops, not self._lasting_reason)
        self._good_hops += 1
        if self._suspect_hops:
            self._suspect_hops -= 1
        fault = self._react(found) if found or self._settling_hops else ""
        if not self._level.settled and self._good_hops >= self._hops:
            fault = self._settle()
        if (
            self._good_hops == self._second
        ):  # the first look cannot wait, since this hop may be the first that is scored
            self._due = True
            self.upkeep()
        self.reason = fault or self._lasting_reason
        self.suspect = self._lasting_doubt or self._suspect_hops > 0 or self._good_hops < self._second
        if not self._hop % self._look_every and self._good_hops != self._second:
            amiss = self.suspect or self.reason or self._spatial.troubled or self._hop <= self._watch_until
            self._due = bool(amiss or not self._hop % (ROUTINE_LOOK * self._look_every))
        if self._interrupt:
            self._interrupt = False
            return False
        return not self.reason

    def upkeep(self) -> None:
        """Do now the slower checks that the next hop would otherwise begin with. When they run changes no result."""
        if not self._due:
            return
        self._due = False
        now_s, roster, good_hops = self._hop * self._hop_s, self.roster, self._good_hops
        routine = not self._hop % (
            self._look_every * (ROUTINE_SPECTRUM // 4 if self._spectral.eager else ROUTINE_SPECTRUM)
        )
        changed = 0 <= self._watch_until - self._hop < self._look_every
        urgent = bool(self.suspect or self.reason or self._spatial.odd or good_hops == self._second or changed)
        spectrum_due = self._unbroken >= self._second and (urgent or routine)
        if spectrum_due and self._spectral.look(roster.used, self.scale, now_s, self._unbroken * self._hop_s, urgent):
            self._settling_hops, self._interrupt, good_hops = self._settling(), True, 0
        if good_hops >= self._second and self._level.settled:
            if roster.waiting:
                np.maximum(roster.bad_at, self._checks.last_fault * self._hop_s, out=roster.bad_at)
            self._interrupt |= self._spatial.look(now_s, self.scale)
            if spectrum_due:
                self._spectral.judge_shape(self._spatial.odd, now_s)
            if not self._hop % self._second and not (self._spatial.noise or self._spectral.suspect):
                self._level.follow(roster.used)
                if self._meter and not (self.suspect or self.reason or self._spatial.suspect or self._spatial.odd):
                    broad = self.signal[: self._shortest_hop, : len(self.channels)]
                    sound = roster.used & (self._spatial.verdicts == GOOD) if self._spatial.troubled else roster.used
                    ratio = self._spectral.mu_to_beta if spectrum_due else None
                    self._meter.add(self._spatial.covariance, broad, sound, ratio)
        self._radio.look(self._checks.filled_samples, now_s)
        self._gather_findings()

    def verdicts(self) -> np.ndarray:
        """Return each channel's verdict, as an index into VERDICTS."""
        now = np.where(self._checks.verdicts != GOOD, self._checks.verdicts, self._spatial.verdicts)
        return np.where(now != GOOD, now, self.roster.faults)

    def left_out_faults(self) -> np.ndarray:
        """Return why each channel is left out. Being the reference is no fault."""
        return np.where(np.arange(len(self.channels)) == self.reference_channel, GOOD, self.roster.faults)

    def proven_faults(self) -> np.ndarray:
        """Return the verdicts without faults that are only suspected, or are over."""
        proven = ~self.roster.used | bool(self._spatial.crowded)
        now = np.where(self._checks.verdicts != GOOD, self._checks.verdicts, self._spatial.verdicts * proven)
        just_left = self.roster.bad_at == self._hop * self._hop_s
        return np.where(now != GOOD, now, self.roster.faults * just_left)

    def amplitudes(self) -> np.ndarray:
        """Return each channel's RMS in 8-25 Hz over the last window, in microvolts once `scale` is known."""
        return self._level.amplitudes()[0] * (self.scale or 1.0)

    def ratios(self) -> np.ndarray:
        """Return each channel's amplitude against the baseline's, or without one against the typical channel's."""
        typical = self._level.typical
        return self.amplitudes() / typical[0] if typical is not None else np.ones(len(self.channels))

    def _react(self, found: int) -> str:
        """React to what one hop has shown. Returns the reason if it is unusable."""
        if found & ANY_CHANGED and self._hop > self._watch_until:
            self._watch_until = self._hop + self._second
        if found & MOST_CHANGED:
            self._suspect_hops = min(self._suspect_hops + self._look_every, self._hops + 1)
        fault, verdicts, now_s = "", self._checks.verdicts, self._hop * self._hop_s
        if found & LONG_FILLED or (found & FILLED and found & FAULT):
            fault = self._radio.fault(now_s)
        elif self._settling_hops:
            self._settling_hops -= 1
            self._interrupt = True
        elif not found & FAULT or (self.roster.lasting(verdicts, now_s) and self._leave_out(verdicts)):
            return ""
        else:
            fault = self._describe(verdicts)
            self._level.doubt(now_s)
        self._restart_filters()
        return fault

    def _leave_out(self, verdicts: np.ndarray) -> bool:
        if possible := self.roster.leave_out(verdicts, self._hop * self._hop_s):
            self._interrupt = True
            self._gather_findings()
        return possible

    def _restart_filters(self) -> None:
        self._good_hops = 0
        np.maximum(self._conditioner.restarts, RESTART, out=self._conditioner.restarts)

    def _describe(self, verdicts: np.ndarray) -> str:
        faults = np.where(self.roster.used, verdicts, GOOD)
        return f"{name_faults(self.channels, faults)} {cure(faults)}"

    def _settle(self) -> str:
        """Take the unit from the first full window, unless that window is bad in every unit."""
        fault = self._level.find_unit(self.roster.used, self.counts)
        if not fault:
            verdicts = np.where(self.roster.used, self._checks.window_verdicts(), GOOD)
            if not verdicts.any():
                return ""
            if self._leave_out(verdicts):
                return ""
            fault = self._describe(verdicts)
            self._level.forget()
        self._restart_filters()
        return fault

    def _settling(self) -> int:
        return math.ceil(NOTCH_SETTLING_S / self._hop_s)

    def _find_reference(self) -> int | None:
        """Return a lone midline channel of zeros, which is how an amplifier sends its reference.

        If the baseline has that channel, it must also show that the reference has changed.
        """
        flat, expected = np.flatnonzero(self.roster.faults == FLAT).tolist(), self._spectral.expected
        if len(flat) != 1 or self._checks.last_sample[flat[0]] or not may_be_reference(self.channels[flat[0]]):
            return None
        is_dead = expected and measured_channels(expected.covariance)[flat[0]] and not self.rereferenced
        return None if is_dead else flat[0]

    def _gather_findings(self) -> None:
        """Gather what the slower checks have found."""
        spatial, spectral, roster = self._spatial, self._spectral, self.roster
        order = None if self._trust_channels else spatial.order
        mix_up = order.reason if order else ""
        self._lasting_reason = self._radio.reason or spatial.noise or spectral.reason or mix_up or spatial.crowded
        self._lasting_doubt = spatial.suspect or spectral.suspect or bool(order and order.suspect)
        warnings = [self._radio.warning, spatial.warning]
        self.left_out, self.rereferenced = roster.left_out, bool(spatial.reference and spatial.reference.changed)
        self.reference_channel = self._find_reference() if roster.waiting else None
        if roster.waiting and (faults := self.left_out_faults()).any():
            named = name_faults(self.channels, faults)
            warnings.append(f"{named} Left out, and estimated from the others until it is back. {cure(faults)}")
        if self.rereferenced:
            warnings.append(reference.WARNING)
        warnings += spectral.lines.warnings(self._hop * self._hop_s)
        self.warnings = tuple(filter(None, [*warnings, self._wiring]))
