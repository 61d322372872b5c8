"""What the person wants of the page."""

from typing import Literal, Self

from pydantic import ValidationError, field_validator

from ..base.errors import InputError
from ..base.strict import Strict, explain

MOST_PHRASES, LONGEST_PHRASE = 16, 40  # that one column of the screen can hold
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


class Wishes(Strict):
    """`goal` is None until the person has been asked. `hand` matters only if the goal is to train one."""

    goal: Literal["play", "answer", "hand"] | None = None
    hand: Literal["left", "right"] | None = None
    effort: Literal["imagine", "attempt"] = "imagine"
    sound: bool = False
    language: Literal["en"] = "en"
    slow_reading: bool = False
    phrases: tuple[str, ...] = PHRASES

    @field_validator("phrases")
    @classmethod
    def _fit_the_board(cls, phrases: tuple[str, ...]) -> tuple[str, ...]:
        if not 2 <= len(phrases) <= MOST_PHRASES:
            raise ValueError(f"the board takes 2 to {MOST_PHRASES}, and there are {len(phrases)}")
        for number, phrase in enumerate(phrases, 1):
            if not phrase.strip() or len(phrase) > LONGEST_PHRASE:
                raise ValueError(f"number {number} has {len(phrase.strip())} letters. Give it 1 to {LONGEST_PHRASE}")
            if any("\ud800" <= letter <= "\udfff" for letter in phrase):
                raise ValueError(f"number {number} holds a broken character. Type it again")
            if phrase in phrases[: number - 1]:
                raise ValueError(f"“{phrase}” is there twice. Keep one")
        return phrases

    @property
    def trained_hand(self) -> str | None:
        return self.hand if self.goal == "hand" else None

    def changed(self, changes: object) -> Self:
        """As the page asks."""
        if not isinstance(changes, dict):
            raise InputError("Say which wishes change.")
        try:
            return self.model_validate(self.model_dump() | changes)
        except ValidationError as error:
            raise InputError(f"Check the {explain(error)}.") from error
