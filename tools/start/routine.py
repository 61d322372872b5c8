"""The timing of a sitting's blocks and games."""

from collections.abc import Sequence

from pydantic import Field

from bci_online.base.settings import Changes, load_settings, packaged
from bci_online.tools.record.protocol import CueProtocol, task_names
from bci_online.web.plan import Plan

from .study.design import Design


class SittingSettings(CueProtocol):
    """See configs/sitting.toml and configs/study.toml."""

    gates: int = Field(ge=1, le=1000)
    study: Design | None

    @property
    def design(self) -> Design:
        """The `[study]` table, for code that runs only in a study."""
        assert self.study
        return self.study

    def block(self, tasks: Sequence[str]) -> Plan:
        return self.model_copy(update={"tasks": tuple(tasks)}).plan("train")


def load_routine(changes: Changes = None) -> SittingSettings:
    routine = load_settings(SittingSettings, packaged("sitting") | {"study": None}, changes)
    return routine.model_copy(update={"tasks": task_names(routine.tasks)})
