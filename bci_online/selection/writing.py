"""Writing: one choice after another among the next characters, a few whole words, DELETE and DONE."""

import itertools
from collections import Counter

from .choice_request import LONGEST_OPTION, LONGEST_TEXT, ChoiceRequest, WriteRequest
from .words import ALPHABETS, Words, load_words

DELETE, DONE = "<delete>", "<done>"
LETTER_CONFIDENCE = 0.8  # deleting the few mistakes is as quick as making sure
WORDS_OFFERED = 4
OWN_SHARE = 0.2  # of the person's own words beside the language's, and again of those that followed the last word
UNFORESEEN = 0.05  # the probability that is spread over all options, so that any word can be written
ENDING = 0.1  # the probability that a sentence ends after a word


class Writing:
    """The text so far, and the choice that comes next."""

    def __init__(self, request: WriteRequest) -> None:
        self.text, self.done = request.text, False
        self._request, self._letters = request, ALPHABETS[request.language]
        sentences = [self._words_of(sentence) for sentence in request.sentences]
        self._own = Words(Counter(itertools.chain(*sentences)))
        self._pairs = Counter(pair for words in sentences for pair in itertools.pairwise(["", *words]))
        self._steps: list[tuple[str, float]] = []  # the text before each choice, and the chance that it was wrong
        self._answered = False

    def next_choice(self) -> tuple[ChoiceRequest, dict[str, float]]:
        """Return the request, and the options that can be undone with the confidence that is enough for them."""
        chances = self._predict()
        doubt, total = self._steps[-1][1] if self._steps else 0.0, sum(chances.values()) or 1
        priors = {
            option: (1 - doubt) * chance / total + UNFORESEEN / len(chances) for option, chance in chances.items()
        }
        priors[DELETE] += doubt
        fields = {"options": tuple(priors), "priors": tuple(priors.values()), "reading_s": self._request.reading_s}
        lenient = {option: LETTER_CONFIDENCE for option in priors if option != DONE and self._answered}
        return ChoiceRequest.model_construct(None, **fields), lenient  # unchecked, since a space is no option elsewhere

    def take(self, option: str, confidence: float) -> None:
        """Carry out a choice. DELETE undoes the last one, or else removes a character of the text that was given."""
        self._answered = True
        if option == DONE:
            self.text, self.done = self.text.rstrip(), True
        elif option == DELETE:
            self.text = self._steps.pop()[0] if self._steps else self.text[:-1]
        else:
            self._steps.append((self.text, 1 - confidence))
            finished = self.text[: self.text.rfind(" ") + 1]
            self.text = (self.text + option if len(option) == 1 else f"{finished}{option} ")[:LONGEST_TEXT]

    def _predict(self) -> dict[str, float]:
        """Weigh each option by the words that it could lead to. The whole words come last, since they change."""
        *before, begun = self.text.lower().split(" ")
        last = next(filter(None, reversed(before)), "")
        following = Words({second: count for (first, second), count in self._pairs.items() if first == last})
        sources = [(load_words(self._request.language), 1.0), (self._own, OWN_SHARE), (following, OWN_SHARE)]

        def share(word: str) -> float:
            return sum(weight * words.share(word) for words, weight in sources)

        chances = {
            letter: sum(weight * words.share_beginning(begun + letter) for words, weight in sources)
            for letter in self._letters
        }
        ending = share(begun) if begun else sum(chances.values()) * bool(last)
        chances |= {" ": share(begun), DELETE: 0.0, DONE: ENDING * ending}
        likely = {word for words, _ in sources for word in words.commonest(begun, WORDS_OFFERED + 2) if len(word) > 1}
        for word in sorted(sorted(likely), key=share, reverse=True)[:WORDS_OFFERED]:
            instead = (word + " ")[len(begun)]
            chances[word] = (1 - UNFORESEEN) * share(word)  # the person may overlook it, and spell on
            chances[instead] -= chances[word]
        return chances

    def _words_of(self, sentence: str) -> list[str]:
        words = "".join(letter if letter in self._letters else " " for letter in sentence.lower()).split()
        return [word for word in words if len(word) <= LONGEST_OPTION]
