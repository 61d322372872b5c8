"""Tells a condition that lasts from one that passes."""

import math


class Debounce:
    """A condition is `proven` once it has come again and again for `on_s`, and is over after `off_s` without it."""

    def __init__(self, on_s: float, off_s: float) -> None:
        self._on_s, self._off_s = on_s, off_s
        self._since = self.last_s = -math.inf
        self.pending = self.proven = False  # `pending` lasts from its first appearance until it is over

    def update(self, present: bool, now_s: float) -> bool:
        """Return `proven`. Calls in which the condition is absent may be left out."""
        if now_s - self.last_s > (self._off_s if self.proven or present else min(self._on_s, self._off_s)):
            self._since, self.pending, self.proven = now_s, False, False
        if present:
            self.last_s, self.pending, self.proven = now_s, True, now_s - self._since >= self._on_s
        return self.proven
