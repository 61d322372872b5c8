"""The model's verdict, in words for the person in the cap."""

from ..model.standing import Standing, Verdict
from .catalogue import Catalogue

MEANINGS = {
    Standing.PROVEN: "It has shown that it reads you better than guessing.",
    Standing.UNTESTED: "So far your hits could be luck. That is common at first.",
    Standing.FAILED: "Its answers could be guesses, so it gives none. Some days are like that.",
}


def describe_verdict(verdict: Verdict, catalogue: Catalogue) -> dict:
    headline, sentence = catalogue.say(verdict.headline), catalogue.say(MEANINGS[verdict.standing])
    return {"headline": headline, "sentence": sentence, "works": verdict.grade == "good"}
