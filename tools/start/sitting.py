"""One sitting: a learning daemon with one amplifier and one set of tasks, whose trials are kept."""

import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import partial

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.amplifiers.markers import MarkerOutlet
from bci_online.base.messages import Message
from bci_online.base.tasks import usual_label
from bci_online.daemon.dashboard import Dashboard
from bci_online.daemon.frames import cap_of
from bci_online.daemon.loop import Daemon
from bci_online.daemon.service import Service
from bci_online.web.cueing import INTERRUPTED
from bci_online.web.game import Flight, Game
from bci_online.web.plan import Plan
from bci_online.web.scoreboard import count

from .folder import Folder
from .history import flights
from .journal import SittingFiles
from .next_step import describe_result
from .routine import SittingSettings
from .source import Source
from .summary import Summary


@dataclass(frozen=True)
class Context:
    """What a sitting is given, beside its daemon."""

    folder: Folder
    routine: SittingSettings
    markers: MarkerOutlet
    source: Source
    origin: str  # the sitting that its model comes from, or STARTER
    on_saved: Callable[[], None]


class Sitting(Dashboard):
    """It gets a folder with its first cues, so a mere look at the cap leaves nothing behind. With --control it gets
    one when the amplifier connects, since a game's first cue comes without notice.
    """

    takes_others_cues = True

    def __init__(self, daemon: Daemon, service: Service, context: Context) -> None:
        self.tasks, self.origin = tuple(daemon.setup.model.tasks), context.origin
        super().__init__(daemon, service, context.markers)
        self._context, self._runs = context, 0
        self._journal: SittingFiles | None = None
        self._layout: StreamLayout | None = None
        self._opening = threading.Lock()
        self._writer, self._unsaved = service.writer, ""  # only the writer's thread touches the summary
        flown = flights(context.folder, self.tasks, simulated=context.source.simulated)
        self.game = Game(self.tasks, context.routine.block(self.tasks), context.routine.gates, flown)
        self._sensitivity = daemon.setup.options.sensitivity

    @property
    def name(self) -> str | None:
        """The name of its folder, or None until it has learnt something."""
        return self._journal.path.name if self._journal and self._journal.summary.learnt else None

    def train(self) -> None:
        self.begin(self._context.routine.block(self.tasks))

    def begin(self, plan: Plan) -> None:
        self._check_idle()
        self._runs += 1
        self._keep().run_cells = {"block": plan.block or self._runs, "kind": "free" if plan.free else plan.kind}
        super().begin(plan)

    def speaking_began(self) -> None:
        self._keep()

    def take(self, item: StreamLayout | Chunk | str) -> None:
        super().take(item)
        if isinstance(item, StreamLayout):
            self._layout = item
            if self._service.parts.control and self.takes_others_cues:
                self._writer.later(self._keep)
        if self._journal:
            self._journal.take(item, self._layout, self._daemon.samples)

    def publish(self, message: Message) -> None:
        super().publish(message)
        if message["type"] == "status" and message["sensitivity"] != self._sensitivity:
            self._sensitivity = message["sensitivity"]
            self._writer.later(partial(self._context.folder.remember, sensitivity=self._sensitivity))
        if self._journal and message["type"] == "cue" and message["source"] != "page":
            self._journal.recorder.marker(message["time"], usual_label(message["task"]), message["seconds"])
        elif self._journal and message["type"] == "trial":
            self._writer.later(partial(self._save, self._journal, trial=message))
        elif message["type"] == "status" and (self._writer.warnings or self._unsaved):
            self._unsaved = next(iter(self._writer.warnings), "")
            self._page.server.call_later(partial(self._page.show, unsaved=self._unsaved))

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        if self._journal:
            self._journal.recorder.marker(time, usual_label(task), seconds)
            if void:
                self._journal.recorder.marker(time, INTERRUPTED, seconds)
        return super().trial_ended(task, time, seconds, void)

    def flight_ended(self, flight: Flight) -> None:
        if self._journal:
            self._writer.later(partial(self._save, self._journal, flight=flight))

    def run_ended(self, plan: Plan, whole: bool) -> None:
        super().run_ended(plan, whole)
        if self._journal:
            self._journal.table.settle()
            self._writer.later(partial(self._save, self._journal))
            self._writer.flush()
        if plan.kind == "train":
            self._show_verdict()

    def close(self) -> None:
        super().close()
        self._writer.flush()
        if self._journal:
            self._journal.close()

    def _keep(self) -> SittingFiles:
        with self._opening:
            return self._journal or self._open_journal()

    def _open_journal(self) -> SittingFiles:
        began, setup = datetime.now().astimezone(), self._daemon.setup
        folder, source = self._context.folder, self._context.source
        summary = Summary(
            began=began,
            tasks=self.tasks,
            amplifier=source.pick or source.kind,
            simulated=source.simulated,
            channels=setup.model.channels,
            started_from=self.origin,
            follows=next(reversed(folder.sittings()[0]), None),
            usable=setup.model.usable,
        )
        path = folder.new_sitting(began)
        self._journal = SittingFiles(self._writer, path, summary, self._service.scale, self.scoreboard)
        self._attach(self._journal)
        self._daemon.listeners.outputs.append(self._journal)
        # A new engine forgets the fiddling with the cap, and the recording begins with it.
        self._daemon.request(without=setup.options.without)
        return self._journal

    def _attach(self, journal: SittingFiles) -> None:
        """Have what is learnt saved in a new journal's folder."""
        if self._daemon.worker:
            self._daemon.worker.save_to(journal.model_file)

    def _save(self, journal: SittingFiles, trial: Message | None = None, flight: Flight | None = None) -> None:
        if trial:
            journal.add_trial(trial)
        if flight:
            journal.summary.games.append((flight.hits, flight.gates))
            journal.summary.flights.append(flight)
        if journal.summary.learnt or any(trial.answer for trial in self.scoreboard.trials()):
            journal.save(self._daemon.setup.model.channels)
        if not (trial and self.cueing.running):  # nobody looks at the history during a run
            self._writer.later(self._context.on_saved)

    def _show_verdict(self) -> None:
        block, engine = count(self.run_trials()), self._daemon.engine
        if not block.trials:
            return self._page.show(verdict=None)
        total, poor = count(self.scoreboard.trials()), cap_of(engine).poor_near_hands()
        result = describe_result(self._page, engine.model.manifest, self._daemon.announcer.verdict, total, poor)
        self._page.show(verdict=result | {"tasks": self.tasks, "block": asdict(block), "at": self._run_began})
