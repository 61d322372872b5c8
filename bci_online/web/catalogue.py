"""The languages of the page. Each is a gettext catalogue, whose keys are the English sentences."""

import io
import re
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.messages.pofile import PoFileError, read_po

SHIPPED = Path(__file__).parent / "languages"
CODE = r"[a-z]{2,3}(_[A-Z]{2})?"


class Catalogue:
    """One language. A file in `folder`/languages adds to the shipped one, and what neither has stays English.

    `problem` names a file that cannot be read.
    """

    def __init__(self, language: str = "en", folder: Path | None = None) -> None:
        self.language, self.problem = language, ""
        self._folders = [SHIPPED, *([folder / SHIPPED.name] if folder else [])]
        self._sentences: dict[str, str] = {}
        for path in (place / f"{language}.po" for place in self._folders):
            try:
                self._sentences |= read_sentences(path) if path.exists() else {}
            except (OSError, ValueError, LookupError, PoFileError) as error:
                self.problem = f"{path} cannot be read, so it is not used. Save it as a .po file in UTF-8. {error}"

    def say(self, sentence: str, **values: object) -> str:
        """Translate a sentence and fill in its {placeholders}. One that a translator misspelt is left as it is."""
        translated = self._sentences.get(sentence, sentence)
        return re.sub(r"\{(\w+)\}", lambda found: str(values.get(found[1], found[0])), translated)

    def describe(self) -> dict:
        """The page's part `catalogue`."""
        codes = {path.stem for place in self._folders for path in place.glob("*.po") if re.fullmatch(CODE, path.stem)}
        offered = {code: _name(code) for code in sorted(codes)}
        return {"language": self.language, "offered": offered, "sentences": self._sentences, "problem": self.problem}


def read_sentences(path: Path) -> dict[str, str]:
    entries = read_po(io.StringIO(path.read_text(encoding="utf-8-sig")), abort_invalid=True)
    return {str(entry.id): str(entry.string) for entry in entries if entry.id and entry.string and not entry.fuzzy}


def _name(code: str) -> str:
    try:
        return (Locale.parse(code).display_name or code).title()
    except UnknownLocaleError:
        return code
