"""Reading text as people save it, and writing files without losing any."""

import codecs
import itertools
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain newlines."""
    content = path.read_bytes()
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return _checked(text, path).replace("\r\n", "\n").replace("\r", "\n")


def text_blocks(path: Path, size: int = 2**22) -> Iterator[list[str]]:
    """The lines of `read_text`, in blocks of about `size` characters."""
    with path.open("rb") as binary:
        encoding = _encoding(binary.read(200))
    errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
    with path.open(encoding=encoding, errors=errors) as file:
        while text := file.read(size) + file.readline(size):
            try:
                text.encode()
            except UnicodeEncodeError:  # it was not UTF-8
                text = text.encode(errors=errors).decode("cp1252", errors="replace")
            yield _checked(text, path).removesuffix("\n").split("\n")


def _encoding(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) // 3:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return encoding


def _checked(text: str, path: Path) -> str:
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text


def unused_name(path: Path, word: str = "") -> Path:
    """`model.previous-1.bci` for `model.bci`, with the first number that is free."""
    names = (path.with_name(f"{path.stem}{word}-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not name.exists())


def write_atomically(path: Path, content: bytes, keep_previous: bool = False) -> Path | None:
    """Replace `path` in one step or not at all. Returns where the previous file was kept, if it was."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    kept = None
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if keep_previous and path.exists():
            kept = unused_name(path, ".previous")
            try:
                os.link(path, kept)
            except OSError:  # a file system without hard links
                shutil.copy2(path, kept)
        os.replace(draft, path)
    except OSError as error:
        raise InputError(
            f"Could not write {path}: {error.strerror}. Nothing was replaced. Free some space or choose another place."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    return kept
