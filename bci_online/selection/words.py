"""The letters of each language, and how often its words are used."""

import bisect
import heapq
import itertools
from collections import Counter
from collections.abc import Mapping
from functools import cache
from string import ascii_lowercase as LATIN

# The languages of pyspellchecker. Its own lists of letters hold strays, and lack some that are needed.
ALPHABETS = {
    "en": LATIN + "'",
    "de": LATIN + "äöüß",
    "es": LATIN + "áéíñóúü",
    "fr": LATIN + "àâæçéèêëîïôœùûüÿ'-",
    "it": LATIN + "àèéìòù'",
    "pt": LATIN + "áàâãçéêíóôõú-",
    "nl": LATIN + "éèëïöü'-",
    "eu": LATIN + "ñ-",
    "lv": LATIN + "āčēģīķļņšūž",
    "ru": "абвгдеёжзийклмнопрстуфхцчшщъыьэюя-",
    "ar": "ابتثجحخدذرزسشصضطظعغفقكلمنهويءآأإؤئةى",
    "fa": "اآبپتثجچحخدذرزژسشصضطظعغفقکگلمنوهیءأؤئ",
}
MOST_WORDS = 30_000
LAST_CHARACTER = chr(0x10FFFF)


class Words:
    """Word counts, sorted so that the words with a given beginning are found without a pass over them all."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self._counts, self._sorted = counts, sorted(counts)
        self._totals = [0, *itertools.accumulate(counts[word] for word in self._sorted)]

    def share(self, word: str) -> float:
        """Return the share of all uses that are this word."""
        return self._counts.get(word, 0) / (self._totals[-1] or 1)

    def share_beginning(self, beginning: str) -> float:
        """Return the share of all uses that begin so."""
        start, stop = self._span(beginning)
        return (self._totals[stop] - self._totals[start]) / (self._totals[-1] or 1)

    def commonest(self, beginning: str, n: int) -> list[str]:
        """Return the commonest words that begin so."""
        start, stop = self._span(beginning)
        return heapq.nlargest(n, self._sorted[start:stop], key=self._counts.__getitem__)

    def _span(self, beginning: str) -> tuple[int, int]:
        return bisect.bisect_left(self._sorted, beginning), bisect.bisect_left(self._sorted, beginning + LAST_CHARACTER)


@cache
def load_words(language: str) -> Words:
    """Return the language's commoner words. The others are too rare to be worth predicting, and can still be spelt."""
    from spellchecker import SpellChecker

    letters, counts = set(ALPHABETS[language]), Counter(SpellChecker(language).word_frequency.dictionary)
    return Words({word: count for word, count in counts.most_common(MOST_WORDS) if letters.issuperset(word)})
