"""The decoder over a recording, doing what the daemon did where the file says so."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from .engine.decoder import Decoder
from .errors import InputError
from .messages import Message, Numbering, State, status
from .model.model import Model
from .recordings.recording import HOLD, RELEASE, RESTART, SETTING, Recording, is_gap

STEP = 4096  # samples; bounds the messages held at once
_OPTIONS = ("unit", "without", "adapt", "sensitivity")


def decode_recording(
    recording: Recording,
    model: Model,
    labels: list[str] | None = None,
    say: Callable[[str], None] | None = None,
    **options: Any,
) -> Iterator[Message]:
    """The decoder's messages. `options` are Decoder's, and overrule those that the daemon recorded."""

    def start(recorded: dict[str, Any]) -> Decoder:
        chosen = {name: recorded[name] for name in _OPTIONS if name in recorded} | options
        decoder = Decoder(model, labels or recording.channels, recording.rate, **chosen)
        decoder.counts = bool(recorded.get("counts"))
        return decoder

    marks = [(recording.sample_at(e.onset), e) for e in recording.events if is_gap(e) or e.label.startswith("bci/")]
    first = next((_settings(e.label) for at, e in marks if at == 0 and e.label.startswith(RESTART)), {})
    decoder, numbering, total = start(first), Numbering("offline"), recording.signal.shape[1]
    if say:
        for note in decoder.notes:
            say(note)
    position = origin = 0
    held = False
    for stop, event in [*marks, (total, None)]:
        for begin in range(position, stop, STEP):
            for message in decoder.push(recording.signal[:, begin : min(begin + STEP, stop)].T):
                message["time"] += origin / recording.rate
                if "sample" in message:
                    message["sample"] += origin
                if not (held and message["type"] == "command"):
                    yield numbering.stamp(message)
        position = stop
        if event is None:
            break
        if event.label.startswith(RESTART):
            decoder, origin = start(_settings(event.label)), stop
        elif event.label.startswith(SETTING) and "sensitivity" not in options:
            decoder.sensitivity = _settings(event.label).get("sensitivity", decoder.sensitivity)
        elif event.label in (HOLD, RELEASE):
            held = event.label == HOLD
        elif is_gap(event):
            decoder.reset()
    yield numbering.stamp(status(State.STOPPED, "End of the recording.", recording.seconds, model.usable))


def _settings(label: str) -> dict[str, Any]:
    try:
        return dict(json.loads(label[label.index("{") :]))
    except ValueError as error:
        raise InputError(f"The annotation {label!r} is not one that bci-serve wrote. Rename or delete it.") from error
