"""A study's register, which lies beside the participants' folders. It locks the protocol and numbers the people."""

import secrets
from pathlib import Path
from typing import Any

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from bci_online.base.errors import InputError
from bci_online.base.files import write_atomically
from bci_online.base.strict import explain
from bci_online.base.text import read_text

from ..routine import SittingSettings, load_routine
from .record import Key

REGISTER = "study-register.json"


class Entries(BaseModel):
    key_id: str
    protocol: dict[str, Any]
    participants: list[str] = []  # their folders' names, in the order of enrolment


class Register:
    """The first participant to be enrolled fixes the protocol and the key for all."""

    def __init__(self, home: Path, routine: SittingSettings) -> None:
        self._path, self._routine, self._lock = home / REGISTER, routine, FileLock(home / f".{REGISTER}.lock")
        key_path = home / routine.design.key
        with self._lock:
            if not (key_path.exists() or self._path.exists()):
                write_atomically(key_path, f"{secrets.token_hex(32)}\n".encode())
            self.key = Key(key_path)
            self._read()

    def check(self, key_id: str, protocol: dict[str, Any]) -> None:
        """Raise InputError unless this key and protocol are the present ones."""
        self.key.check(key_id)
        now, then = _flat(self._routine), _flat(load_routine(protocol))
        if changed := [f"{name} was {then.get(name)}" for name in now if now[name] != then.get(name)]:
            raise InputError(
                f"The study in {self._path.parent} is locked, and its protocol differs: {'; '.join(changed)}. "
                "Restore that, or keep a new study's participants in another folder."
            )

    def number(self, name: str, enrol: bool = False) -> int:
        """Return a participant's number. Without `enrol`, a newcomer's is the one that they would get now."""
        with self._lock:
            entries = self._read()
            if name not in entries.participants:
                entries.participants.append(name)
                if enrol:
                    write_atomically(self._path, entries.model_dump_json(indent=1).encode())
        return entries.participants.index(name) + 1

    def _read(self) -> Entries:
        if not self._path.exists():
            return Entries(key_id=self.key.id, protocol=self._routine.model_dump(mode="json"))
        try:
            entries = Entries.model_validate_json(read_text(self._path))
        except ValidationError as error:
            raise InputError(f"{self._path} cannot be read: {explain(error)}. Restore it from a copy.") from error
        self.check(entries.key_id, entries.protocol)
        return entries


def _flat(routine: SittingSettings) -> dict[str, Any]:
    settings = routine.model_dump(mode="json")
    return (settings.pop("study") or {}) | settings
