"""What a program asks for with `choose`."""

import math
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ..base.errors import InputError

CONFIDENCE = 0.95  # unless the request says otherwise
CONFIDENCES = (0.5, 0.999)
MOST_OPTIONS, LONGEST_OPTION = 64, 200
READING_S, LONGEST_READING_S = 2.0, 60.0
FIRST_READING_PER_OPTION_S, READING_PER_OPTION_S = 0.1, 0.05  # in later rounds the person knows the options
_FIELDS = ("options", "confidence", "priors", "reading_s")


@dataclass(frozen=True)
class ChoiceRequest:
    options: tuple[str, ...]
    confidence: float
    priors: tuple[float, ...]  # they add up to 1
    first_reading_s: float
    reading_s: float  # of the later rounds


def read_choice(value: Any) -> ChoiceRequest:
    """From a request's value: its fields, or just the list of options."""
    given = value if isinstance(value, dict) else {"options": value}
    if set(given) - set(_FIELDS):
        raise InputError(f'"choose" takes only {", ".join(_FIELDS)}.')
    options = _options(given.get("options"))
    confidence, reading_s = given.get("confidence"), given.get("reading_s")
    if confidence is not None and not _within(confidence, *CONFIDENCES):
        raise InputError(f'"confidence" must be a number from {CONFIDENCES[0]:g} to {CONFIDENCES[1]:g}.')
    if reading_s is not None and not _within(reading_s, READING_S, LONGEST_READING_S):
        raise InputError(f'"reading_s" must be from {READING_S:g} to {LONGEST_READING_S:g} seconds.')
    first_s, later_s = (
        float(reading_s or round(READING_S + per_option_s * (len(options) - 2), 2))
        for per_option_s in (FIRST_READING_PER_OPTION_S, READING_PER_OPTION_S)
    )
    priors = _priors(given.get("priors"), len(options))
    return ChoiceRequest(options, float(confidence or CONFIDENCE), priors, first_s, later_s)


def _options(options: Any) -> tuple[str, ...]:
    if not (_is_list(options) and 2 <= len(options) <= MOST_OPTIONS):
        raise InputError(f'"choose" needs a list of 2 to {MOST_OPTIONS} "options", such as ["yes", "no"].')
    if not all(isinstance(option, str) and option.strip() and len(option) <= LONGEST_OPTION for option in options):
        raise InputError(f"Each option must be a text of 1 to {LONGEST_OPTION} characters.")
    if repeated := [option for option in options if list(options).count(option) > 1]:
        raise InputError(f"The option {repeated[0]!r} is given twice. Give each once.")
    return tuple(map(str, options))


def _priors(weights: Any, n_options: int) -> tuple[float, ...]:
    if weights is None:
        weights = [1.0] * n_options
    fits = _is_list(weights) and len(weights) == n_options
    if not (fits and all(_within(weight, 1e-100, 1e100) for weight in weights)):
        raise InputError(f'"priors" must be a list of {n_options} numbers above 0, one for each option.')
    return tuple(float(weight) / math.fsum(weights) for weight in weights)


def _is_list(value: Any) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping | set)


def _within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not value < least and value <= most
