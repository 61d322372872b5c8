"""The one thread that writes files, and the one place where their failures are told."""

import glob
import logging
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, TypeVar

from ..base.errors import InputError
from ..base.files import explain_failure
from .claims import abandoned

FLUSH_S = 0.25
RETRY_S = 1.0  # after a failure, since each try may write a whole model
log = logging.getLogger(__name__)


class Writable(Protocol):
    """Something on its way to the disk. Other threads only hand it content; the writer calls these methods."""

    what: str  # such as "The recording"

    @property
    def path(self) -> Path: ...

    def flush(self, last: bool) -> None:
        """Write all that is due. After a failure, that is still due."""

    def rescue(self, folder: Path) -> None:
        """Write into another folder what its own would not take."""

    def release(self) -> None: ...


K = TypeVar("K", bound=Writable)


class FileWriter:
    """Writes its files four times a second. A failure stands in `warnings` until another try succeeds."""

    def __init__(self) -> None:
        self._kept: list[Writable] = []
        self._problems: dict[object, str] = {}
        self._chores: deque[Callable[[], object]] = deque()
        self.unsaved: list[str] = []  # sentences about all that is not where it should be; a command then fails
        self._writing = threading.Lock()
        self._due, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="disk", daemon=True)
        self._thread.start()

    @property
    def warnings(self) -> list[str]:
        return list(self._problems.copy().values())

    def keep(self, part: K) -> K:
        """Write this part from now until `finish` or `close`."""
        self._kept.append(part)
        return part

    def tidy(self, folder: Path) -> None:
        """Finish the recordings, and remove the drafts, that killed programs left in a folder."""
        self.later(lambda: _tidy(folder))

    def later(self, chore: Callable[[], object]) -> None:
        """Do something slow on this thread, in order, between two flushes."""
        self._chores.append(chore)
        self.hurry()

    def hurry(self) -> None:
        """Flush now, without waiting for it."""
        self._due.set()

    def flush(self) -> None:
        """Return once everything that was due has been tried."""
        with self._writing:
            while True:
                for part in list(self._kept):
                    self._flush(part, last=False)
                if not self._chores:
                    return
                self._do(self._chores.popleft())

    def finish(self, *parts: Writable) -> None:
        """Write these for the last time, and give up their names."""
        with self._writing:
            for part in parts:
                if part in self._kept:
                    self._flush(part, last=True)
                    if problem := self._problems.pop(part, ""):
                        self.unsaved.append(f"{problem} {_rescue(part)}")
                        log.error(self.unsaved[-1])
                    self._kept.remove(part)
                    part.release()

    def close(self) -> None:
        self._closing = True
        self._due.set()
        self._thread.join()
        self.flush()
        self.finish(*reversed(self._kept))

    def _run(self) -> None:
        while not self._closing:
            self._due.wait(RETRY_S if self._problems else FLUSH_S)
            self._due.clear()
            self.flush()

    def _do(self, chore: Callable[[], object]) -> None:
        try:
            chore()
        except InputError as error:
            self._problems["chore"] = str(error)
        except Exception as error:
            log.exception("Bookkeeping failed with %r.", error)
            self._problems["chore"] = (
                f"Bookkeeping failed with {error!r}, so a figure may be missing. Please report this."
            )

    def _flush(self, part: Writable, last: bool) -> None:
        try:
            part.flush(last)
        except Exception as error:
            self._problems[part] = f"{part.what} is not being saved. {_explain(error, part.path)}"
        else:
            if self._problems.pop(part, ""):
                log.info("%s is being saved again, to %s.", part.what, part.path)


def _explain(error: Exception, path: Path) -> str:
    if isinstance(error, OSError):
        return explain_failure(error, path)
    return str(error) if isinstance(error, InputError) else f"Writing {path} failed with {error!r}. Please report this."


def _rescue(part: Writable) -> str:
    """Write it to the temporary folder, and return a sentence that says what became of it."""
    folder = None
    try:
        folder = Path(tempfile.mkdtemp(prefix="bci-rescued-"))
        part.rescue(folder)
        if any(folder.iterdir()):
            return f"It was put in the temporary folder {folder} instead. Move it to a safe place."
    except Exception as error:
        log.error("No other place would take it: %s", error)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
    return "What was not yet saved is lost."


def _tidy(folder: Path) -> None:
    try:
        for path in abandoned(folder):
            for draft in folder.glob(f".{glob.escape(path.name)}.*.tmp"):
                draft.unlink()
            if path.suffix == ".fif" and path.exists():
                from .fif import finish_file

                if finish_file(path):
                    log.info("%s was cut off when its program ended. It is now finished.", path)
    except Exception as error:
        log.warning("Could not finish what an earlier start left in %s: %s", folder, error)
