"""A study's sitting: the baseline and the blocks, in the protocol's order."""

from datetime import datetime
from functools import partial
from time import sleep

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.clock import local_clock
from bci_online.amplifiers.link import Chunk
from bci_online.base.errors import InputError
from bci_online.base.messages import Message, State
from bci_online.base.tasks import class_names
from bci_online.cues.arrivals import FROM_PAGE
from bci_online.daemon.dashboard import OUTCOME_S
from bci_online.daemon.loop import Daemon
from bci_online.daemon.service import Service
from bci_online.daemon.setup import Setup
from bci_online.storage.claims import Claim
from bci_online.storage.files import WholeFile
from bci_online.storage.lineage import WHAT
from bci_online.web.cueing import TICK_S
from bci_online.web.plan import Plan
from bci_online.web.scoreboard import HIT, MISS, Scoreboard, ScoredTrial

from ..journal import SittingFiles
from ..sitting import Context, Sitting
from .participant import Participant
from .record import BASELINE, RECORD, SHOWN_MODEL, Deviation, StudyRecord
from .rhythm import RhythmScoreboard
from .sham import BlindSetup
from .truth import TrueDecoder

HALTS = {State.PAUSED: "The decoder was paused on request.", State.LOST: "The amplifier was lost."}


class StudySitting(Sitting):
    """Its daemon makes all that is shown and published. `true_setup` is for the one that keeps the true scores."""

    takes_others_cues = False

    def __init__(
        self,
        daemon: Daemon,
        service: Service,
        context: Context,
        participant: Participant,
        record: StudyRecord,
        true_setup: Setup,
    ) -> None:
        super().__init__(daemon, service, context)
        assert isinstance(daemon.setup, BlindSetup)
        self._design, self._surrogate = context.routine.design, daemon.setup.surrogate
        self._participant, self._record = participant, record
        self._record_file: WholeFile | None = None
        self.scoreboard = self._new_scoreboard()
        self._truth = TrueDecoder(true_setup, self._new_scoreboard(), service.writer)
        self._true_trial: ScoredTrial | None = None
        self._options, self._state = daemon.setup.options, State.WAITING
        self._block: int | None = None  # that is being shown
        self._earlier_marks: list[str] = []  # of its trials from before an interruption
        self._allow_commands(False)
        self._show_study()

    def go_on(self) -> None:
        """Begin the baseline, or what is left of the next block."""
        self._check_idle()
        if not (block := self._participant.next_block()):
            raise InputError("This sitting is over.")
        if self._needs_baseline:
            return self.begin(Plan("baseline", [], lead_in_s=self._design.baseline_s))
        if not self._design.learns_in(self._record.sitting, block) and self._daemon.setup.options.learn:
            self._daemon.request(learn=False)
        self._block, done = block, self._participant.done[block]
        self._earlier_marks = [HIT if row["answer"] == row["task"] else MISS for row in done]
        self._keep()
        self._allow_commands(self._gives_feedback and not self._design.feeds_back_rhythm)
        self._show_study()
        self.begin(self._participant.plan(block))

    def note(self, what: str) -> None:
        """Keep a deviation from the protocol. Any thread may call this."""
        if not self._record.finished:
            self._record.deviations.append(Deviation(time=datetime.now().astimezone(), block=self._block, what=what))
            self._writer.later(self._save_record)

    def take(self, item: StreamLayout | Chunk | str) -> None:
        super().take(item)
        if not isinstance(item, str):
            self._truth.relay.take(item)
        elif self._daemon.setup.options != self._options:
            self._follow_options()

    def publish(self, message: Message) -> None:
        super().publish(message)
        if message["type"] == "trial" and message["p"] is None:
            self.note(f"A trial of {message['task']} could not be scored. {message['reason']}")
        elif message["type"] == "status" and message["state"] != self._state:
            self._state = State(message["state"])
            if self._journal and self._state in HALTS:
                self.note(HALTS[self._state])

    def tally(self) -> dict | None:
        tally = super().tally() if self._gives_feedback else None
        return tally and tally | {"marks": self._earlier_marks + tally["marks"]}

    def pause_began(self, time: float) -> None:
        if self._kind == "baseline":  # a disturbed baseline begins again
            for daemon in (self._daemon, self._truth.daemon) if self._options.bursts else ():
                daemon.inbox.ask(partial(daemon.begin_baseline, "study", self._design.baseline_s))

    def trial_began(self, task: str, time: float, seconds: float) -> None:
        super().trial_began(task, time, seconds)
        self._surrogate.task, true = task, self._truth.daemon
        self._true_trial = self._truth.scoreboard.begin_trial(task, time, seconds, self.tasks)
        true.cues.begin_trial(task, seconds, FROM_PAGE, time)

    def trial_ended(self, task: str, time: float, seconds: float, void: str) -> bool:
        self._surrogate.task = None
        if void and self._true_trial:
            self._truth.daemon.cues.end_trial(void)
            self._truth.scoreboard.void(self._true_trial)
        return super().trial_ended(task, time, seconds, void)

    def run_ended(self, plan: Plan, whole: bool) -> None:
        self._allow_commands(False)
        deadline = local_clock() + OUTCOME_S
        while self._journal and self._journal.table.awaits_trial and not self._closed and local_clock() < deadline:
            sleep(TICK_S)  # The table says how far the block has got.
        super().run_ended(plan, whole)
        if plan.kind == "baseline" and whole and self._journal:
            self._journal.recorder.mark_last(plan.lead_in_s, BASELINE)
            self._record.baseline_taken = True
        elif not whole:
            self.note(f"The {'block' if self._block else 'baseline'} was stopped before its end.")
        self._block = None
        self._writer.later(self._save_record)
        self._writer.flush()
        self._show_study()

    def close(self) -> None:
        super().close()
        self._truth.close()
        if self._record_file:
            self._save_record()
            self._writer.finish(self._record_file)
        self._page.show(study=None)

    @property
    def _needs_baseline(self) -> bool:
        return bool(self._design.baseline_s) and not self._record.baseline_taken

    @property
    def _gives_feedback(self) -> bool:
        return bool(self._block and self._design.blocks[self._block - 1].feedback)

    def _new_scoreboard(self) -> Scoreboard:
        return RhythmScoreboard(self._design) if self._design.feeds_back_rhythm else Scoreboard()

    def _allow_commands(self, allowed: bool) -> None:
        self._daemon.commands_allowed = self._truth.daemon.commands_allowed = allowed

    def _keep(self) -> SittingFiles:
        """The participant's number, and so their group, is final from their first run on."""
        self._participant.enrol()
        self._record.participant, self._surrogate.is_shown = self._participant.number, self._participant.gets_sham
        return super()._keep()

    def _attach(self, journal: SittingFiles) -> None:
        """model.bci is the person's true model, so that nobody can ever steer with one of the surrogate."""
        self._record_file = self._writer.keep(WholeFile("The study's record", Claim(journal.path / RECORD)))
        self._save_record()
        shown_model = journal.path / SHOWN_MODEL
        shown_model.parent.mkdir()
        if self._daemon.worker:
            self._daemon.worker.save_to(self._writer.keep(WholeFile(WHAT, Claim(shown_model))))
        self._truth.worker.save_to(journal.model_file)
        self._truth.daemon.request(without=self._options.without)
        journal.tables.append(self._truth.write_to(journal.path))
        journal.table.on_row = self._take_row
        self._writer.later(partial(journal.save, self._daemon.setup.model.channels))

    def _take_row(self, row: dict) -> None:
        if row["counted"]:
            self._participant.count(row)
            self._record.finished = not self._participant.next_block()
            if row["answer"] and row["task"] in class_names(self.tasks):
                self._surrogate.follow(row["answer"] == row["task"])

    def _follow_options(self) -> None:
        before, self._options = self._options, self._daemon.setup.options
        changed = {name: value for name, value in vars(self._options).items() if value != getattr(before, name)}
        self._truth.daemon.request(**changed)
        if "without" in changed:
            self.note(f"The electrodes that were left out changed to: {', '.join(changed['without']) or 'none'}.")
        if changed.get("trust_channels"):
            self.note("A warning that the channels seem mixed up was overruled.")

    def _save_record(self) -> None:
        if self._record_file:
            self._record_file.save(self._record.model_dump_json(indent=1).encode())

    def _show_study(self) -> None:
        design, participant = self._design, self._participant
        shown = design.model_dump(include={"name", "sittings", "baseline_s", "feedback", "direction"})
        shown |= {"sitting": participant.sitting, "resumed": participant.part > 1, "blocks": participant.describe()}
        shown |= {"needs_baseline": self._needs_baseline, "next": participant.next_block()}
        self._page.show(study=shown)
