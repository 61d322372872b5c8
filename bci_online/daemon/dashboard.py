"""Joins a daemon to the page: its frames, its requests, the cues of training and of the game, and speaking."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from statistics import median
from time import sleep

from ..amplifiers.amplifier import StreamLayout
from ..amplifiers.clock import local_clock
from ..amplifiers.link import Chunk
from ..amplifiers.markers import MarkerOutlet, marker_outlet
from ..base.errors import InputError
from ..base.messages import Message, State, describe_trial
from ..base.tasks import REST, usual_label
from ..cues.arrivals import FROM_PAGE, FROM_REQUESTS
from ..web.cueing import Cueing
from ..web.game import Flight, Game
from ..web.plan import Plan
from ..web.questions import Questions
from ..web.scope import Scope
from ..web.scoreboard import Scoreboard, ScoredTrial
from ..web.server import PAGE
from .frames import cap_of, describe_model, describe_signal, describe_tally
from .loop import Daemon
from .service import Service
from .speaker import Speaker

FRAME_S = 0.1
CHECK_FRAME_S = 0.25  # the cap check's frames are larger, so they come less often
PAGE_ACTIONS = ("pause", "resume", "sensitivity", "without", "trust_channels", "cancel")
OTHERS_CUES = 12  # when another program gives the cues, this many of its latest trials are counted
OUTCOME_S = 4.0  # after a trial's end, by when its rebound has been scored
GETTING_READY = "Getting ready. Sit still and relax."
NO_SIGNAL = (State.WAITING, State.LOST, State.STOPPED)


class Dashboard:
    """The main loop only hands over references; frames are made on the server's thread, just after a hop."""

    def __init__(self, daemon: Daemon, service: Service, markers: MarkerOutlet | None = None) -> None:
        self._daemon, self._service, self._page, self._tasks = daemon, service, service.page, service.parts.tasks
        self._markers = markers or marker_outlet(f"bci-game{service.parts.suffix}")
        self._scope, self.scoreboard, self.cueing = Scope(), Scoreboard(), Cueing(self._page, self)
        self.game, self._questions = Game(daemon.setup.model.tasks), Questions()
        self._speaker, self._was_speaking = Speaker(daemon, service), False
        self._latencies: deque[float] = deque(maxlen=100)
        self._framed, self._closed = 0.0, False
        self._plan: Plan | None = None  # of the page's own latest run, until other cues follow it
        self._run_began, self._repeats_left = -math.inf, 0
        self._trial: ScoredTrial | None = None  # the latest of that run
        self._handlers: dict[str, Callable] = {action: partial(self._ask, action) for action in PAGE_ACTIONS}
        self._handlers |= {"play": self.play, "choose": self._choose, "speak": self._speak, **self._speaker.handlers}
        self._page.handlers |= self._handlers

    def take(self, item: StreamLayout | Chunk | str) -> None:
        self._scope.take(item)

    def publish(self, message: Message) -> None:
        trial = self._trial
        was_open = trial and not trial.outcome
        self.scoreboard.take(message)
        self._questions.take(message)
        self._speaker.publish(message)
        if self._speaker.speaking and not self._was_speaking:
            self._service.writer.later(self.speaking_began)
        self._was_speaking = self._speaker.speaking
        if (was_open and trial and trial.outcome) or message["type"] == "round":
            self._framed = 0.0  # so that it shows at once
        if message["type"] == "score":
            self._latencies.append(self._daemon.latency)
        elif message["type"] == "cue" and message["source"] != FROM_PAGE:
            self._score_others_cue(message["task"], message["time"], message["seconds"], message["source"])
        elif message["type"] == "trial":
            self._follow_trial(message)
        now, period = local_clock(), CHECK_FRAME_S if self._page.step == "check" else FRAME_S
        if now - self._framed >= 0.9 * period and self._page.server.has_clients(PAGE):
            self._framed = now
            self._page.server.call_later(self._show_frame)

    def _score_others_cue(self, task: str, time: float, seconds: float, source: str) -> None:
        """A marker's `rest` is not scored, since that mostly marks the end of a task."""
        if (task != REST or source == FROM_REQUESTS) and not self.cueing.running:
            if self._plan:
                self._plan, self._trial, self._run_began = None, None, time
            self._page.tell(cue={"task": task, "seconds": seconds - max(local_clock() - time, 0)})
            self._begin_scoring(task, time, seconds)

    def _begin_scoring(self, task: str, time: float, seconds: float, free: bool = False) -> ScoredTrial:
        daemon = self._daemon
        could_command = daemon.announcer.may_answer and daemon.commands_allowed
        return self.scoreboard.begin_trial(task, time, seconds, daemon.setup.model.tasks, free, could_command)

    def play(self, free: object = False) -> None:
        self._check_idle()
        self.begin(self.game.take_off(free is True, self._daemon.setup.model.manifest.knows_rest))

    def begin(self, plan: Plan) -> None:
        self._check_idle()
        self._plan, self._run_began, self._repeats_left = plan, local_clock(), len(plan.cues)
        self.cueing.start(plan)
        self._page.show(not_learnt="")

    def run_trials(self) -> list[ScoredTrial]:
        """Return the trials of the latest run, or the latest that another program cued."""
        return self.scoreboard.trials(self._run_began, None if self._plan else OTHERS_CUES)

    def tally(self) -> dict | None:
        """The page's part `tally`, from which all feedback on trials is drawn."""
        return describe_tally(self.run_trials(), self.game.level if self._kind == "game" else None) | {"of": self._kind}

    def flight_ended(self, flight: Flight) -> None:
        """A whole game is over, and may be kept."""

    def speaking_began(self) -> None:
        """The person speaks, so the model may learn. It is called on the writer's thread."""

    def close(self) -> None:
        self._closed = True
        self.cueing.stop()
        for action in self._handlers:
            self._page.handlers.pop(action, None)

    def outage(self) -> str:
        return self._daemon.status.reason if self._daemon.status.state in (*NO_SIGNAL, State.PAUSED) else ""

    def fault(self) -> str:
        if self._daemon.status.state is State.WARMING_UP:
            return GETTING_READY
        if self._daemon.status.state is not State.DECODING:
            return self._daemon.status.reason
        return cap_of(self._daemon.engine).hand_fault()

    def pause_began(self, time: float) -> None:
        """A pause gets no marker, since a learning daemon would take that for cued rest."""

    def trial_began(self, task: str, time: float, seconds: float) -> None:
        given = {known.name: known.cue for known in (*self._tasks.tasks, self._tasks.rest)}
        free = bool(self._plan and self._plan.free)
        self._trial = self._begin_scoring(task, time, seconds, free)
        self._markers.push_sample([given.get(task) or usual_label(task)], time)
        self._daemon.cues.begin_trial(task, seconds, FROM_PAGE, time)

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        trial = self._trial
        assert trial
        if not void:
            return True
        self._daemon.cues.end_trial(void)
        # A score that the game has shown is never taken back.
        counts = self._kind == "game" and trial.answer is not None
        if not counts:
            self._trial = None
            self.scoreboard.void(trial)
        return counts

    def run_ended(self, plan: Plan, whole: bool) -> None:
        if trial := self._trial:
            while not (trial.outcome or self._closed) and local_clock() < trial.commands.end + OUTCOME_S:
                sleep(FRAME_S)
        if plan.kind == "game":
            if flight := self.game.finish(self.run_trials(), whole):
                self.flight_ended(flight)
            self._page.show(game=self.game.describe())

    @property
    def _kind(self) -> str:
        return self._plan.kind if self._plan else ""

    def _check_idle(self) -> None:
        if self.cueing.running or self._questions.open or self._speaker.busy:
            raise InputError("Cues are being shown already. Stop them first.")

    def _choose(self, options: object) -> None:
        self._check_idle()
        self._speaker.ask(options)

    def _speak(self, _: object) -> None:
        self._check_idle()
        self._speaker.start()

    def _ask(self, action: str, value: object) -> None:
        reply = self._service.control.answer({"action": action, "value": value})
        if not reply["ok"]:
            raise InputError(reply["error"])

    def _follow_trial(self, message: Message) -> None:
        """A paced trial that could not be scored comes again; but a run must end, whatever the signal."""
        scored, trial = message["p"] is not None, self._trial
        self._page.server.call_later(lambda: self._page.show(not_learnt=message["reason"] and describe_trial(message)))
        if scored or not (trial and not trial.free and trial.is_about(message)):
            return
        if self._repeats_left and self.cueing.running:
            self._repeats_left -= 1
            self.scoreboard.void(trial)
            self.cueing.reject_trial("the signal was bad")

    def _show_frame(self) -> None:
        if self._closed:
            return
        daemon, now = self._daemon, local_clock()
        engine, layout, live = daemon.engine, daemon.layout, daemon.status.state not in NO_SIGNAL
        signal = describe_signal(engine, self._scope, live, None if self.cueing.running else self._page.step)
        if live and self._latencies:
            signal["latency_ms"] = 1000 * median(list(self._latencies))
        if self.game.tasks != tuple(engine.model.tasks) and not self.cueing.running:  # the model was swapped
            self.game = Game(engine.model.tasks)
        self._page.show(
            stream=f"{layout.name}: {len(layout.labels)} channels at {layout.rate:g} Hz" if layout else "",
            model=describe_model(engine.model, daemon.announcer.verdict, self._page.catalogue, self._service.endpoint),
            signal=signal,
            tally=self.tally(),
            game=self.game.describe(),
            question=self._questions.describe(now),
        )
