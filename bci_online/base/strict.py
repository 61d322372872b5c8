"""The base of all settings and of the manifest."""

from pydantic import BaseModel, ConfigDict, ValidationError


class Strict(BaseModel):
    """Settings that refuse unknown names and numbers that are not finite."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def explain(error: ValidationError) -> str:
    """A validation error in one line."""
    problems = [(".".join(map(str, e["loc"])), e["msg"].removeprefix("Value error, ")) for e in error.errors()[:4]]
    return "; ".join(f"{where}: {what}" if where else what for where, what in problems)
