"""The values that requests may carry."""

from typing import Annotated, Any, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from .errors import InputError
from .strict import Strict

LONGEST_S = 60.0  # of a cued trial, and of `decide`
Seconds = Annotated[float, Field(gt=0, le=LONGEST_S)]
Value = TypeVar("Value")


class CueRequest(Strict):
    task: str
    seconds: Seconds | None = None


class DecideRequest(Strict):
    seconds: Seconds = 4.0
    confidence: float = Field(0.9, gt=0, le=1)


def read_cue(value: object) -> CueRequest:
    usage = f'"cue" takes a task, or an object with "task" and "seconds", up to {LONGEST_S:g}.'
    return _checked(CueRequest, value if isinstance(value, dict) else {"task": value}, usage)


def read_decide(value: object) -> DecideRequest:
    usage = f'"decide" takes "seconds", up to {LONGEST_S:g}, and "confidence", from 0 to 1.'
    fields = value if isinstance(value, dict) else {} if value is None else {"seconds": value}
    return _checked(DecideRequest, fields, usage)


def read_without(value: object) -> list[str]:
    return _checked(list[str], value, '"without" takes a list of channel names, which may be empty.')


def read_trust_channels(value: object) -> bool:
    return _checked(bool, True if value is None else value, '"trust_channels" takes true or false.')


def _checked(kind: type[Value], value: Any, usage: str) -> Value:
    try:
        return TypeAdapter(kind).validate_python(value, strict=True)
    except ValidationError as error:
        raise InputError(usage) from error
