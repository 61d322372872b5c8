"""The main loop: samples in, messages out."""

import json
import logging
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue
from time import sleep
from typing import Any

from ..amplifiers.amplifier import Amplifier, Layout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk, Link
from ..base.errors import InputError
from ..base.messages import STALE_COMMAND_S, Message, State
from ..base.tasks import usual_label
from ..deciding.decision import Decision
from ..deciding.rule import NONE
from ..decoding.announcer import Announcer
from ..eeg.units import declared_scale, unit_name
from ..engine.engine import LIVE_OPTIONS, WARMING, Hop
from ..model.model import Model
from ..outputs import Output
from ..recordings.recording import GAP, RESTART, SETTING
from .decisions import Decisions
from .learning import LiveLearning
from .setup import Setup
from .states import Facts, state_of
from .taps import Taps
from .teacher import Teacher
from .withheld import Withheld

POLL_S = 0.2
HEARTBEAT_S = 0.5
GIVE_WAY_S = 0.001  # after a hop's messages, so that those who deliver and read them get this core before the upkeep
log = logging.getLogger(__name__)


class Daemon:
    """Only the thread in `run` touches the engine and the outputs; others ask through `request`, `decide` and `cue`."""

    def __init__(self, setup: Setup, teacher: Teacher | None = None) -> None:
        self.setup = setup
        self.engine = setup.engine()  # also compiles everything before the first sample
        self.announcer = Announcer(uuid.uuid4().hex[:12], setup.model)
        self._decisions = Decisions()
        self.outputs: list[Output] = [self._decisions]
        self.screens: list[Output] = []  # they get each score a moment later, and all else at once
        self._unshown: list[Message] = []
        self.taps = Taps()
        self.marker_listeners: list[Callable[[float, str], None]] = []
        self.learning = LiveLearning(setup.model, teacher, self.taps)
        self.layout: Layout | None = None
        self.state, self.reason = State.WAITING, ""
        self.warnings: list[str] = []
        self.withheld = Withheld()
        self.samples = 0
        self.latency = 0.0  # from the newest sample's stamp to its score
        self._origin = 0
        self._facts = Facts()
        self._requests: SimpleQueue[tuple[Callable[[Future], None], Future, bool]] = SimpleQueue()
        self._told_at = 0.0
        self._unit_told = self._mistimed = False

    def run(self, amplifier: Amplifier, stop: threading.Event) -> None:
        link = Link(amplifier, lambda layout: self.setup.check(layout))
        try:
            self._observe(link)
            while not stop.is_set():
                items = link.poll(POLL_S, self.engine.samples_wanted)
                self._serve_requests()
                if (link.live, link.timekeeper.problem) != (self._facts.live, self._facts.timing_problem):
                    self._observe(link)  # only this much bears on the commands; the rest can wait until they are out
                for item in items:
                    if isinstance(item, Chunk):
                        self._decode(item, link)
                    else:
                        self._connect(item, link)
                self._observe(link)
                self._adopt_what_was_learnt()
                self.engine.prepare()
        finally:
            self._facts.stopped = True
            self._tell()
            link.close()

    def request(self, paused: bool | None = None, model: Model | None = None, **options: Any) -> Future:
        """Pause, resume, or take another model or other Options. The future fails with InputError if it cannot be."""
        return self._later(lambda _: self._change(paused, model, options))

    def decide(self, seconds: float, confidence: float) -> Future:
        """The future gives the answer of a Decision."""

        def begin(answer: Future) -> None:
            timing, decoding = self.setup.model.manifest.timing, self.state is State.DECODING
            self._decisions.begin(
                Decision(seconds, confidence, timing.window_s, timing.hop_s, decoding), seconds, answer
            )

        return self._later(begin, answers_itself=True)

    def cue(self, task: str, seconds: float | None = None, time: float | None = None) -> bool:
        """A trial of a task or of rest begins at `time`, by default now. Returns whether that is news."""
        self.engine.check_cue(task, seconds)
        return self.learning.cue(task, seconds, local_clock() if time is None else time)

    def request_cue(self, task: str, seconds: float | None = None) -> None:
        """As `cue`, for one that is on no marker stream, and so has to be passed on."""
        now = local_clock()
        if self.cue(task, seconds, now):
            for listener in self.marker_listeners:
                listener(now, usual_label(task))

    def void_trial(self, why: str) -> Future:
        """Do not learn from the open trial. `why` ends the sentence "The trial was not learnt from: "."""
        return self._later(lambda _: self.learning.void(self.engine, why))

    def publish(self, *messages: Message) -> None:
        for message in messages:
            for output in self.outputs:
                output.publish(message)
            if message["type"] == "score":
                self._unshown.append(message)
            else:
                self._show(message)

    def _show(self, message: Message) -> None:
        for screen in self.screens:
            screen.publish(message)

    def _later(self, work: Callable[[Future], None], answers_itself: bool = False) -> Future:
        future: Future = Future()
        self._requests.put((work, future, answers_itself))
        return future

    def _serve_requests(self) -> None:
        while not self._requests.empty():
            work, future, answers_itself = self._requests.get()
            try:
                work(future)
                if not answers_itself:
                    future.set_result(None)
            except InputError as error:
                future.set_exception(error)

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
        signal = self.engine.monitor.warnings if self._facts.live else ()
        warnings = [*signal, *self.withheld.warnings(now), *self.learning.warnings]
        if state != (self.state, self.reason) or warnings != self.warnings or now - self._told_at >= HEARTBEAT_S:
            (self.state, self.reason), self.warnings, self._told_at = state, warnings, now
            more: dict[str, Any] = {"sensitivity": self.setup.options.sensitivity, "withheld": self.withheld.commands}
            self.publish(*self.announcer.status(*state, now, warnings, **more))

    def _connect(self, layout: Layout, link: Link) -> None:
        try:
            self._restart(self.setup, layout, connected=True)
        except InputError as error:  # the model was swapped while the stream was being opened
            link.drop(str(error))

    def _restart(self, setup: Setup, layout: Layout | None, connected: bool = False) -> None:
        if layout != self.layout and not self.learning.busy:
            setup = setup.fitted_to(layout)
        engine = setup.engine(layout)
        self.engine.reset()
        self.learning.hand_over(self.engine, setup.model if setup.model is not self.setup.model else None)
        self.engine, self.setup, self.layout, self._origin, self._unit_told = engine, setup, layout, self.samples, False
        self.announcer.follow(setup.model)
        self._facts.signal, self._facts.signal_reason = engine.state, engine.reason
        if layout and connected:
            log.info("Connected to %r: %d channels at %g Hz.", layout.name, len(layout.labels), layout.rate)
            self.taps.take(setup.named(layout))
        if layout:
            self.taps.take(f"{RESTART} {setup.as_recorded(layout)}")
        for note in engine.match.notes:
            log.warning(note)

    def _gap(self, record: bool = True) -> None:
        self.engine.reset()
        self.learning.hand_over(self.engine)
        self._facts.signal, self._facts.signal_reason = self.engine.state, self.engine.reason
        if record:
            self.taps.take(GAP)

    def _decode(self, chunk: Chunk, link: Link) -> None:
        if chunk.after_gap:
            self._gap(record=False)  # the chunk itself tells the taps
            self._tell()
        hops, withheld = self.engine.push(chunk.samples), []
        for hop in hops:
            position = self._origin + hop.sample - self.samples - 1
            if not self._announce(hop, float(chunk.stamps[position]), link):
                withheld.append(position)
        if hops:
            sleep(GIVE_WAY_S)
        while self._unshown:
            self._show(self._unshown.pop(0))
        self.samples += len(chunk.stamps)
        self.taps.take_chunk(chunk, withheld)
        self.learning.after_chunk(self.engine, float(chunk.stamps[-1]), self.samples, self._mistimed)
        if not self._unit_told and self.engine.monitor.scale:
            self._tell_unit()

    def _announce(self, hop: Hop, time: float, link: Link) -> bool:
        """Returns False if the hop's command was withheld."""
        if (hop.state, hop.reason) != (self._facts.signal, self._facts.signal_reason):
            self._facts.signal, self._facts.signal_reason = hop.state, hop.reason
            self._tell()
        self.latency = local_clock() - time
        if self._mistimed:
            hop.probabilities, hop.progress = None, [0.0] * len(hop.progress)
        fresh = self.latency - link.timekeeper.lag <= STALE_COMMAND_S
        may_command = fresh and self.state is State.DECODING
        self.publish(*self.announcer.hop(hop, self._origin + hop.sample, time, may_command))
        if hop.fired == NONE or may_command:
            return True
        if self.state is not State.PAUSED:  # which is as the user asked
            (self.withheld.mistimed_command if fresh else self.withheld.stale_command)(local_clock())
        return False

    def _adopt_what_was_learnt(self) -> None:
        while outcome := self.learning.next_outcome():
            self.engine.adopt(outcome.model)
            learnt = not outcome.problem
            self.setup = replace(self.setup, model=outcome.model, any_cap=self.setup.any_cap and not learnt)
            self.publish(self.announcer.trial(outcome, local_clock()))

    def _tell_unit(self) -> None:
        self._unit_told = True
        scale, declared = self.engine.monitor.scale, self.layout.unit if self.layout else ""
        if not self.setup.options.unit and declared_scale(declared) != scale:
            said = f"declares {declared!r}" if declared else "declares no unit"
            log.warning("The stream %s; by their size its values are %s.", said, unit_name(scale))

    def _change(self, paused: bool | None, model: Model | None, options: dict[str, Any]) -> None:
        setup = replace(self.setup, options=replace(self.setup.options, **options))
        if model:
            self._restart(replace(setup, model=model, any_cap=False), self.layout)
        elif set(options) - set(LIVE_OPTIONS):
            self._restart(setup, self.layout)
        elif options:
            self.engine.change(**options)
            self.setup = setup
            self.taps.take(SETTING + json.dumps(options))
        if paused is not None:
            self._facts.paused = paused
        self._told_at = 0.0
        self._tell()
