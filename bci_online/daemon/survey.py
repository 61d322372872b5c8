"""`bci-serve --list`."""

from ..amplifiers.amplifier import Amplifier, SeenStream, StreamLayout
from ..base.errors import InputError
from .setup import Setup


def survey(amplifier: Amplifier, setup: Setup | str) -> list[str]:
    """For each stream in sight, a line that describes it and one on whether it fits the model.

    Without a model, `setup` is the sentence to say instead.
    """
    try:
        streams = amplifier.survey()
    except InputError as error:  # an empty list is an answer, not a mistake
        return [str(error)]
    lines = []
    for stream in streams:
        lines += [stream.describe(), f"    {_verdict(stream, setup)}"]
    return lines


def _verdict(stream: SeenStream, setup: Setup | str) -> str:
    if stream.problem:
        return f"Does not fit. {stream.problem}"
    if isinstance(setup, str):
        return setup
    try:
        sentences = ["Fits the model.", *setup.check(StreamLayout(stream.name, stream.labels, stream.rate)).notes]
    except InputError as error:
        return f"Does not fit. {error}"
    if not stream.by_default:
        sentences.append(f'To use it, pass --stream "{stream.pick}".')
    return " ".join(sentences)
