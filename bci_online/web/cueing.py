"""Leads a person through a run of cues. A trial that anything disturbs is void, and comes again."""

import math
import random
import threading
import time
from dataclasses import asdict, dataclass
from typing import Protocol

from ..amplifiers.clock import local_clock
from ..base.errors import InputError
from .page import Page
from .plan import Plan

INTERRUPTED = "BAD_interrupted"  # marks a void trial in a recording
TICK_S = 0.02
MOST_FAULTY = 0.25  # A trial is void if the signal is bad for more than this share of it, as in learning.
LAST_MOMENT_S = 0.5  # This near its end a trial counts even if it is disturbed, since the decoder learns it anyway.
CLEAN_S = 1.0  # A cue needs this much clean signal, and a fault must last this long before the page names it.


class Host(Protocol):
    """The owner of the signal, which marks and scores the trials. It is called on the run's own thread."""

    def outage(self) -> str:
        """Return why there is no signal just now, or an empty string."""

    def fault(self) -> str:
        """Return what is wrong with the signal's quality just now, or an empty string."""

    def pause_began(self, time: float) -> None: ...

    def trial_began(self, task: str, time: float, seconds: float) -> None: ...

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        """`time` is the cue's, and `void` says what disturbed the trial, if anything. Returns whether it counts."""

    def run_ended(self, plan: Plan, whole: bool) -> None: ...


@dataclass
class Progress:
    """The page's part `run`."""

    kind: str
    total: int
    done: int = 0
    leading_in: bool = True
    paused: bool = False
    outage: str = ""
    fault: str = ""
    void: str = ""  # why the last trial does not count
    break_s: int = 0  # the seconds that are left of a break


class Cueing:
    """The cueing loop of training, the game, bci-record and a study. The page pauses, resumes and stops its thread."""

    def __init__(self, page: Page, host: Host) -> None:
        self._page, self._screen, self._host = page, page.screen, host
        self._progress = Progress("", 0)
        self._thread: threading.Thread | None = None
        self._starting, self._stopping = threading.Lock(), threading.Event()
        self._bears_faults, self._random = False, random.Random()
        self._waiting: list[str] = []
        self._counted: str | None = None  # the latest trial's task, from when it counts until the next cue
        self._rejected = ""
        self._fault_began, self._fault_seen = math.inf, -math.inf
        page.handlers |= {"hold": self._set_paused, "stop": lambda _: self.stop(), "bear": self._bear_faults}

    @property
    def running(self) -> bool:
        return bool(self._thread and self._thread.is_alive())

    def start(self, plan: Plan, bear_faults: bool = False) -> None:
        with self._starting:
            if self.running:
                raise InputError("Cues are being shown already. Stop them first.")
            self._progress = Progress(plan.kind, plan.done_before + len(plan.cues), plan.done_before)
            self._bears_faults, self._random = bear_faults, random.Random(plan.seed)
            self._stopping.clear()
            self._show()
            self._thread = threading.Thread(target=self._run, args=[plan], name="cues", daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Returns once the run has ended."""
        with self._starting:
            self._stopping.set()
            if self._thread:
                self._thread.join()

    def reject_trial(self, why: str) -> None:
        """Have the latest trial repeated, even if it is over."""
        self._rejected = why

    def _set_paused(self, paused: object) -> None:
        self._progress.paused = bool(paused)

    def _bear_faults(self, _: object) -> None:
        self._bears_faults = True

    def _run(self, plan: Plan) -> None:
        self._waiting, self._counted, self._rejected = list(plan.cues), None, ""
        waiting, progress = self._waiting, self._progress
        try:
            self._pause(plan.lead_in_s)
            progress.leading_in = self._stopping.is_set()
            while waiting and not self._stopping.is_set():
                self._trial(waiting.pop(0), plan.task_s)
                if self._counted and waiting and plan.break_s and not progress.done % plan.trials_per_block:
                    self._take_break(plan.break_s)
                self._pause(self._random.uniform(*plan.rest_s), before_cue=bool(waiting))
        finally:
            self._host.run_ended(plan, whole=not (waiting or progress.leading_in))
            self._page.show(run=None)

    def _trial(self, task: str, seconds: float) -> None:
        self._progress.void, self._counted, self._rejected = "", None, ""
        changes = self._screen.changes
        drawn = self._screen.draw(task, seconds)
        if drawn is None:
            self._repeat(task, "the page did not show its cue")
            return
        self._host.trial_began(task, drawn, seconds)
        void = self._wait(drawn + seconds, changes, MOST_FAULTY * seconds)
        if void and (left_s := drawn + seconds - local_clock()) < LAST_MOMENT_S:
            time.sleep(max(left_s, 0))
            void = ""
        if self._host.trial_ended(task, drawn, seconds, void):
            self._counted = task
            self._progress.done += 1
        else:
            self._repeat(task, void)

    def _repeat(self, task: str, why: str) -> None:
        self._progress.void = why
        self._waiting.insert(self._random.randint(0, len(self._waiting)), task)

    def _pause(self, seconds: float, before_cue: bool = True) -> None:
        """Before a cue, it ends only once the person has sat undisturbed for `seconds` and the signal is clean."""
        while not self._stopping.is_set():
            changes = self._screen.changes
            drawn = self._screen.draw(None)
            if drawn is not None and not self._disturbance(changes):
                self._host.pause_began(drawn)
                disturbed = self._wait(drawn + seconds, changes)
                while before_cue and not disturbed and local_clock() < self._fault_seen + CLEAN_S:
                    disturbed = self._wait(local_clock() + TICK_S, changes)
                if not disturbed:
                    return
            if not before_cue:
                return
            while self._disturbance(self._screen.changes) and not self._stopping.wait(TICK_S):
                pass

    def _take_break(self, seconds: float) -> None:
        end = local_clock() + seconds
        self._screen.draw(None)
        while (left := end - local_clock()) > 0 and not self._stopping.wait(TICK_S):
            self._progress.break_s = math.ceil(left)
            self._look()
        self._progress.break_s = 0

    def _wait(self, until: float, changes: int, bearable_s: float = math.inf) -> str:
        """Wait until a time, or return early with what disturbed the person or the signal."""
        before = local_clock()
        while not (disturbance := self._disturbance(changes)):
            now = local_clock()
            if self._fault_seen >= before:
                bearable_s -= now - before
            if bearable_s < 0:
                return "the signal was bad"
            if now >= until:
                break
            before = now
            self._stopping.wait(min(TICK_S, until - now))
        return disturbance

    def _disturbance(self, changes: int) -> str:
        self._look()
        if self._stopping.is_set():
            return "it was stopped"
        if self._progress.paused:
            return "it was paused"
        if self._progress.outage:
            return "the signal was interrupted"
        return "the page was reloaded, hidden or opened twice" if self._screen.changes != changes else ""

    def _look(self) -> None:
        now, progress = local_clock(), self._progress
        if self._counted and self._rejected:
            self._repeat(self._counted, self._rejected)
            self._counted, progress.done = None, progress.done - 1
        progress.outage = self._host.outage()
        if fault := "" if self._bears_faults or progress.outage else self._host.fault():
            self._fault_began, self._fault_seen = min(self._fault_began, now), now
            progress.fault = fault if now - self._fault_began >= CLEAN_S else ""
        elif now - self._fault_seen >= CLEAN_S:
            self._fault_began, progress.fault = math.inf, ""
        self._show()

    def _show(self) -> None:
        self._page.show(run=asdict(self._progress))
