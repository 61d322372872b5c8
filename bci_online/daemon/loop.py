"""The main loop: samples in, messages out."""

import json
import logging
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue
from typing import Any, Protocol

from ..amplifiers.amplifier import Amplifier, Layout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk, Link
from ..eeg.units import declared_scale, unit_name
from ..engine.decoder import WARMING
from ..errors import InputError
from ..messages import STALE_COMMAND_S, Message, Numbering, State, status
from ..outputs import Output
from ..recordings.recording import GAP, HOLD, RELEASE, RESTART, SETTING
from .setup import Setup
from .states import Facts, state_of
from .withheld import Withheld

POLL_S = 0.2
HEARTBEAT_S = 0.5
log = logging.getLogger(__name__)


class Tap(Protocol):
    """Sees each connection, chunk and note for the record, after the messages have gone out. It must not block."""

    def take(self, item: Layout | Chunk | str) -> None: ...


class Daemon:
    """Only the thread in `run` touches the decoder and the outputs; others ask through `request`."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.decoder = setup.decoder()  # also compiles everything before the first sample
        self.numbering = Numbering(uuid.uuid4().hex[:12])
        self.outputs: list[Output] = []
        self.taps: list[Tap] = []
        self.layout: Layout | None = None
        self.state, self.reason = State.WAITING, ""
        self.warnings: list[str] = []
        self.withheld = Withheld()
        self.samples = 0
        self.latency = 0.0  # from the newest sample's stamp to its score
        self._origin = 0
        self._facts = Facts()
        self._requests: SimpleQueue[tuple[Callable[[], None], Future]] = SimpleQueue()
        self._told_at = 0.0
        self._unit_told = self._mistimed = False

    def run(self, amplifier: Amplifier, stop: threading.Event) -> None:
        link = Link(amplifier, lambda layout: self.setup.check(layout))
        try:
            self._observe(link)
            while not stop.is_set():
                items = link.poll(POLL_S)
                self._serve_requests()
                self._observe(link)
                for item in items:
                    if isinstance(item, Chunk):
                        self._decode(item, link)
                    else:
                        self._connect(item, link)
                self.decoder.prepare()
        finally:
            self._facts.stopped = True
            self._tell()
            link.close()

    def request(self, paused: bool | None = None, **changes: Any) -> Future:
        """From any thread: pause, resume or change the setup. The future fails with InputError if it cannot be."""
        future: Future = Future()
        self._requests.put((lambda: self._change(paused, changes), future))
        return future

    def publish(self, message: Message) -> None:
        self.numbering.stamp(message)
        for output in self.outputs:
            output.publish(message)

    def _observe(self, link: Link) -> None:
        facts, problem = self._facts, link.timekeeper.problem
        if self._mistimed and not problem:
            self._gap()  # the window still holds mistimed samples
        self._mistimed = bool(problem) and not link.timekeeper.too_fast
        if not link.live:
            facts.signal, facts.signal_reason = State.WARMING_UP, WARMING
        facts.live, facts.was_live, facts.link_reason = link.live, link.was_live, link.reason
        facts.timing_problem = problem
        self.withheld.follow(link.long_chunk_s, link.skipped_s, local_clock())
        self._tell()

    def _tell(self) -> None:
        state, now = state_of(self._facts), local_clock()
        warnings = self.withheld.warnings(now)
        if state != (self.state, self.reason) or warnings != self.warnings or now - self._told_at >= HEARTBEAT_S:
            (self.state, self.reason), self.warnings, self._told_at = state, warnings, now
            more: dict[str, Any] = {
                "sensitivity": self.setup.sensitivity,
                "warnings": warnings,
                "withheld": self.withheld.commands,
            }
            self.publish(status(*state, now, self.setup.model.usable, **more))

    def _connect(self, layout: Layout, link: Link) -> None:
        try:
            self._restart(self.setup, layout, connected=True)
        except InputError as error:  # the model was swapped while the stream was being opened
            link.drop(str(error))

    def _restart(self, setup: Setup, layout: Layout | None, connected: bool = False) -> None:
        self.decoder = setup.decoder(layout)
        self.setup, self.layout, self._origin, self._unit_told = setup, layout, self.samples, False
        self._facts.signal, self._facts.signal_reason = self.decoder.state, self.decoder.reason
        if layout and connected:
            log.info("Connected to %r: %d channels at %g Hz.", layout.name, len(layout.labels), layout.rate)
            self._tap(setup.named(layout))
        if layout:
            self._tap(f"{RESTART} {setup.as_recorded(layout)}")
        for note in self.decoder.notes:
            log.warning(note)

    def _gap(self, record: bool = True) -> None:
        self.decoder.reset()
        self._facts.signal, self._facts.signal_reason = self.decoder.state, self.decoder.reason
        if record:
            self._tap(GAP)

    def _decode(self, chunk: Chunk, link: Link) -> None:
        if chunk.after_gap:
            self._gap(record=False)  # the chunk itself tells the taps
            self._tell()
        withheld = []
        for message in self.decoder.push(chunk.samples):
            if message["type"] == "status":
                self._facts.signal, self._facts.signal_reason = State(message["state"]), message["reason"]
                self._tell()
                continue
            message["sample"] += self._origin
            position = message["sample"] - self.samples - 1
            message["time"] = float(chunk.stamps[position])
            self.latency = local_clock() - message["time"]
            if message["type"] == "score" and self._mistimed:
                message.update(p_right=None, p_active=None, evidence=0.0)
            fresh = self.latency - link.timekeeper.lag <= STALE_COMMAND_S
            if message["type"] == "command" and not (fresh and self.state is State.DECODING):
                withheld.append(position)
                self._count_withheld(fresh)
            else:
                self.publish(message)
        self.samples += len(chunk.stamps)
        self._tap_chunk(chunk, withheld)
        if not self._unit_told and self.decoder.conditioner.scale:
            self._tell_unit()

    def _count_withheld(self, fresh: bool) -> None:
        if self.state is State.PAUSED:  # as the user asked
            return
        if fresh:
            self.withheld.mistimed_command(local_clock())
        else:
            self.withheld.stale_command(local_clock())

    def _tap_chunk(self, chunk: Chunk, withheld: Sequence[int]) -> None:
        """The record brackets each sample whose command was withheld."""
        start = 0
        for position in withheld:
            self._tap_part(chunk, start, position)
            self._tap(HOLD)
            self._tap_part(chunk, position, position + 1)
            self._tap(RELEASE)
            start = position + 1
        self._tap_part(chunk, start, len(chunk.stamps))

    def _tap_part(self, chunk: Chunk, start: int, stop: int) -> None:
        if self.taps and stop > start:
            self._tap(Chunk(chunk.samples[start:stop], chunk.stamps[start:stop], chunk.after_gap and not start))

    def _tap(self, item: Layout | Chunk | str) -> None:
        for tap in self.taps:
            tap.take(item)

    def _tell_unit(self) -> None:
        self._unit_told = True
        scale, declared = self.decoder.conditioner.scale, self.layout.unit if self.layout else ""
        if not self.setup.unit and declared_scale(declared) != scale:
            said = f"declares {declared!r}" if declared else "declares no unit"
            log.warning("The stream %s; by their size its values are %s.", said, unit_name(scale))

    def _serve_requests(self) -> None:
        while not self._requests.empty():
            change, future = self._requests.get()
            try:
                change()
                future.set_result(None)
            except InputError as error:
                future.set_exception(error)

    def _change(self, paused: bool | None, changes: dict[str, Any]) -> None:
        if list(changes) == ["sensitivity"]:
            self.decoder.sensitivity = changes["sensitivity"]
            self.setup = replace(self.setup, **changes)
            self._tap(SETTING + json.dumps(changes))
        elif changes:
            self._restart(replace(self.setup, **changes), self.layout)
        if paused is not None:
            self._facts.paused = paused
        self._told_at = 0.0
        self._tell()
