"""Joins a daemon to the page: its frames, its requests, and the cues of training and of the game."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from statistics import median
from time import sleep

from ..amplifiers.amplifier import Layout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk
from ..amplifiers.markers import MarkerOutlet, marker_outlet
from ..base.errors import InputError
from ..base.messages import Message, State, describe_trial
from ..base.tasks import REST, TaskSet, usual_label
from ..web.cueing import TICK_S, Cueing
from ..web.plan import Plan, game_cues
from ..web.scope import Scope
from ..web.scoreboard import Count, Scoreboard, count
from ..web.server import PAGE
from .cues import LATEST_S
from .frames import cap_of, describe_model, describe_signal
from .loop import Daemon
from .service import Service

FRAME_S = 0.1
CHECK_FRAME_S = 0.25  # those of the cap check are larger
PAGE_ACTIONS = ("pause", "resume", "sensitivity", "without", "trust_channels")
OTHERS_CUES = 20  # how many of the latest are tallied, of those that come from a marker stream
OTHERS_TASK_S = 4.0
NO_SIGNAL = (State.WAITING, State.LOST, State.STOPPED)


class Dashboard:
    """The main loop only hands over references; frames are made on the server's thread, just after a hop."""

    def __init__(self, daemon: Daemon, service: Service, markers: MarkerOutlet | None = None) -> None:
        self._daemon, self._service, self._page, self._tasks = daemon, service, service.page, service.parts.tasks
        self._markers = markers or marker_outlet(f"bci-game{service.parts.suffix}")
        self._scope, self.scoreboard, self.cueing = Scope(), Scoreboard(), Cueing(self._page, self)
        self._latencies: deque[float] = deque(maxlen=100)
        self._framed, self._closed = 0.0, False
        self._run_kind, self._run_began = "", -math.inf  # of the page's own latest run, until other cues follow it
        self._handlers: dict[str, Callable] = {action: partial(self._ask, action) for action in PAGE_ACTIONS}
        self._handlers["play"] = lambda _: self.play()
        self._page.handlers |= self._handlers

    def take(self, item: Layout | Chunk | str) -> None:
        self._scope.take(item)

    def publish(self, message: Message) -> None:
        if message["type"] == "command":
            self.scoreboard.command(message["label"], message["time"])
        elif message["type"] == "score":
            self._latencies.append(self._daemon.latency)
        elif message["type"] == "trial":
            self._page.server.call_later(self._show_trial, message)
        now, period = local_clock(), CHECK_FRAME_S if self._page.step == "check" else FRAME_S
        if now - self._framed >= 0.9 * period and self._page.server.has_clients(PAGE):
            self._framed = now
            self._page.server.call_later(self._show_frame)

    def marker(self, time: float, label: str) -> None:
        """Another program's cue is scored too. Its `rest` is not, since that mostly marks the end of a task."""
        names = self._daemon.setup.model.tasks
        task = self._tasks.cued_by(label) or TaskSet.chosen(names).cued_by(label)
        latest = self.scoreboard.rounds(most=1)
        if task in names and not self.cueing.running and not (latest and time <= latest[0].time + FRAME_S):
            self._run_kind, self._run_began = "", -math.inf
            self._page.show(game=None)
            self._page.tell(cue={"task": task, "seconds": OTHERS_TASK_S - max(local_clock() - time, 0)})
            self.scoreboard.cue(task, time, OTHERS_TASK_S)

    def play(self) -> None:
        manifest = self._daemon.setup.model.manifest
        self.begin(Plan("game", game_cues(manifest.tasks, manifest.knows_rest)))

    def begin(self, plan: Plan) -> None:
        began = local_clock()
        self.cueing.start(plan)
        self._run_kind, self._run_began = plan.kind, began
        self._page.show(game=None, not_learnt="")

    def run_count(self) -> Count:
        """Of the latest run."""
        return count(self.scoreboard.rounds(self._run_began), local_clock())

    def close(self) -> None:
        self.cueing.stop()
        self._closed = True
        for action in self._handlers:
            self._page.handlers.pop(action, None)

    def outage(self) -> str:
        return self._daemon.status.reason if self._daemon.status.state in (*NO_SIGNAL, State.PAUSED) else ""

    def fault(self) -> str:
        if self._daemon.status.state is not State.DECODING:
            return self._daemon.status.reason
        return cap_of(self._daemon.engine).hand_fault()

    def pause_began(self, time: float) -> None:
        """It gets no marker, which a learning daemon would take for cued rest."""

    def trial_began(self, task: str, time: float, seconds: float) -> None:
        given = {known.name: known.cue for known in (*self._tasks.tasks, self._tasks.rest)}
        self.scoreboard.cue(task, time, seconds)
        self._markers.push_sample([given.get(task) or usual_label(task)], time)
        if task == REST or task in self._daemon.setup.model.tasks:  # the model may have been swapped since
            self._daemon.cue(task, seconds, time)

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        if not void:
            return True
        # A score that the game has shown is never taken back.
        counts = self._run_kind == "game" and self.scoreboard.rounds(most=1)[0].answer is not None
        if not counts:
            self.scoreboard.void()
        # The engine opens a trial only when the signal reaches its cue, and cannot void it before.
        daemon = self._daemon
        while daemon.setup.options.learn and not daemon.engine.in_trial and local_clock() < time + LATEST_S:
            sleep(TICK_S)
        daemon.void_trial(void)
        return counts

    def run_ended(self, plan: Plan, whole: bool) -> None:
        if plan.kind == "game":
            self._page.show(game=asdict(self.run_count()) | {"whole": whole})

    def _ask(self, action: str, value: object) -> None:
        reply = self._service.control.answer({"action": action, "value": value})
        if not reply["ok"]:
            raise InputError(reply["error"])

    def _show_trial(self, message: Message) -> None:
        self._page.show(not_learnt="" if message["learnt"] else describe_trial(message))

    def _show_frame(self) -> None:
        if self._closed:
            return
        daemon, now = self._daemon, local_clock()
        engine, layout, live = daemon.engine, daemon.layout, daemon.status.state not in NO_SIGNAL
        signal = describe_signal(engine, self._scope, live, None if self.cueing.running else self._page.step)
        if live and self._latencies:
            signal["latency_ms"] = 1000 * median(list(self._latencies))
        rounds = self.scoreboard.rounds(self._run_began, None if self._run_kind else OTHERS_CUES)
        latest = {"latest": rounds[-1].time, "outcome": rounds[-1].outcome(now)} if rounds else {}
        self._page.show(
            stream=f"{layout.name}: {len(layout.labels)} channels at {layout.rate:g} Hz" if layout else "",
            model=describe_model(engine.model, self._service.endpoint),
            signal=signal,
            tally=asdict(count(rounds, now)) | {"of": self._run_kind, **latest},
        )
