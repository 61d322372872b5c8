"""Names that one process at a time may write.

A claim is the system's lock on a hidden file beside the name, so it ends with its process however that ends. Unlike
the libraries' locks, it notices that its folder was replaced, never makes a missing folder, and leaves no file behind.
"""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

SUFFIX = ".bci-claim"
PATIENCE_S = 1.0  # Windows takes a moment to free the locks of a process that was killed


class Claim:
    """On `path`, which need not exist. It holds nothing until `take` has succeeded."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._mark = path.with_name(f".{path.name}{SUFFIX}")
        self._file: BinaryIO | None = None
        self.locked = False  # on a file system without locks, every claim succeeds and proves nothing

    def take(self, patience_s: float = 0.0) -> bool:
        """Whether the name is ours, or ours again after its folder was replaced. Raises OSError without a folder."""
        deadline = time.monotonic() + patience_s
        while not (self._file and is_at(self._file, self._mark)):  # its last owner may have just removed the mark
            file = self._mark.open("ab", buffering=0)
            if (locked := _lock(file)) is not False:
                self.locked = bool(locked)
                self._file, earlier = file, self._file
                close_quietly(earlier)
                continue
            file.close()
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.05)
        return True

    def close(self) -> None:
        file, self._file = self._file, None
        if file and is_at(file, self._mark):
            if sys.platform == "win32":  # which removes no open file, and so none that another has just locked
                close_quietly(file)
            with contextlib.suppress(OSError):
                self._mark.unlink()
        close_quietly(file)


def first_free(names: Iterable[Path], in_use: Callable[[Path], bool] = Path.exists) -> Claim:
    """A claim on the first name that has neither a file nor an owner."""
    for name in names:
        claim = Claim(name)
        if not in_use(name) and claim.take():
            if not in_use(name):
                return claim
            claim.close()
    raise FileExistsError(errno.EEXIST, "the name is taken")


def abandoned(folder: Path) -> Iterator[Path]:
    """The names whose owners were killed. Each is claimed until the next is asked for."""
    for mark in sorted(folder.glob(f".?*{SUFFIX}")):
        with contextlib.closing(Claim(folder / mark.name[1:].removesuffix(SUFFIX))) as claim:
            if claim.take() and claim.locked:
                yield claim.path


def is_at(file: BinaryIO, path: Path) -> bool:
    """Whether `path` still leads to this open file. Writing to one that was deleted succeeds, and keeps nothing."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except OSError:
        return False


def close_quietly(file: BinaryIO | None) -> None:
    """Of a file whose disk may be gone."""
    if file:
        with contextlib.suppress(OSError):
            file.close()


def _lock(file: BinaryIO) -> bool | None:
    """None on a file system without locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK) else None
    return True
