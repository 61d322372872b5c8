"""All that follows a daemon: its messages, its signal and its cues."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.link import Chunk
from ..base.messages import Message
from ..outputs import Output
from ..recordings.recording import HOLD, RELEASE

if TYPE_CHECKING:
    from ..engine.engine import Hop


class SampleListener(Protocol):
    """Sees each connection, chunk and note for the record, after the messages have gone out."""

    def take(self, item: StreamLayout | Chunk | str) -> None: ...


@dataclass
class Listeners:
    """None of them may block. `Service.wire` fills the lists."""

    outputs: list[Output] = field(default_factory=list)
    screens: list[Output] = field(default_factory=list)  # they get each score a moment later, and all else at once
    of_hops: "list[Callable[[Hop], None]]" = field(default_factory=list)
    of_samples: list[SampleListener] = field(default_factory=list)
    of_markers: list[Callable[[float, str, float], None]] = field(default_factory=list)
    _unshown: list[Message] = field(default_factory=list)

    def publish(self, *messages: Message) -> None:
        for message in messages:
            for output in self.outputs:
                output.publish(message)
            if message["type"] == "score":
                self._unshown.append(message)
            else:
                self._show(message)

    def show_scores(self) -> None:
        while self._unshown:
            self._show(self._unshown.pop(0))

    def take(self, item: StreamLayout | Chunk | str) -> None:
        for listener in self.of_samples:
            listener.take(item)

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

    def _show(self, message: Message) -> None:
        for screen in self.screens:
            screen.publish(message)

    def _take_part(self, chunk: Chunk, start: int, stop: int) -> None:
        if self.of_samples and stop > start:
            self.take(Chunk(chunk.samples[start:stop], chunk.stamps[start:stop], chunk.after_gap and not start))
