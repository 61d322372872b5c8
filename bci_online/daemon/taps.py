"""What follows the signal itself, such as the recorder."""

from collections.abc import Sequence
from typing import Protocol

from ..amplifiers.amplifier import Layout
from ..amplifiers.link import Chunk
from ..recordings.recording import HOLD, RELEASE


class Tap(Protocol):
    """Sees each connection, chunk and note for the record, after the messages have gone out. It must not block."""

    def take(self, item: Layout | Chunk | str) -> None: ...


class Taps(list[Tap]):
    def take(self, item: Layout | Chunk | str) -> None:
        for tap in self:
            tap.take(item)

    def take_chunk(self, chunk: Chunk, withheld: Sequence[int]) -> None:
        """Notes bracket each sample whose command was withheld."""
        start = 0
        for position in withheld:
            self._take_part(chunk, start, position)
            self.take(HOLD)
            self._take_part(chunk, position, position + 1)
            self.take(RELEASE)
            start = position + 1
        self._take_part(chunk, start, len(chunk.stamps))

    def _take_part(self, chunk: Chunk, start: int, stop: int) -> None:
        if self and stop > start:
            self.take(Chunk(chunk.samples[start:stop], chunk.stamps[start:stop], chunk.after_gap and not start))
