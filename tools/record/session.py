"""A recording session: the quality check, then the trials."""

import random
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_online.amplifiers.amplifier import Amplifier, Layout
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.link import Chunk, Link
from bci_online.amplifiers.markers import marker_outlet
from bci_online.capture.recorder import Recorder
from bci_online.cli.common import say
from bci_online.eeg.channels import canonical, find, listing, name_hand_channels, rename
from bci_online.errors import InputError
from bci_online.recordings.recording import numbered_channels

from .protocol import Protocol
from .quality import channel_quality
from .screen import Screen

UPDATE_S = 0.25
QUALITY_S = 2.0
DRAW_S = 1.0  # a page that takes longer is hidden or closed


@dataclass(frozen=True)
class Naming:
    """The user's names for the channels."""

    channels: Sequence[str] | None
    c3: str | None
    c4: str | None

    def apply(self, layout: Layout) -> Layout:
        """The file must calibrate with no options, so C3 and C4 must be known now."""
        labels = rename(layout.labels, self.channels)
        labels = [
            canonical(name) or number for name, number in zip(labels, numbered_channels(len(labels)), strict=True)
        ]
        labels = name_hand_channels(labels, {"C3": self.c3, "C4": self.c4})
        if find("C3", labels) is None or find("C4", labels) is None:
            raise InputError(
                f"It has no C3 and C4, but {listing(labels)}. Name them with --c3 and --c4, or --channels."
            )
        return replace(layout, labels=labels)


class Session:
    """`run` alternates between the amplifier and a script that yields whenever it has to wait."""

    def __init__(
        self, protocol: Protocol, naming: Naming, recorder: Recorder, screen: Screen, scale: float | None
    ) -> None:
        self._protocol, self._naming, self._scale = protocol, naming, scale
        self._recorder, self._screen = recorder, screen
        self._markers = marker_outlet("bci-record-cues")
        self._layout: Layout | None = None
        self._recent: deque[np.ndarray] = deque()
        self._recording = False
        self._interruptions = 0
        self._problem = "Looking for the amplifier."
        self.done: list[str] = []

    def run(self, amplifier: Amplifier, stop: threading.Event) -> None:
        link, updated = Link(amplifier, self._check), 0.0
        try:
            for _ in self._script():
                if stop.is_set() or self._recorder.error:
                    break
                for item in link.poll(0.02):
                    self._take(item)
                problem = link.timekeeper.problem if link.live else link.reason
                self._interruptions += bool(problem)
                if local_clock() - updated > UPDATE_S:
                    updated = local_clock()
                    self._update(problem)
            self._screen.show(
                "done", text=self._recorder.error or f"{len(self.done)} trials recorded. You can close this page."
            )
        finally:
            link.close()

    def _check(self, layout: Layout) -> None:
        named, before = self._naming.apply(layout), self._layout
        if self._recording and before and (named.labels, named.rate) != (before.labels, before.rate):
            raise InputError("Its channels or rate differ from this recording's. Restore them, or start a new file.")

    def _take(self, item: Layout | Chunk) -> None:
        if isinstance(item, Layout):
            item = self._layout = self._naming.apply(item)
            self._recent.clear()
        elif self._layout:
            self._interruptions += item.after_gap
            self._recent.append(item.samples.copy())
        if self._recording:
            self._recorder.take(item)

    def _update(self, problem: str) -> None:
        if problem != self._problem:
            self._problem = problem
            say(problem or "Receiving EEG.")
        channels, layout = [], self._layout
        if layout and self._recent:
            samples = np.concatenate(self._recent)[-int(QUALITY_S * layout.rate) :]
            self._recent = deque([samples])
            if not problem and len(samples) >= layout.rate:
                channels = channel_quality(samples, layout.labels, layout.rate, self._scale)
        protocol = self._protocol
        plan = {"trials": 2 * protocol.trials_per_hand, "minutes": protocol.minutes, "task_s": protocol.task_s}
        self._screen.tell("quality", channels=channels, problem=problem, recording=self._recording, **plan)

    def _script(self) -> Iterator[None]:
        protocol = self._protocol
        while not (self._screen.started and self._layout and not self._problem):
            yield
        self._recorder.take(self._layout)
        self._recording = True
        waiting, total = protocol.order(), 2 * protocol.trials_per_hand
        yield from self._rest(protocol.lead_in_s)
        while waiting:
            hand = waiting.pop(0)
            whole = yield from self._trial(hand)
            if whole:
                self.done.append(hand)
                say(f"Trial {len(self.done)} of {total}")
            else:
                waiting.insert(random.randint(0, len(waiting)), hand)
            if whole and waiting and not len(self.done) % protocol.trials_per_block and protocol.break_s:
                self._screen.show("break", text=f"Break: {len(self.done)} of {total} done.", seconds=protocol.break_s)
                yield from _wait(protocol.break_s)
            yield from self._rest(random.uniform(*protocol.rest_s))

    def _rest(self, seconds: float) -> Iterator[None]:
        """Ends only after `seconds` with a live amplifier and a visible page."""
        while True:
            before = self._interruptions
            drawn = yield from self._draw("rest")
            if drawn:
                self._mark(drawn, "rest", 0.0)
                yield from _wait(seconds)
                if self._interruptions == before:
                    return
            while self._problem or not self._screen.watched:
                yield

    def _trial(self, hand: str) -> Generator[None, None, bool]:
        before, task_s = self._interruptions, self._protocol.task_s
        drawn = yield from self._draw(hand)
        if drawn is None:
            return False
        self._mark(drawn, f"{hand}_hand", task_s)
        yield from _wait(drawn + task_s - local_clock())
        whole = self._interruptions == before and self._screen.watched
        if not whole:
            self._recorder.marker(drawn, "BAD_interrupted", task_s)
        return whole

    def _draw(self, what: str) -> Generator[None, None, float | None]:
        self._screen.show(what)
        deadline = local_clock() + DRAW_S
        while self._screen.drawn_at is None and local_clock() < deadline:
            yield
        return self._screen.drawn_at

    def _mark(self, time: float, label: str, duration: float) -> None:
        self._markers.push_sample([label], time)
        self._recorder.marker(time, label, duration)


def _wait(seconds: float) -> Iterator[None]:
    deadline = local_clock() + seconds
    while local_clock() < deadline:
        yield
