"""What a program asks for with `choose` and `write`."""

import math
from collections import Counter
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, ValidationError, field_validator, model_validator

from ..base.errors import InputError
from ..base.strict import Strict, explain
from .words import ALPHABETS, load_words

CONFIDENCE = 0.95  # unless the request says otherwise
MOST_OPTIONS, LONGEST_OPTION, LONGEST_TEXT = 64, 200, 1000
READING_S, WRITING_READING_S = 2.0, 3.0
READING_PER_OPTION_S = 0.05

Reading = Annotated[float, Field(ge=READING_S, le=60)]
Option = Annotated[str, Field(max_length=LONGEST_OPTION)]
Text = Annotated[str, Field(max_length=LONGEST_TEXT)]
Request = TypeVar("Request", bound=Strict)


class ChoiceRequest(Strict):
    options: tuple[Option, ...]
    confidence: float = Field(CONFIDENCE, ge=0.5, le=0.999)
    priors: tuple[Annotated[float, Field(ge=1e-100, le=1e100)], ...] | None = None
    reading_s: Reading | None = None

    @property
    def chances(self) -> list[float]:
        """The options' probabilities before any round."""
        weights = self.priors or [1.0] * len(self.options)
        return [weight / math.fsum(weights) for weight in weights]

    def reading_for(self, number: int) -> float:
        """The seconds to read a round. The first takes longer, since the options are new."""
        extra_s = READING_PER_OPTION_S * max(len(self.options) - 2, 0) * (2 if number == 1 else 1)
        return self.reading_s or round(READING_S + extra_s, 2)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if not 1 <= len(self.options) <= MOST_OPTIONS:
            raise ValueError(f'give a list of 1 to {MOST_OPTIONS} options, such as ["yes", "no"]')
        if not all(option.strip() for option in self.options):
            raise ValueError("an option is blank")
        if repeated := [option for option, count in Counter(self.options).items() if count > 1]:
            raise ValueError(f"the option {repeated[0]!r} is given twice")
        if self.priors is not None and len(self.priors) != len(self.options):
            raise ValueError("priors must be numbers above 0, one for each option")
        return self


class WriteRequest(Strict):
    language: str = "en"
    reading_s: Reading = WRITING_READING_S
    text: Text = ""  # to go on from
    sentences: tuple[Text, ...] = Field((), max_length=LONGEST_TEXT)  # that the person wrote before

    @field_validator("language")
    @classmethod
    def _known(cls, language: str) -> str:
        if language not in ALPHABETS:
            raise ValueError(f"give one of {', '.join(ALPHABETS)}")
        return language


def read_choice(value: Any) -> ChoiceRequest:
    """Check a request's value: its fields, or just the list of options."""
    return _read("choose", ChoiceRequest, value if isinstance(value, dict) else {"options": value})


def read_write(value: Any) -> WriteRequest:
    """Check a request's value: its fields, or just the language. The first in a language takes up to a second."""
    request = _read("write", WriteRequest, value if isinstance(value, dict) else {"language": value})
    load_words(request.language)  # here, so that the decoding loop does not wait for them
    return request


def _read(action: str, kind: type[Request], fields: dict) -> Request:
    try:
        return kind.model_validate({name: value for name, value in fields.items() if value is not None})
    except ValidationError as error:
        raise InputError(f'"{action}" cannot take this: {explain(error)}.') from None
