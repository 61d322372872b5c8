"""Settings files: the packaged TOML, with a user's changes laid over it."""

import difflib
import os
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from . import limits
from .errors import InputError
from .files import require_file
from .strict import explain
from .text import read_text

Schema = TypeVar("Schema", bound=BaseModel)
Changes = str | os.PathLike | Mapping[str, Any] | None


def packaged(name: str) -> dict[str, Any]:
    return tomllib.loads(files("bci_online.configs").joinpath(f"{name}.toml").read_text("utf-8"))


def packaged_recipe(name: str) -> dict[str, Any]:
    """A recipe's file states only what differs from `paper`."""
    return _merge(packaged("paper"), packaged(name), "")


def load_settings(schema: type[Schema], base: dict[str, Any], *changes: Changes) -> Schema:
    """`base` with each of `changes`, a TOML file or a mapping, laid over it in turn."""
    for change in changes:
        if change is not None:
            base = _merge(base, change if isinstance(change, Mapping) else _read(Path(change)), "")
    try:
        return schema.model_validate(base)
    except ValidationError as error:
        raise InputError(f"A setting is invalid: {explain(error)}. Correct it and run again.") from error


def _read(path: Path) -> dict[str, Any]:
    require_file(path, "configuration", limits.TEXT_SETTINGS_BYTES)
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one `name = value` a line, with a decimal point and with "
            "straight quotes around text."
        ) from error


def _merge(base: dict[str, Any], changes: Mapping[str, Any], section: str) -> dict[str, Any]:
    merged = dict(base)
    for name, value in changes.items():
        if name not in base:
            close = difflib.get_close_matches(str(name), base, 1)
            cure = f"Did you mean {section}{close[0]}?" if close else f"Known here: {', '.join(base)}."
            raise InputError(f"There is no setting {section}{name}. {cure}")
        nested = isinstance(base[name], dict) and isinstance(value, Mapping)
        merged[name] = _merge(base[name], value, f"{section}{name}.") if nested else value
    return merged
