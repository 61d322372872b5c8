"""Samples that a sender made up for lost packets."""

from .debounce import Debounce

MEMORY_S = 4.0
WARN, BLOCK = 0.005, 0.1  # shares of the samples
DEAD_S, BACK_S = 2.0, 0.6

_CURE = "Bring the receiver nearer, on an extension lead and away from Wi-Fi, and check the battery."
LOSS = f"Radio packets are being lost, and the sender fills them in. {_CURE}"
DEAD = "Every channel is flat: the radio link is lost, or the amplifier is off or railed. Check it and its battery."


class Radio:
    """A few short losses are warned of; many, or a long one, make the signal unusable."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._filled, self._looked_at, self._share = 0, 0.0, 0.0
        self._long_loss = Debounce(DEAD_S, BACK_S)
        self.reason = self.warning = ""

    def fault(self, now_s: float) -> str:
        """Return the reason for a hop within a long loss."""
        return DEAD if self._long_loss.update(True, now_s) else LOSS

    def look(self, filled: int, now_s: float) -> None:
        """`filled` counts all the samples so far that were made up."""
        if (filled != self._filled or self._share > 1e-4) and now_s > self._looked_at:
            seconds = now_s - self._looked_at
            share = (filled - self._filled) / (seconds * self._rate)
            if self._long_loss.last_s > self._looked_at - 0.1:  # a long loss has spoilt its own windows already
                share = min(share, BLOCK)
            self._share += (share - self._share) * min(seconds / MEMORY_S, 1.0)
            self.reason = LOSS if self._share > BLOCK else ""
            self.warning = LOSS if self._share > WARN else ""
        self._filled, self._looked_at = filled, now_s
