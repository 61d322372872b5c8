"""The streaming decoder."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..eeg.channels import listing
from ..eeg.intake import Intake, ResamplingIntake
from ..eeg.units import chosen_scale
from ..errors import InputError
from ..messages import Message, State, check_sensitivity, status
from ..model.model import Model
from ..numerics.lanes import padded
from .conditioning import FLAT, VERDICTS, WEAK, Conditioner
from .evidence import Evidence, probability
from .matching import match
from .scorer import Scorer, block_sizes

_NATIVE = (np.dtype(np.float32), np.dtype(np.float64))
WARMING = "Filling the first window."


class Decoder:
    """Turns EEG into `score`, `command` and `status` messages. How the samples are chunked changes nothing.

    `channels` and `rate` describe the samples that will be pushed, and default to the model's. `unit` is found from
    the amplitude unless given. `without` names dead electrodes. `adapt=False` turns off following drift.
    """

    def __init__(
        self,
        model: Model,
        channels: Sequence[str] | None = None,
        rate: float | None = None,
        *,
        unit: str | float | None = None,
        without: Sequence[str] = (),
        adapt: bool = True,
        sensitivity: float = 1.0,
    ) -> None:
        labels = model.channels if channels is None else list(channels)
        self.model, self.rate = model, float(model.rate if rate is None else rate)
        self.match = match(model.manifest, labels, self.rate, without)
        self.notes = self.match.notes
        self._width = len(labels)
        columns, absent, sizes = self.match.columns, self.match.absent, block_sizes(model)
        self._intake = ResamplingIntake(columns, self.rate, model.rate) if self.match.resampled else Intake(columns)
        buffer = padded((max(sizes), len(columns)))
        self._blocks = [buffer[:size] for size in sizes]
        self._hops = len(sizes)
        self.conditioner = Conditioner(model, max(sizes), absent, None if unit is None else chosen_scale(unit))
        self.scorer = Scorer(model, absent, adapt and model.manifest.adaptation.enabled)
        self._evidence = Evidence(model.manifest.commands, model.manifest.timing.hop_s)
        self._knows_rest = model.manifest.knows_rest
        self._status_every = max(int(1 / model.manifest.timing.hop_s + 1e-9), 1)
        self.sensitivity = sensitivity
        self._samples = self._scores = self._commands = self._statuses = 0
        self.counts = False  # whether the input is integers, whose unit may be any power of ten
        self._p_rest: float | None = None
        self._compile()
        self.reset()

    @property
    def sensitivity(self) -> float:
        """The model's command threshold is divided by this: above 1 gives more commands, and more false ones."""
        return self._sensitivity

    @sensitivity.setter
    def sensitivity(self, value: float) -> None:
        self._sensitivity = check_sensitivity(value)
        self._evidence.threshold = self.model.manifest.commands.threshold / self._sensitivity

    def reset(self) -> None:
        """Say that samples were lost here. No window spans the gap; the decoder warms up again."""
        self.prepare()
        self._intake.reset()
        self._evidence.reset()
        self._hop = self._filled = self._clean = 0
        self.state, self.reason = State.WARMING_UP, WARMING
        self._told: tuple[State, str] | None = None

    def push(self, samples: ArrayLike) -> list[Message]:
        """Decode `samples`, (samples, channels), and return the messages they complete."""
        chunk: Any = samples
        if type(chunk) is not np.ndarray or chunk.dtype not in _NATIVE or not chunk.flags.carray:
            chunk = np.asarray(chunk)
            self.counts |= chunk.dtype.kind in "iu"
            chunk = np.array(chunk, float, order="C")
        if chunk.ndim != 2 or chunk.shape[1] != self._width:
            if chunk.size == 0:
                return []
            raise InputError(f"Expected samples shaped (n, {self._width}), got {chunk.shape}. Is it transposed?")
        messages: list[Message] = []
        start = 0
        while True:
            block = self._blocks[self._hop % self._hops]
            start, self._filled = self._intake.fill(chunk, start, block, self._filled)
            if self._filled < len(block):
                break
            self._filled = 0
            self._decode(block, self._samples + start, messages)
            if start == len(chunk) and not self.match.resampled:
                break
        self._samples += start
        return messages

    def prepare(self) -> None:
        """Do now the upkeep that the next hop would otherwise begin with. It changes no result."""
        if self._p_rest is not None:
            if self.scorer.adapt(self._p_rest):
                self._evidence.reset()  # it was gathered from a signal the model did not fit
            self._p_rest = None

    def _decode(self, block: np.ndarray, sample: int, messages: list[Message]) -> None:
        if self._p_rest is not None:
            self.prepare()
        conditioner, slot = self.conditioner, self._hop % self._hops
        self._hop += 1
        full = self._clean + 1 >= self._hops
        odds = None
        if conditioner.process(block, slot, self._clean):
            self._fail(self._describe_fault())
        elif full and not conditioner.scale and not conditioner.settle_unit(self.counts):
            self._fail(self._describe_fault() or self._describe_amplitude())
        else:
            scale = conditioner.scale if full else 0.0
            odds = self.scorer.process(conditioner.signal, len(block), slot, not self._clean, scale)
            self._clean += 1
            if odds and odds[0] - odds[0] + odds[1] - odds[1] != 0:  # not finite
                odds = None
                self._fail("The model gives no finite score for this signal. Calibrate again.")
            elif odds and self.state is not State.DECODING:
                self.state, self.reason = State.DECODING, self.model.caution() or "Decoding."
        time = (sample - 1) / self.rate
        if self._told != (self.state, self.reason) or not self._hop % self._status_every:
            self._told = (self.state, self.reason)
            messages.append(status(self.state, self.reason, time, self.model.usable, seq=self._statuses))
            self._statuses += 1
        if self._hop >= self._hops:
            self._report(odds, sample, time, messages)

    def _report(self, odds: tuple[float, float] | None, sample: int, time: float, messages: list[Message]) -> None:
        p_right = p_active = command = None
        if odds:
            p_right = probability(odds[0])
            p_active = probability(odds[1]) if self._knows_rest else None
            command = self._evidence.step(p_right, 1.0 if p_active is None else p_active)
            if self.scorer.adapts and not self._hop % self._hops:
                self._p_rest = 0.5 if p_active is None else 1 - p_active
        messages.append(
            {
                "v": 1,
                "type": "score",
                "run": "offline",
                "seq": self._scores,
                "sample": sample,
                "time": time,
                "p_right": p_right,
                "p_active": p_active,
                "evidence": self._evidence.level / self._evidence.threshold,
            }
        )
        self._scores += 1
        if command:
            head = {"v": 1, "type": "command", "run": "offline", "seq": self._commands, "sample": sample, "time": time}
            messages.append({**head, "label": command[0], "confidence": command[1]})
            self._commands += 1

    def _fail(self, reason: str) -> None:
        self._clean = 0
        self._evidence.reset()
        self.state, self.reason = State.BAD_SIGNAL, reason

    def _describe_fault(self) -> str:
        verdicts, names = self.conditioner.verdicts, self.model.manifest.channels
        bad = np.flatnonzero(verdicts)
        reason = " ".join(
            f"{listing([names[c] for c in bad if verdicts[c] == kind], 8)}: {VERDICTS[kind]}."
            for kind in np.unique(verdicts[bad])
        )
        if len(bad) == 1 and verdicts[bad[0]] in (FLAT, WEAK) and len(self.match.absent) < len(names) // 4:
            reason += f" Check the electrode, or go on with --without {names[bad[0]]}."
        return reason

    def _describe_amplitude(self) -> str:
        return (
            f"The amplitude is {self.conditioner.relative_amplitude():.2g} times the calibration's, which no unit "
            "explains. Check the cap, or give the microvolts per count with --unit."
        )

    def _compile(self) -> None:
        """Run every compiled function once, so that the first real sample waits for none."""
        block = self._blocks[0]
        for intake in (Intake([0]), ResamplingIntake([0], 1, 1)):  # the next stream may have another rate
            for dtype in _NATIVE:
                intake.fill(np.zeros((0, 1), dtype), 0, np.zeros((1, 1)), 0)
        self.conditioner.process(np.arange(block.size, dtype=float).reshape(block.shape), 0, 0)
        self.conditioner.verdicts[:] = 0
        self.scorer.process(self.conditioner.signal, len(block), 0, True, 1.0)
