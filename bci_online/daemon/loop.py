"""The main loop: samples in, messages out."""

import json
import logging
import threading
import uuid
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from time import sleep
from typing import Any

from ..amplifiers.amplifier import Amplifier, StreamLayout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk, Link
from ..base.errors import InputError
from ..base.messages import STALE_COMMAND_S, State
from ..cues.events import CueOptions
from ..decoding.announcer import Announcer
from ..decoding.burst_feed import BASELINE
from ..engine.bursts import BASELINE_S
from ..engine.engine import LIVE_OPTIONS, WARMING, Hop
from ..learning.update import Outcome
from ..model.model import Model
from ..recordings.recording import CUE, GAP, LEARNT, RESTART, SETTING
from ..selection.rule import NONE
from ..storage.lineage import Lineage
from ..storage.worker import LearningWorker
from .cue_feed import CueFeed
from .inbox import Inbox
from .listeners import Listeners
from .setup import Setup
from .status import Status
from .withheld import Withheld

POLL_S = 0.2
GIVE_WAY_S = 0.001  # after a hop's messages, so that those who deliver and read them get this core before the upkeep
log = logging.getLogger(__name__)


class Daemon:
    """Only the thread in `run` touches the engine and the listeners. Other threads go through `inbox`."""

    def __init__(
        self, setup: Setup, listeners: Listeners, worker: LearningWorker | None = None, cues: CueOptions | None = None
    ) -> None:
        self.setup, self.listeners, self.worker = setup, listeners, worker
        self.engine = setup.engine()  # also compiles everything before the first sample
        self.announcer = Announcer(uuid.uuid4().hex[:12], setup.model, setup.options)
        self.inbox, self.status, self.withheld = Inbox(), Status(), Withheld()
        self.cues = CueFeed(setup.model, self.announcer, listeners, cues)
        self.layout: StreamLayout | None = None
        self.samples = 0
        self.commands_allowed = True  # a study clears it in blocks without feedback
        self.latency = 0.0  # from the newest sample's stamp to its score
        self._origin = 0
        self._unit_told = self._mistimed = False
        self.status.warning_sources += [
            lambda: self.engine.monitor.warnings if self.status.live else (),
            lambda: self.withheld.warnings(local_clock()),
            lambda: self.cues.warnings,
            lambda: worker.warnings if worker else (),
        ]

    def run(self, amplifier: Amplifier, stop: threading.Event) -> None:
        link = Link(amplifier, lambda layout: self.setup.check(layout))
        try:
            self._follow_link(link)
            while not stop.is_set():
                items = link.poll(POLL_S, self.engine.samples_wanted)
                if (link.live, link.timekeeper.problem) != (self.status.live, self.status.timing_problem):
                    self._follow_link(link)  # only this much bears on the commands; the rest can wait
                for item in items:
                    if isinstance(item, Chunk):
                        self._decode(item, link)
                    else:
                        self._connect(item, link)
                self._follow_link(link)
                self.cues.listen()
                self.inbox.serve()
                self._adopt_what_was_learnt()
                self.engine.prepare()
            self._finish_trials()
        finally:
            self.cues.record()
            self.status.stopped = True
            self._tell_status()
            link.close()

    def _decode(self, chunk: Chunk, link: Link) -> None:
        if chunk.after_gap:
            self._gap()
            self._tell_status()
        hops, withheld, known_rounds = self.engine.push(chunk.samples), [], []
        positions = [self._origin + hop.sample - self.samples - 1 for hop in hops]
        for hop, position in zip(hops, positions, strict=True):
            if not self._announce(hop, float(chunk.stamps[position]), link):
                withheld.append(position)
            if self.engine.options.learn and (labelled := self.announcer.chooser.labelled):
                known_rounds.append((*labelled, len(chunk.stamps) - position - 1))
        if hops:
            sleep(GIVE_WAY_S)
        for hop, position in zip(hops, positions, strict=True):
            when = self._origin + hop.sample, float(chunk.stamps[position])
            self.listeners.publish(*self.announcer.burst_messages(hop, *when))
            for listener in self.listeners.of_hops:
                listener(hop)
            for outcome in hop.outcomes:
                self._tell_outcome(outcome)
        self.listeners.show_scores()
        self.samples += len(chunk.stamps)
        self.listeners.take_chunk(chunk, withheld)
        for task, seconds, ago in known_rounds:  # a choice's round with a known answer is a labelled trial
            self.engine.begin_trial(task, seconds, ago, time=float(chunk.stamps[-1 - ago]))
            self.listeners.take(CUE + json.dumps({"task": task, "seconds": seconds, "ago": ago}))
        self.cues.after_chunk(chunk, self.engine, self._mistimed)
        self._submit_trials()
        if not self._unit_told and self.layout and self.engine.monitor.scale:
            self._unit_told = True
            if note := self.setup.unit_note(self.layout, self.engine.monitor.scale):
                log.warning(note)

    def _announce(self, hop: Hop, time: float, link: Link) -> bool:
        """Returns False if the hop's command was withheld."""
        status = self.status
        if (hop.state, hop.reason) != status.signal:
            status.signal = hop.state, hop.reason
            self._tell_status()
        self.latency = local_clock() - time
        if self._mistimed:
            hop.probabilities, hop.by_phase, hop.progress, hop.clean = None, None, [0.0] * len(hop.progress), False
        fresh = self.latency - link.timekeeper.lag <= STALE_COMMAND_S
        may_command = fresh and status.state is State.DECODING and not status.paused and self.commands_allowed
        self.listeners.publish(*self.announcer.hop(hop, self._origin + hop.sample, time, may_command))
        if hop.fired == NONE or may_command or not (self.announcer.may_answer and self.commands_allowed):
            return True
        if not status.paused:  # which is as the user asked
            (self.withheld.mistimed_command if fresh else self.withheld.stale_command)(local_clock())
        return False

    def _follow_link(self, link: Link) -> None:
        status, problem = self.status, link.timekeeper.problem
        if self._mistimed and not problem:
            self._gap()  # the window still holds mistimed samples
            self.listeners.take(GAP)
        self._mistimed = bool(problem) and not link.timekeeper.too_fast
        if not link.live:
            status.signal = State.WARMING_UP, WARMING
        status.live, status.was_live, status.link_reason = link.live, link.was_live, link.reason
        status.timing_problem = problem
        self.withheld.follow(link.long_chunk_s, link.skipped_s, local_clock())
        self._tell_status()

    def _tell_status(self) -> None:
        status, now = self.status, local_clock()
        if status.update(now):
            more: dict[str, Any] = {"sensitivity": self.setup.options.sensitivity, "withheld": self.withheld.commands}
            more["cues_from"] = self.cues.source
            self.listeners.publish(*self.announcer.status(status.state, status.reason, now, status.warnings, **more))

    def _submit_trials(self) -> None:
        for example in iter(self.engine.next_trial, None):
            if self.worker and self.engine.options.learn:
                self.worker.submit(example)
            else:
                self._tell_outcome(self.engine.assess(example))

    def _adopt_what_was_learnt(self) -> None:
        while self.worker and (outcome := self.worker.next_outcome()):
            self.listeners.take(LEARNT)
            self.engine.conclude(outcome)
            self.setup = replace(self.setup, model=outcome.model, any_cap=self.setup.any_cap and not outcome.learnt)
            self._tell_outcome(outcome)

    def _tell_outcome(self, outcome: Outcome) -> None:
        before = self.announcer.verdict.standing
        self.listeners.publish(self.announcer.trial(outcome, local_clock()))
        if self.announcer.verdict.standing is not before:  # devices must hear it before the next command
            self.status.told_at = 0.0
            self._tell_status()

    def _finish_trials(self) -> None:
        """A trial that is complete is not lost for want of its rebound."""
        self.engine.void_trial("the daemon was stopped")
        self._submit_trials()
        while self.worker and self.worker.busy:
            sleep(GIVE_WAY_S)
            self._adopt_what_was_learnt()

    def _gap(self) -> None:
        self.engine.reset()
        self.cues.gap()
        self._submit_trials()
        self.status.signal = self.engine.state, self.engine.reason

    def _connect(self, layout: StreamLayout, link: Link) -> None:
        try:
            self._restart(self.setup, layout, connected=True)
        except InputError as error:  # the model was swapped while the stream was being opened
            link.drop(str(error))

    def _restart(
        self, setup: Setup, layout: StreamLayout | None, connected: bool = False, lineage: Lineage | None = None
    ) -> None:
        if layout != self.layout and not (self.worker and self.worker.busy):
            setup = setup.fitted_to(layout)
        engine = setup.engine(layout)
        self.engine.reset()
        self._submit_trials()
        if self.worker and setup.model is not self.setup.model:
            self.worker.begin(setup.model, lineage)
        self.cues.restart(setup.model, layout and setup.named(layout))
        self.engine, self.setup, self.layout, self._origin, self._unit_told = engine, setup, layout, self.samples, False
        self.announcer.follow(setup.model)
        self.status.signal = engine.state, engine.reason
        if layout and connected:
            log.info("Connected to %r: %d channels at %g Hz.", layout.name, len(layout.labels), layout.rate)
            self.listeners.take(setup.named(layout))
        if layout:
            self.listeners.take(f"{RESTART} {setup.as_recorded(layout)}")
        for note in engine.match.notes:
            log.warning(note)

    def _change(
        self, paused: bool | None, model: Model | None, lineage: Lineage | None, options: dict[str, Any]
    ) -> None:
        setup = replace(self.setup, options=replace(self.setup.options, **options))
        if model:
            self._restart(replace(setup, model=model, any_cap=False), self.layout, lineage=lineage)
        elif set(options) - set(LIVE_OPTIONS):
            self._restart(setup, self.layout)
        elif options:
            self.engine.change(**options)
            self.setup = setup
            self.listeners.take(SETTING + json.dumps(options))
        if paused is not None:
            self.status.paused = paused
        self.status.told_at = 0.0
        self._tell_status()

    def begin_baseline(self, source: str, seconds: float = BASELINE_S, known: Sequence[Sequence[Any]] = ()) -> None:
        """Take the next `seconds` as the rest that bursts are measured against, as `BurstFeed.begin_baseline` does."""
        if not self.announcer.bursts:
            raise InputError("There is no baseline to take, since the daemon was started without --bursts.")
        self.announcer.bursts.begin_baseline(source, seconds, known)
        self.listeners.take(BASELINE + json.dumps({"source": source, "seconds": seconds, "known": known}))
        self.status.told_at = 0.0
        self._tell_status()

    # The rest may be called from any thread.

    def request(
        self, paused: bool | None = None, model: Model | None = None, lineage: Lineage | None = None, **options: Any
    ) -> Future:
        """Pause, resume, or take another model or other Options. The future fails with InputError if it cannot be."""
        if paused:
            self.status.paused = True  # the inbox is served after the next hop, which must not command
        return self.inbox.ask(lambda: self._change(paused, model, lineage, options))

    def amplifier_name(self) -> str:
        return self.layout.name if self.layout else ""
