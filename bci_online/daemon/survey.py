"""`bci-serve --list`."""

from collections.abc import Sequence
from pathlib import Path

from ..amplifiers.amplifier import Amplifier
from ..errors import InputError
from ..model.bundle import load_model
from .setup import Setup


def survey(amplifier: Amplifier, model: Path, channels: Sequence[str] | None, without: Sequence[str]) -> list[str]:
    """For each stream in sight, a line that describes it and one on whether it fits the model."""
    setup = Setup(load_model(model), channels, without=without) if model.exists() else None
    try:
        streams = amplifier.survey()
    except InputError as error:  # an empty list is an answer, not a mistake
        return [str(error)]
    lines = []
    for description, layout in streams:
        verdict = f"Not checked: there is no model at {model}."
        try:
            if isinstance(layout, str):
                raise InputError(layout)
            if setup:
                verdict = " ".join(["Fits the model.", *setup.check(layout).notes])
        except InputError as error:
            verdict = f"Does not fit. {error}"
        lines += [description, f"    {verdict}"]
    return lines
