"""A monitor on its own, for those who have samples but no decoder: the recorder and calibration."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...eeg.intake import Intake
from ...model.manifest import Timing
from ...numerics.lanes import padded
from .expected import ExpectedSignal
from .monitor import Monitor

USUAL_TIMING = Timing(window_s=1.0, hop_s=0.05, highpass_hz=0.5)


class Feed:
    """Cuts chunks of any size into hops for `monitor`. `columns` says where its `channels` are in a chunk."""

    def __init__(
        self,
        channels: Sequence[str],
        rate: float,
        timing: Timing = USUAL_TIMING,
        *,
        columns: Sequence[int] | None = None,
        absent: Sequence[int] = (),
        scale: float | None = None,
        expected: ExpectedSignal | None = None,
    ) -> None:
        self.monitor = Monitor(channels, rate, timing, absent, scale, expected)
        self._intake = Intake(list(range(len(channels)) if columns is None else columns))
        sizes = timing.hop_sizes(rate)
        buffer = padded((max(sizes), len(channels)))
        self._blocks = [buffer[:size] for size in sizes]
        self._hop = self._filled = 0

    def reset(self) -> None:
        """Say that samples were lost here."""
        self.monitor.reset()
        self._hop = self._filled = 0

    def hops(self, samples: np.ndarray) -> Iterator[tuple[int, bool]]:
        """Yield, for each hop that `samples`, (n, columns), complete, where it ends and whether it is usable."""
        self.monitor.counts |= samples.dtype.kind in "iu"
        chunk, start = np.array(samples, float, order="C"), 0
        while start < len(chunk):
            block = self._blocks[self._hop % len(self._blocks)]
            start, self._filled = self._intake.fill(chunk, start, block, self._filled)
            if self._filled == len(block):
                self._hop, self._filled = self._hop + 1, 0
                yield start, self.monitor.process(block)

    def push(self, samples: np.ndarray) -> bool:
        """Returns whether every hop that `samples` complete is usable."""
        return sum(not usable for _, usable in self.hops(samples)) == 0
