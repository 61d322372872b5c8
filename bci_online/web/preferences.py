"""What the person wants of the page."""

from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ..base.errors import InputError
from ..base.strict import Strict, explain
from .catalogue import CODE
from .phrases import PHRASES, check_phrases

READING_S = 3.0


class Preferences(Strict):
    """`goal` is None until the person has been asked. `hand` matters only if the goal is to train one.

    Phrases are checked when they are edited, and not here, so that stored ones always open whole.
    """

    goal: Literal["play", "answer", "hand"] | None = None
    hand: Literal["left", "right"] | None = None
    effort: Literal["imagine", "attempt"] = "imagine"
    sound: bool = False
    language: str = Field(default="en", pattern=f"^{CODE}$")
    voice: str = Field(default="", max_length=300)  # the browser's name for it; empty for the language's usual one
    reading_s: float = Field(default=READING_S, ge=2, le=30)  # of each round
    phrases: tuple[str, ...] = PHRASES  # those that are in no named group
    groups: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _migrate(cls, stored: Any) -> Any:
        """Earlier releases stored a switch for a reading 2.5 times as long."""
        if not (isinstance(stored, dict) and "slow_reading" in stored):
            return stored
        kept = {name: value for name, value in stored.items() if name != "slow_reading"}
        return {"reading_s": READING_S * (2.5 if stored["slow_reading"] else 1)} | kept

    @property
    def trained_hand(self) -> str | None:
        return self.hand if self.goal == "hand" else None

    def changed(self, changes: object) -> Self:
        """Return these preferences with the changes that the page asks for."""
        if not isinstance(changes, dict):
            raise InputError("Say which preferences change.")
        try:
            preferences = self.model_validate(self.model_dump() | changes)
        except ValidationError as error:
            raise InputError(f"Check the {explain(error)}.") from error
        if {"phrases", "groups"} & set(changes):
            check_phrases(preferences.phrases, preferences.groups)
        return preferences
