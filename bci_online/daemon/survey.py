"""`bci-serve --list`."""

from collections.abc import Sequence
from pathlib import Path

from ..amplifiers.amplifier import Amplifier, Layout, SeenStream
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
    for stream in streams:
        lines += [stream.describe(), f"    {_verdict(stream, setup, model)}"]
    return lines


def _verdict(stream: SeenStream, setup: Setup | None, model: Path) -> str:
    if stream.problem:
        return f"Does not fit. {stream.problem}"
    if not setup:
        return f"Not checked: there is no model at {model}."
    try:
        sentences = ["Fits the model.", *setup.check(Layout(stream.name, stream.labels, stream.rate)).notes]
    except InputError as error:
        return f"Does not fit. {error}"
    if not stream.by_default:
        sentences.append(f'To use it, pass --stream "{stream.pick}".')
    return " ".join(sentences)
