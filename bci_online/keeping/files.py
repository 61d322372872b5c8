"""The two kinds of file: one that is replaced whole, and one that only grows."""

import errno
import logging
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from ..base.errors import InputError
from ..base.files import write_atomically
from .claims import Claim, close_quietly, first_free, is_at

PATIENCE_S = 0.2  # for a file that another program has open; the keeper comes back anyway
RETRY_S = 1.0  # each try writes the whole file; and a folder that is being deleted must not fill again meanwhile
TAIL_BYTES = 4096  # by which a file is known again
BLOCK_BYTES = 2**22
log = logging.getLogger(__name__)


class WholeFile:
    """Holds what was last given to `save`, also if it is deleted meanwhile.

    With `other_names`, it takes the first that is free whenever it has no claim; until then `claim` is only a wish.
    With `precious`, a file under its name that it did not write is kept as `NAME.previous-1`.
    """

    def __init__(
        self, what: str, claim: Claim, other_names: Callable[[], Iterable[Path]] | None = None, precious: bool = False
    ) -> None:
        self.what, self._claim, self._other_names, self._precious = what, claim, other_names, precious
        self._content: bytes | None = None
        self._written: bytes | None = None
        self._identity: tuple[int, int] | None = None  # of the file as it was written
        self._failure: Exception | None = None
        self._retry_at = 0.0

    @property
    def path(self) -> Path:
        return self._claim.path

    def save(self, content: bytes) -> None:
        """From any thread."""
        self._content = content

    def flush(self, last: bool = False) -> None:
        content = self._content
        if content is None or (content is self._written and self.path.exists()):
            self._failure = None
            return
        if content is self._written and not self._failure:
            self._failure, self._retry_at = _vanished(self.path), time.monotonic() + RETRY_S
        if self._failure and not last and time.monotonic() < self._retry_at:
            raise self._failure.with_traceback(None)
        try:
            self._write(content)
        except (OSError, InputError) as error:
            self._failure, self._retry_at = error, time.monotonic() + RETRY_S
            raise
        self._failure = None

    def rescue(self, folder: Path) -> None:
        write_atomically(folder / self.path.name, self._content or b"")

    def release(self) -> None:
        self._claim.close()

    def _write(self, content: bytes) -> None:
        self._hold_a_name()
        foreign = _identity(self.path) != self._identity
        kept = write_atomically(self.path, content, self._precious and foreign, PATIENCE_S)
        if self._precious and self._written is None:
            log.info("%s is saved to %s.", self.what, self.path)
        if kept:
            log.info("The file that was there is now %s.", kept)
        self._written, self._identity = content, _identity(self.path)

    def _hold_a_name(self) -> None:
        if not self._other_names:
            if not self._claim.take():
                raise InputError(f"Another program has taken over {self.path}. Stop it.")
        elif self._written is None or not self._claim.take() or _identity(self.path) not in (None, self._identity):
            self._claim.close()
            self._claim = first_free(self._other_names())


class LostFile(InputError):
    """A file can no longer be added to, though its folder is there."""


class GrowingFile:
    """No byte of it ever changes, and what the disk refuses waits in memory. `claim` guards its name, or another's.

    It is made with its first content, so it is never empty. If it is deleted, it is made again from the open file.
    """

    def __init__(self, path: Path, claim: Claim) -> None:
        self.path, self.claim = path, claim
        self._file: BinaryIO | None = None
        self._saved, self._tail = 0, b""
        self._waiting = bytearray()
        self._missed_at = math.inf

    @property
    def size(self) -> int:
        return self._saved + len(self._waiting)

    @property
    def readable(self) -> bool:
        """Whether what was saved can still be had through the open file."""
        try:
            return self._file is None or self._is_ours(self._file)
        except OSError:
            return False

    @property
    def behind(self) -> bool:
        return bool(self._waiting)

    def append(self, content: bytes) -> None:
        """On the keeper's thread."""
        self._waiting += content

    def flush(self, last: bool) -> None:
        if not self.size:
            return
        try:
            self._write()  # also while it is out of sight, since a folder that was moved still takes it
        except OSError:
            if self._in_place():
                raise
        if not self._in_place():
            self._missed_at = min(self._missed_at, time.monotonic())
            if self._file and not last and time.monotonic() < self._missed_at + RETRY_S:
                raise _vanished(self.path)
            self._find_again()
            self._write()
        self._missed_at = math.inf

    def rescue(self, folder: Path) -> None:
        if self.size:
            write_atomically(folder / self.path.name, self._whole())

    def release(self) -> None:
        close_quietly(self._file)
        self.claim.close()

    def _in_place(self) -> bool:
        return self._file is not None and is_at(self._file, self.path)

    def _write(self) -> None:
        if not (self._file and self._waiting):
            return
        self._file.seek(self._saved)  # after a failure, the same bytes go to the same place
        left = memoryview(self._waiting[:])
        while left:
            left = left[self._file.write(left) :]
        os.fsync(self._file.fileno())
        self._count_as_saved()

    def _count_as_saved(self) -> None:
        self._saved, self._tail = self.size, (self._tail + self._waiting[-TAIL_BYTES:])[-TAIL_BYTES:]
        self._waiting.clear()

    def _find_again(self) -> None:
        if not self.claim.take():
            raise LostFile(f"Another program has taken over {self.path}.")
        if not self.path.exists():
            if not self.readable:
                raise LostFile(f"{self.path} is gone, with its disk.")
            write_atomically(self.path, self._whole())
            self._count_as_saved()
        file = self.path.open("r+b", buffering=0)
        try:
            if not self._is_ours(file):  # as it is on a disk that was plugged in again
                raise LostFile(f"{self.path} was replaced by another file.")
        except (OSError, LostFile):
            file.close()
            raise
        close_quietly(self._file)
        self._file = file

    def _is_ours(self, file: BinaryIO) -> bool:
        file.seek(self._saved - len(self._tail))
        return file.read(len(self._tail)) == self._tail and file.seek(0, os.SEEK_END) <= self.size

    def _whole(self) -> Iterator[bytes]:
        if self._file:
            self._file.seek(0)
            for start in range(0, self._saved, BLOCK_BYTES):
                yield self._file.read(min(BLOCK_BYTES, self._saved - start))
        yield bytes(self._waiting)


def _vanished(path: Path) -> OSError:
    return FileNotFoundError(errno.ENOENT, "it has vanished", str(path))


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns
