"""The two kinds of file that a `FileWriter` writes: one that is replaced whole, and one that only grows."""

import logging
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from ..base.errors import InputError
from ..base.files import write_atomically
from .claims import Claim, first_free

PATIENCE_S = 0.2  # for a file that another program has open; the writer tries again anyway
log = logging.getLogger(__name__)


class WholeFile:
    """A file that holds what was last given to `save`.

    With `other_names`, it takes the first of them that is free when it is first written, in place of `claim`.
    With `precious`, a file under its name that it did not write is kept as `NAME.previous-1`.
    """

    def __init__(
        self, what: str, claim: Claim, other_names: Callable[[], Iterable[Path]] | None = None, precious: bool = False
    ) -> None:
        self.what, self._claim, self._other_names, self._precious = what, claim, other_names, precious
        self._content: bytes | None = None
        self._written: bytes | None = None
        self._written_at: int | None = None  # the file's modification time, which shows whether it is still ours

    @property
    def path(self) -> Path:
        return self._claim.path

    def save(self, content: bytes) -> None:
        """This may be called from any thread."""
        self._content = content

    def flush(self, last: bool = False) -> None:
        content = self._content
        if content is None or content is self._written:
            return
        if self._other_names:
            self._claim, self._other_names = first_free(self._other_names()), None
        _require(self._claim)
        is_foreign = self.path.exists() and self.path.stat().st_mtime_ns != self._written_at
        kept = write_atomically(self.path, content, self._precious and is_foreign, PATIENCE_S)
        if self._precious and self._written is None:
            log.info("%s is saved to %s.", self.what, self.path)
        if kept:
            log.info("The file that was there is now %s.", kept)
        self._written, self._written_at = content, self.path.stat().st_mtime_ns

    def rescue(self, folder: Path) -> None:
        write_atomically(folder / self.path.name, self._content or b"")

    def release(self) -> None:
        self._claim.close()


class GrowingFile:
    """A new file that is only appended to. What the disk refuses waits in memory.

    It is opened by name for each write, since writing to an open file that was deleted succeeds and keeps nothing.
    """

    def __init__(self, path: Path, claim: Claim) -> None:
        self.path, self._claim = path, claim
        self._saved, self._waiting = 0, bytearray()

    @property
    def size(self) -> int:
        return self._saved + len(self._waiting)

    @property
    def behind(self) -> bool:
        return bool(self._waiting)

    def append(self, content: bytes) -> None:
        """Call this on the writer's thread."""
        self._waiting += content

    def flush(self, last: bool) -> None:
        if not self._waiting:
            return
        if self._saved:
            self._append_to(self.path)
        else:
            _require(self._claim)
            if self.path.exists():
                raise InputError(f"{self.path} exists, and is never overwritten. Move it away.")
            write_atomically(self.path, bytes(self._waiting))  # so that the file is never empty
        self._saved, self._waiting = self.size, bytearray()

    def rescue(self, folder: Path) -> None:
        if self._saved:
            self._require_ours(self.path)
            self._append_to(Path(shutil.copy(self.path, folder)))
        elif self._waiting:
            write_atomically(folder / self.path.name, bytes(self._waiting))

    def release(self) -> None:
        self._claim.close()

    def _append_to(self, path: Path) -> None:
        self._require_ours(path)
        with path.open("r+b") as file:
            file.seek(self._saved)  # after a failure, the same bytes go to the same place
            file.write(self._waiting)
            file.flush()
            os.fsync(file.fileno())

    def _require_ours(self, path: Path) -> None:
        if path.parent.is_dir() and not (path.exists() and self._saved <= path.stat().st_size <= self.size):
            raise InputError(f"{path} was deleted, moved or replaced. Put it back, or restart to begin a new file.")


def _require(claim: Claim) -> None:
    if not claim.take():
        raise InputError(f"Another program is writing {claim.path}. Stop it.")
