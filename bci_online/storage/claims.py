"""Names that one process at a time may write.

A claim is a lock on a hidden file beside the name. The lock ends with its process, but the hidden file then stays, and
shows the next start which files were left unfinished.
"""

import contextlib
import errno
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

SUFFIX = ".bci-claim"
PATIENCE_S = 1.0  # Windows takes a moment to free the locks of a process that was killed


class Claim:
    """A claim on `path`, which need not exist. It holds nothing until `take` has succeeded."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path.with_name(f".{path.name}{SUFFIX}"), thread_local=False)

    def take(self, patience_s: float = 0.0) -> bool:
        """Return whether the name is ours. Raises OSError if its folder is missing."""
        if not self._lock.is_locked:
            self.path.parent.stat()  # filelock would create the folder
            with contextlib.suppress(Timeout):
                self._lock.acquire(timeout=patience_s)
        return self._lock.is_locked

    def close(self) -> None:
        if self._lock.is_locked:
            with contextlib.suppress(OSError):  # on Windows this fails, and filelock removes the file itself
                os.unlink(self._lock.lock_file)
            with contextlib.suppress(OSError):  # its disk may be gone
                self._lock.release()


def first_free(names: Iterable[Path], in_use: Callable[[Path], bool] = Path.exists) -> Claim:
    """Return a claim on the first name that has neither a file nor an owner."""
    for name in names:
        claim = Claim(name)
        if not in_use(name) and claim.take():
            if not in_use(name):
                return claim
            claim.close()
    raise FileExistsError(errno.EEXIST, "the name is taken")


def abandoned(folder: Path) -> Iterator[Path]:
    """Yield the names whose owners were killed. Each is claimed until the next is asked for."""
    for mark in sorted(folder.glob(f".?*{SUFFIX}")):
        with contextlib.closing(Claim(folder / mark.name[1:].removesuffix(SUFFIX))) as claim:
            if claim.take():
                yield claim.path
