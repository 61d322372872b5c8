"""The likeliest task over the next seconds: the answer to `decide`, and the outcome of a paced trial."""

import math

from ..base.messages import Message, State
from ..base.tasks import REST

SECONDS, CONFIDENCE = 4.0, 0.9  # unless the request says otherwise
LONGEST_S = 60.0
EFFORT = "any task"  # against rest; no task's name has a space
REACTION_S = 0.25  # a window counts once all of it lies this long after the request
# Overlapping windows of one trial are far from independent. Each further second of them adds this much of a window's
# log-odds, up to the limit. `python -m benchmarks.sets` shows how often the resulting confidence is right.
GAIN_PER_S, MOST_GAIN = 0.3, 2.0


class Decision:
    """Reads the messages that follow the request. A model of one task decides between it and rest.

    However sure, it does not answer before `earliest_s`. With `against_rest`, it decides between EFFORT and rest.
    """

    def __init__(
        self,
        seconds: float,
        confidence: float,
        window_s: float,
        hop_s: float,
        decoding: bool,
        earliest_s: float = 0.0,
        against_rest: bool = False,
    ) -> None:
        self._seconds, self._confidence, self._hop_s, self._decoding = seconds, confidence, hop_s, decoding
        self._earliest_s, self._against_rest = earliest_s, against_rest
        self._counts_from = min(window_s + REACTION_S, seconds)
        self._elapsed = 0.0
        self._sums: dict[str, float] = {}
        self._windows = 0

    def take(self, message: Message) -> Message | None:
        """Returns the answer once there is one."""
        if message["type"] == "status":
            self._decoding = message["state"] == State.DECODING
            if not self._decoding:  # what came before a fault is stale
                self._sums, self._windows = {}, 0
        if message["type"] != "score":
            return None
        self._elapsed += self._hop_s
        chances = self._chances(message)
        if self._decoding and chances and self._has_lasted(self._counts_from):
            self._windows += 1
            for name, chance in chances.items():
                self._sums[name] = self._sums.get(name, 0.0) + math.log(max(chance, 1e-12))
        answer = self.answer()
        clear = self._has_lasted(self._earliest_s) and (answer["confidence"] or 0) >= self._confidence
        return answer if clear or self._has_lasted(self._seconds) else None

    def answer(self) -> Message:
        """As things stand. Without a usable window, the label is None."""
        seconds = round(self._elapsed, 3)
        if not self._windows:
            return {"label": None, "confidence": None, "p": None, "seconds": seconds}
        gain = min(1 + GAIN_PER_S * (self._windows - 1) * self._hop_s, MOST_GAIN) / self._windows
        label = max(self._sums, key=lambda name: self._sums[name])
        odds = {name: math.exp(gain * (total - self._sums[label])) for name, total in self._sums.items()}
        chances = {name: value / sum(odds.values()) for name, value in odds.items()}
        return {"label": label, "confidence": chances[label], "p": chances, "seconds": seconds}

    def _has_lasted(self, seconds: float) -> bool:
        return self._elapsed > seconds - self._hop_s / 2

    def _chances(self, score: Message) -> dict[str, float] | None:
        chances, active = score["p"], score["p_active"]
        if not chances or (len(chances) > 1 and not self._against_rest):
            return chances
        effort = EFFORT if len(chances) > 1 else next(iter(chances))
        return None if active is None else {effort: active, REST: 1 - active}
