"""The person's phrases, which must be told apart at a glance."""

import unicodedata
from collections.abc import Mapping, Sequence

from ..base.errors import InputError
from .catalogue import Catalogue

MOST_PHRASES, LONGEST_PHRASE, MOST_GROUPS = 16, 40, 5  # what one column of the screen can hold
PHRASES = (
    "I am thirsty",
    "I am in pain",
    "Please move me",
    "I need the toilet",
    "I am tired",
    "Please stay",
    "Thank you",
    "I want to stop",
)
BLANKS = "\u115f\u1160\u2800\u3164\uffa0\u034f\ufe0e\ufe0f"  # they draw nothing, though Unicode calls them visible
HARMLESS = "\u200c\u200d\u200e\u200f"  # joiners and marks of direction, which some scripts and emoji need
# Cyrillic and Greek letters, and the Latin ones that they are drawn like.
TWINS = str.maketrans(
    "АВЕКМНОРСТХІЈЅаеорсухіјѕΑΒΕΖΗΙΚΜΝΟΡΤΥΧον",  # noqa: RUF001
    "ABEKMHOPCTXIJSaeopcyxijsABEZHIKMNOPTYXov",
    BLANKS + HARMLESS,
)


def translated(phrases: Sequence[str], catalogue: Catalogue) -> list[str]:
    """Translate the phrases that come with the program, and leave the family's own as they are."""
    return [catalogue.say(phrase) if phrase in PHRASES else phrase for phrase in phrases]


def check_phrases(phrases: Sequence[str], groups: Mapping[str, Sequence[str]]) -> None:
    """Refuse what does not fit the screen, cannot be seen, or looks like its neighbour."""
    if len(groups) > MOST_GROUPS:
        raise InputError(f"There is room for {MOST_GROUPS} groups, and there are {len(groups)}.")
    if empty := [name for name, group in groups.items() if not group]:
        raise InputError(f"The group “{empty[0]}” has no phrases. Write some below it.")
    for column in (phrases, list(groups), *groups.values()):
        if len(column) > MOST_PHRASES:
            raise InputError(f"A group takes {MOST_PHRASES} phrases, and one has {len(column)}. Start another group.")
        seen: dict[str, str] = {}
        for number, phrase in enumerate(column, 1):
            _check_phrase(phrase, number)
            if (looks := _looks(phrase)) in seen:
                raise InputError(f"“{seen[looks]}” is there twice, or “{phrase}” looks like it. Keep one.")
            seen[looks] = phrase


def _check_phrase(phrase: str, number: int) -> None:
    hidden = any(unicodedata.category(each) in ("Cc", "Cf", "Cs") and each not in HARMLESS for each in phrase)
    if hidden or not _looks(phrase):
        raise InputError(f"Phrase number {number} is blank, or holds an invisible character. Type it again.")
    if len(phrase) > LONGEST_PHRASE:
        raise InputError(f"“{phrase[:LONGEST_PHRASE]}…” has {len(phrase)} letters. Give it 1 to {LONGEST_PHRASE}.")


def _looks(phrase: str) -> str:
    """Return the same text for phrases that differ only in spacing, case, encoding or alphabet."""
    return "".join(unicodedata.normalize("NFKC", phrase).translate(TWINS).casefold().split())
