"""Checking files, and writing them without losing any."""

import contextlib
import errno
import itertools
import os
import shutil
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError

RETRY_S = 0.05
_IN_USE = (5, 32, 33)  # Windows' errors for a file that another program has open


def require_file(path: Path, what: str, limit: int | None = None) -> None:
    """Refuse what is not a regular, non-empty file of at most `limit` bytes."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the {what} file itself.")
    if not path.is_file():
        raise InputError(f"There is no {what} at {path}. Check the name and the folder.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path} is empty. Save or copy the {what} again.")
    if limit is not None and size > limit:
        raise InputError(f"{path} has {size:,} bytes, over the limit of {limit:,} for a {what}. Is it the right file?")


def as_text(value: object) -> object:
    """Return a cell for a CSV file. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def unused_name(path: Path, word: str = "") -> Path:
    """Return `model.previous-1.bci` for `model.bci`, with the first number that is free."""
    names = (path.with_name(f"{path.stem}{word}-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def explain_failure(error: OSError, path: Path) -> str:
    """Return why `path` could not be written, and what to do about it."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"There is no room for {path}. Free some space on its disk."
    if not os.path.isdir(path.parent):
        return f"The folder {path.absolute().parent} is not there. Create it, or connect its disk."
    if _in_use(error):
        return f"Could not write {path}: another program has it open, or it is read-only. Close it there."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return f"Could not write {path}: it or its folder is read-only. Check the permissions."
    return f"Could not write {path}: {error.strerror or error}. Check the name and the disk."


def write_atomically(
    path: Path, content: bytes | Iterable[bytes], keep_previous: bool = False, patience_s: float = 3.0
) -> Path | None:
    """Replace `path` in one step or not at all. Returns where the previous file was kept, if it was.

    Windows replaces no file that is open, as it may be for a moment in a virus scanner; so that is tried again.
    """
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    litter, kept = [draft], None
    try:
        with draft.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())
        if keep_previous and path.exists():
            kept = unused_name(path, ".previous")
            litter.append(kept)
            _duplicate(path, kept)
        _replace(draft, path, time.monotonic() + patience_s)
        litter = []
    except OSError as error:
        raise InputError(f"{explain_failure(error, path)} Nothing was replaced.") from error
    finally:
        for name in litter:
            with contextlib.suppress(OSError):
                name.unlink()
    _sync_folder(path.parent)
    return kept


def _duplicate(path: Path, copy: Path) -> None:
    if sys.platform != "win32":  # there, a link to a file that is open could not be removed again
        with contextlib.suppress(OSError):  # a file system without hard links
            return os.link(path, copy)
    shutil.copyfile(path, copy)


def _replace(draft: Path, path: Path, deadline: float) -> None:
    while True:
        try:
            return os.replace(draft, path)
        except OSError as error:
            if not _in_use(error) or time.monotonic() > deadline:
                raise
        time.sleep(RETRY_S)


def _in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE


def _sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut. Windows and some file systems neither allow nor need this."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
