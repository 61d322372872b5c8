"""A person in closed loop with a `Decoder`, as fast as the computer allows."""

from collections.abc import Iterator

from bci_online.base.messages import Message
from bci_online.decoding.decoder import Decoder

from .intent import Intent
from .live import Person

STEP_S = 0.1


def follow(decoder: Decoder, person: Person, want: str, limit_s: float) -> Iterator[Message]:
    """Yield the decoder's messages for `limit_s` of signal, while the person goes for `want` as `Intent` does."""
    now, step = 0.0, round(STEP_S * person.rate)
    intent = Intent(want=want, clock=lambda: now)
    while now < limit_s:
        messages = decoder.push(person.generate(step, intent.task()))
        now += step / person.rate
        for message in messages:
            if message["type"] in ("round", "choice", "text"):
                intent.publish(message | {"time": now})
            yield message
