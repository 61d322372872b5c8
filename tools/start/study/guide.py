"""bci-start with a locked protocol. Whatever could change that protocol is refused here."""

from dataclasses import replace
from datetime import datetime

from bci_online.base.errors import InputError
from bci_online.base.messages import ACTIONS
from bci_online.daemon.loop import Daemon
from bci_online.daemon.service import Service
from bci_online.daemon.setup import Setup
from bci_online.engine.engine import Options
from bci_online.model.bundle import load_model

from ..folder import MODEL, Folder
from ..guide import Guide
from ..routine import SittingSettings
from ..sitting import Context, Sitting
from ..source import Source
from ..summary import STARTER
from .participant import Participant
from .record import SHOWN_MODEL, Deviation, StudyRecord, current_versions
from .sham import BlindSetup, Surrogate
from .sitting import StudySitting

LOCKED = "The study's protocol is locked, so that cannot be done."
# These are lists of what is allowed, so that a request that is added later is refused.
SOCKET_ACTIONS = ("status", "pause", "resume", "without", "trust_channels")
PAGE_ACTIONS = (*SOCKET_ACTIONS, "hello", "echo", "drawn", "hidden", "step", "connect", "go_on", "hold", "stop", "bear")
OPTIONS = ("allow_unusable", "bursts", "unit")


class StudyGuide(Guide):
    def __init__(
        self, folder: Folder, routine: SittingSettings, service: Service, options: Options, scope_note: str
    ) -> None:
        self._design = routine.design
        self._answer, service.server.on_request = service.server.on_request, self._filter_request
        service.control.refusals |= {action: LOCKED for action in ACTIONS if action not in SOCKET_ACTIONS}
        options = replace(options, bursts=service.parts.bursts or self._design.feeds_back_rhythm)
        super().__init__(folder, routine, service, options, scope_note)
        self._page.handlers["go_on"] = self._go_on
        self._page.set_preferences(self._page.preferences.changed(self._design.model_dump(include={"effort", "sound"})))

    @property
    def _tasks(self) -> tuple[str, ...]:
        return self.routine.tasks

    def _filter_request(self, request: dict) -> dict | None:
        action, value = request.get("action"), request.get("value")
        if action not in PAGE_ACTIONS and not (
            action == "prefer" and isinstance(value, dict) and [*value] == ["language"]
        ):
            return {"parts": {"refusal": LOCKED}}
        if isinstance(self._sitting, StudySitting) and self._sitting.cueing.running:
            if action == "hold" and value:
                self._sitting.note("The cues were paused.")
            elif action == "bear":
                self._sitting.note("The cues went on in spite of a poor signal.")
        return self._answer(request)

    def _prefer(self, changes: object) -> None:
        self._page.set_preferences(self._page.preferences.changed(changes))
        self.folder.remember(preferences=self._page.preferences)

    def _go_on(self, _: object) -> None:
        if not isinstance(self._sitting, StudySitting):
            raise InputError("Connect an amplifier first, and wait until it is ready.")
        self._sitting.go_on()

    def _setup(self, source: Source) -> tuple[Setup, str]:
        if any(summary.simulated != source.simulated for summary in self.folder.sittings()[0].values()):
            raise InputError("A real person and the simulated one cannot share a folder in a study.")
        self._participant = person = Participant(self.folder.path, self.routine)
        options = replace(self._options, learn=self._design.learns_in(person.sitting, person.next_block() or 1))
        shown, origin = self._go_on_from(SHOWN_MODEL, source, options)
        self._true_setup = replace(self._go_on_from(MODEL, source, options)[0], channels=None)
        surrogate = Surrogate(self._design, person.seed, person.sitting, person.part)
        surrogate.is_shown = person.gets_sham
        return BlindSetup(**vars(shown), surrogate=surrogate), origin

    def _go_on_from(self, file: str, source: Source, options: Options) -> tuple[Setup, str]:
        """A model that does not open, or does not fit the cap, stops the study. No other may stand in for it."""
        channels = source.channels if source.renamed else None
        for sitting in reversed(self._participant.earlier):
            if (sitting / file).exists():
                return Setup(load_model(sitting / file), channels, options), sitting.name
        return Setup.starter(self._tasks, channels, options), STARTER

    def _make_sitting(self, daemon: Daemon, context: Context) -> Sitting:
        person, options = self._participant, daemon.setup.options
        record = StudyRecord(
            participant=person.number,
            sitting=person.sitting,
            part=person.part,
            baseline_taken=person.baseline_taken and not options.bursts,  # their threshold needs it again
            key_id=person.register.key.id,
            protocol=self.routine.model_dump(mode="json"),
            versions=current_versions(),
            options={name: getattr(options, name) for name in OPTIONS},
        )
        now = datetime.now().astimezone()
        record.deviations = [Deviation(time=now, block=None, what=what) for what in _changes(person.latest, record)]
        return StudySitting(daemon, self._service, context, person, record, self._true_setup)


def _changes(before: StudyRecord | None, now: StudyRecord) -> list[str]:
    """Return the deviations that a sitting begins with."""
    if not before:
        return []
    then = before.versions | before.options
    changed = [(name, value) for name, value in (now.versions | now.options).items() if value != then.get(name)]
    changes = [f"{name} changed from {then.get(name)} to {value}." for name, value in changed]
    return changes + ["The sitting was interrupted, and went on where it had stopped."] * (now.part > 1)
