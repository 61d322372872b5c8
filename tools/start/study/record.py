"""What a study's sitting keeps beside the usual files, and how its group is found again."""

import hashlib
import hmac
import platform
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, PositiveInt, ValidationError

from bci_online.base.errors import InputError
from bci_online.base.files import require_file
from bci_online.base.strict import explain
from bci_online.base.text import read_text

from .design import Design, Group

RECORD, BASELINE = "study.json", "baseline"  # a file, and an annotation in the recording
# Whoever opens these can work out the group, so they are kept apart. Both groups have them.
TRUE_TRIALS, TRUE_MESSAGES, SHOWN_MODEL = "sealed/trials.csv", "sealed/messages.jsonl", "sealed/shown_model.bci"
PACKAGES = ("bci-online", "numpy", "scipy", "numba", "mne")
KEY_BYTES = 1000


class Deviation(BaseModel):
    time: datetime
    block: int | None  # None outside a block
    what: str


class StudyRecord(BaseModel):
    """A sitting that is interrupted goes on in a new folder, with the same `sitting` and the next `part`."""

    format_version: Literal[1] = 1
    participant: PositiveInt  # in the order of enrolment
    sitting: PositiveInt
    part: PositiveInt = 1
    baseline_taken: bool = False
    finished: bool = False
    key_id: str
    protocol: dict[str, Any]
    versions: dict[str, str]
    options: dict[str, Any]  # of the command line, as far as they bear on the outputs
    deviations: list[Deviation] = []


def current_versions() -> dict[str, str]:
    return {name: version(name) for name in PACKAGES} | {"python": platform.python_version()}


def read_record(sitting: Path) -> StudyRecord | None:
    """Return None for a sitting that belongs to no study."""
    path = sitting / RECORD
    try:
        return StudyRecord.model_validate_json(read_text(path)) if path.exists() else None
    except ValidationError as error:
        raise InputError(f"{path} cannot be read: {explain(error)}. Restore it from a copy.") from error


class Key:
    """The secret from which every participant's group follows. The groups themselves are stored nowhere."""

    def __init__(self, path: Path) -> None:
        require_file(path, "study key", KEY_BYTES)
        self._path, self._secret = path, read_text(path).strip().encode()
        self.id = self.draw("id").hex()[:16]

    def draw(self, purpose: str) -> bytes:
        """Return bytes that are fixed by the key and the purpose, and that nobody can foresee without the key."""
        return hmac.digest(self._secret, purpose.encode(), hashlib.sha256)

    def check(self, key_id: str) -> None:
        if key_id != self.id:
            raise InputError(f"{self._path} is not the key that this study began with. Use that one.")

    def group(self, design: Design, participant: int) -> Group:
        """Allot in permuted blocks: each `allocation_block` participants in a row hold every group equally often."""
        block, place = divmod(participant - 1, design.allocation_block)
        slots = sorted(range(design.allocation_block), key=lambda slot: self.draw(f"allocation {block} {slot}"))
        return design.groups[slots[place] % len(design.groups)]


def group_of(record: StudyRecord, key_path: Path) -> Group:
    """Unblind a sitting."""
    key = Key(key_path)
    key.check(record.key_id)
    return key.group(Design.model_validate(record.protocol["study"]), record.participant)
