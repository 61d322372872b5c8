"""Reading text as people save it, in whatever encoding."""

import codecs
import locale
import string
from collections.abc import Collection, Iterator
from pathlib import Path

from .errors import InputError

# Those of Windows, and then a few others. Short labels are valid in nearly all of them, so none can be guessed.
CODE_PAGES = (
    *("cp1252", "gbk", "cp1251", "cp932", "cp949", "cp950", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256"),
    *("cp1257", "cp1258", "cp874", "cp866", "cp850", "koi8-r", "euc-jp", "iso8859-2", "mac-roman"),
)
BLOCK, MOST_LINES = 2**22, 2000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, with plain newlines."""
    return _checked(path.read_text(encoding or file_encoding(path), errors="replace"), path)


def text_blocks(path: Path, encoding: str) -> Iterator[list[str]]:
    """The lines of `read_text`, in blocks."""
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(BLOCK) + file.readline(BLOCK):
            yield _checked(text, path).removesuffix("\n").split("\n")


def file_encoding(path: Path, words: Collection[str] = ()) -> str:
    """UTF-8, UTF-16, UTF-32, or the code page that `encoding_of` picks."""
    lines: set[bytes] = set()
    with path.open("rb") as file:
        head = file.read(200)
        if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
            return marked
        if head.count(0) > len(head) // 3:
            return "utf-16-be" if head[0] == 0 else "utf-16-le"
        file.seek(0)
        while len(lines) < MOST_LINES and (block := file.read(BLOCK) + file.readline(BLOCK)):
            if not block.isascii():  # without their numbers, a table's rows are few
                lines.update(line for line in block.translate(None, b"0123456789.-").splitlines() if not line.isascii())
    return encoding_of(b"\n".join(lines), words)


def encoding_of(content: bytes, words: Collection[str] = ()) -> str:
    """UTF-8 if it is that. Otherwise the code page in which most of the user's `words` appear, or this computer's."""
    try:
        content.decode()
    except UnicodeDecodeError:
        own = codecs.lookup(locale.getencoding()).name
        pages = [own, *CODE_PAGES] if own in CODE_PAGES else CODE_PAGES
        sought = [_letters(part) for word in words for part in word.split("/") if not part.isascii()]

        def found(page: str) -> int:
            text = _letters(content.decode(page, errors="replace"))
            return sum(word in text for word in sought)

        return max(pages, key=found) if sought else pages[0]
    return "utf-8"


def encoding_note(name: str, encoding: str) -> list[str]:
    """What to say of a file in this encoding, if anything."""
    if encoding.startswith("utf"):
        return []
    return [
        f"{name} is not UTF-8, and is read as {encoding}. If its labels look garbled, type the true ones after --left "
        "and --right or --task, which finds the code page, or save it as UTF-8."
    ]


def _letters(text: str) -> str:
    return text.casefold().translate(dict.fromkeys(map(ord, string.digits + " ._-")))


def _checked(text: str, path: Path) -> str:
    if "\0" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text
