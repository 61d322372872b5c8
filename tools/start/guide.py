"""Runs one sitting after another, as the page chooses the amplifier, the tasks and the model."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import replace

from bci_online.amplifiers.amplifier import Amplifier
from bci_online.amplifiers.markers import marker_outlet
from bci_online.base.errors import InputError
from bci_online.daemon.loop import Daemon
from bci_online.daemon.service import Service
from bci_online.daemon.setup import Setup
from bci_online.engine.engine import Options
from bci_online.model.bundle import load_model
from bci_online.storage import fif
from bci_online.tools.record.protocol import task_names
from bci_online.web.plan import describe_plan
from bci_online.web.server import PAGE

from .amplifiers import SIMULATED, offers, open_amplifier, ports_in_sight, read_source, streams_in_sight
from .folder import SUMMARY, Folder
from .history import describe_history
from .routine import SittingSettings
from .sitting import Context, Sitting
from .source import Source
from .summary import STARTER

POLL_S = 0.2
log = logging.getLogger("bci_online")


class Guide:
    """The page's requests come on other threads. They change the choices, and `run` then begins a new sitting."""

    def __init__(
        self, folder: Folder, routine: SittingSettings, service: Service, options: Options, scope_note: str
    ) -> None:
        self.folder, self.routine, self._options, self._scope_note = folder, routine, options, scope_note
        self._service, self._page = service, service.page
        self.markers = marker_outlet(f"bci-start-cues{service.parts.suffix}")
        self._sitting: Sitting | None = None
        self._next_tasks = self._tasks  # as ticked on the page; they take effect with the next block
        self._begin_anew, self._train_at_once = threading.Event(), False
        handlers = {"connect": self._connect, "tasks": self._tick, "train": self._train, "use": self._go_back}
        self._page.handlers |= handlers | {"prefer": self._prefer}
        self._prefer({})  # the page may have been answered already
        self._page.show(offers=offers())
        for name in folder.sittings()[1]:
            log.warning("%s cannot be read, so Progress leaves that sitting out.", folder.path / name / SUMMARY)
        self._show_choices()

    @property
    def _tasks(self) -> tuple[str, ...]:
        return self.folder.choices.tasks or self.routine.tasks

    def run(self, stop: threading.Event) -> None:
        threading.Thread(target=self._pass_on, args=[stop], name="stop", daemon=True).start()
        survey = threading.Thread(target=self._survey, args=[stop], name="streams", daemon=True)
        survey.start()
        if self._service.compile(stop):
            Setup.starter(self._tasks, None, self._options).engine()
            fif.warm_up()
            self._service.finish_start_up()
        while not stop.is_set():
            self._begin_anew.clear()
            try:
                if (source := self.folder.choices.source) and not stop.is_set():
                    self._sit(source)
            except InputError as error:
                self._page.show(step="connect", setback=str(error))
            while not (stop.is_set() or self._begin_anew.wait(POLL_S)):
                pass
        survey.join()

    def _survey(self, stop: threading.Event) -> None:
        while not stop.wait(POLL_S):
            if self._page.step == "connect" and self._page.server.has_clients(PAGE):
                self._page.show(ports=ports_in_sight(), streams=streams_in_sight(self._scope_note))

    def _pass_on(self, stop: threading.Event) -> None:
        stop.wait()
        self._begin_anew.set()

    def _sit(self, source: Source) -> None:
        amplifier: Amplifier
        if source.simulated:
            from bci_online.tools.demo.simulation import SimulatedPerson
            from bci_online.tools.person.live import LivePerson

            amplifier = person = LivePerson(SimulatedPerson(seed=len(self.folder.sittings()[0])), SIMULATED)
        else:
            amplifier = open_amplifier(source, self._scope_note)
        setup, origin = self._setup(source)

        def make_sitting(daemon: Daemon, service: Service) -> Sitting:
            if source.simulated:
                daemon.listeners.outputs.append(person.intent)
            context = Context(self.folder, self.routine, self.markers, source, origin, self._show_choices)
            self._sitting = self._make_sitting(daemon, context)
            return self._sitting

        with self._service.wire(setup, make_sitting) as daemon:
            self._show_choices()
            try:
                self._train_if_asked()
                daemon.run(amplifier, self._begin_anew)
            finally:
                self._sitting = None
        self._page.show(signal={}, stream="", model=None, tally=None, game=None, not_learnt="", unsaved="")
        self._page.show(verdict=None, question=None, choice=None)

    def _make_sitting(self, daemon: Daemon, context: Context) -> Sitting:
        return Sitting(daemon, self._service, context)

    def _train_if_asked(self) -> None:
        asked, self._train_at_once = self._train_at_once, False
        try:
            if asked and self._sitting:
                self._sitting.train()
        except InputError as error:
            self._page.tell(refusal=str(error))

    def _setup(self, source: Source) -> tuple[Setup, str]:
        """Return a setup with the latest model that opens, and the name of that model's sitting."""
        channels = source.channels if source.renamed else None
        options = replace(self._options, sensitivity=self.folder.choices.sensitivity)
        for name in self.folder.origins(source, self._tasks):
            try:
                return Setup(load_model(self.folder.model_path(name)), channels, options), name
            except (InputError, OSError) as error:
                log.warning(setback := f"The model of {name} does not open, so it is passed over. {error}")
                self._page.show(setback=setback)
        return Setup.starter(self._tasks, channels, options), STARTER

    def _connect(self, request: object) -> None:
        self._change(source=read_source(request))
        self._page.go_to("check")

    def _prefer(self, changes: object) -> None:
        before, preferences = self.folder.choices.preferences, self._page.preferences.changed(changes)
        self._page.set_preferences(preferences)
        if preferences != before:
            self.folder.remember(preferences=preferences)
        if preferences.trained_hand != before.trained_hand:
            self._next_tasks = (preferences.trained_hand,) if preferences.trained_hand else self.routine.tasks
            self._change(tasks=self._next_tasks)

    def _tick(self, names: object) -> None:
        if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
            raise InputError("Choose one to four tasks.")
        self._next_tasks = task_names(tuple(names))
        self._show_choices()

    def _train(self, names: object) -> None:
        if names is not None:
            self._tick(names)
        if not (sitting := self._sitting):
            raise InputError("Connect an amplifier first, and wait until it is ready.")
        if self._next_tasks == sitting.tasks:
            sitting.train()
        else:
            self._change(train=True, tasks=self._next_tasks)

    def _go_back(self, name: object) -> None:
        """Go on from an earlier sitting's model. `name` comes from the page, so it is never used as a path."""
        source = self.folder.choices.source
        if not (source and isinstance(name, str) and name in (STARTER, *self.folder.models_for(source))):
            raise InputError("That sitting has no model that suits this cap.")
        self._check_idle()
        self._service.writer.flush()  # so that the present sitting is among those that are rejected
        if name != STARTER:
            self._next_tasks = self.folder.models()[name].tasks
        self.folder.go_back_to(name, self._next_tasks, source.simulated)
        self._change(tasks=self._next_tasks)

    def _check_idle(self) -> None:
        if self._sitting and self._sitting.cueing.running:
            raise InputError("Cues are being shown. Stop them first.")

    def _change(self, train: bool = False, **choices: object) -> None:
        self._check_idle()
        self._page.show(setback="")
        self.folder.remember(**choices)
        self._train_at_once = train
        self._begin_anew.set()
        self._show_choices()

    def _show_choices(self) -> None:
        source, sitting = self.folder.choices.source, self._sitting
        in_use = sitting and (sitting.name or sitting.origin)
        self._page.show(
            source=source and source.model_dump(),
            plan=describe_plan(self.routine.block(self._next_tasks), self._next_tasks)
            | {"origin": in_use if sitting and sitting.tasks == self._next_tasks else self._latest(self._next_tasks)},
            history=describe_history(self.folder, self._tasks) | {"in_use": in_use},
        )

    def _latest(self, tasks: Sequence[str]) -> str:
        source = self.folder.choices.source
        return next(iter(self.folder.origins(source, tasks) if source else []), STARTER)
