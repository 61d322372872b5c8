"""What a stream's time stamps say: gaps, stale samples, and a rate other than the declared one."""

import math
from collections import deque

import numpy as np

from ..cues.arrivals import FOREIGN_S

GAP_S = 0.1  # the shortest jump taken for a gap, on a stream without jitter
JITTER_S = 0.5  # the most jitter that is allowed for
STEP_S = 0.3  # the shortest step of the sender's clock that is made good
STALE_S = 1.0  # older samples are skipped
CREEP = 0.03  # how fast an amplifier's clock may drift from ours
RATE_TOLERANCE = 0.15
HORIZON_S = 4.0


class Timekeeper:
    """Checks one connection's time stamps. It is given the time and reads no clock."""

    def __init__(self, rate: float, speed: float = 1.0) -> None:
        self._declared, self._rate = rate, rate * speed
        self._count = 0
        self._last = self._newest = self._shift = 0.0
        # The newest stamp less its sample's nominal time, and the range in which that has lately moved.
        self._offset = self._floor = self._ceiling = 0.0
        self._history: deque[tuple[float, float, int]] = deque()
        self._late = self._wrong_rate = ""
        self._worded = 0.0
        self.lag = 0.0  # how old the stream's newest sample looks when it is fresh
        self.too_fast = False

    @property
    def problem(self) -> str:
        """Return why the stream's timing cannot be trusted just now, or an empty string."""
        return self._wrong_rate or self._late

    def behind_s(self, newest: float, count: int, now: float) -> float:
        """Return by how much `count` more samples, ending at the stamp `newest`, would be short or stale, or 0."""
        if not self._count:
            return 0.0
        missing = newest + self._shift - (self._count + count) / self._rate - self._ceiling
        late = now - self.lag - newest - self._shift
        return missing if missing > self._tolerance else late if late > STALE_S else 0.0

    @property
    def _tolerance(self) -> float:
        return max(GAP_S, self._ceiling - self._floor)

    def take(self, stamps: np.ndarray, now: float) -> tuple[np.ndarray, int, list[int]]:
        """Return the stamps on our clock, the first sample that is not stale, and the samples that follow a gap."""
        newest = float(stamps[-1]) + self._shift
        if not math.isfinite(newest):
            stamps, newest = now - self._shift - np.arange(len(stamps))[::-1] / self._rate, now
        gaps = []
        if not self._count or abs(newest - now) > abs(self._last - now) + FOREIGN_S:
            # The first samples, or a clock that was reset.
            gaps = [0] if self._count else []
            self._shift = now - float(stamps[-1]) if abs(now - stamps[-1]) > FOREIGN_S else 0.0
            newest, self._last, self.lag = float(stamps[-1]) + self._shift, now, 0.0
            self._offset = self._floor = self._ceiling = newest - (self._count + len(stamps)) / self._rate
            self._history.clear()
        stamps = stamps + self._shift if self._shift else stamps
        elapsed, self._last = now - self._last, now
        self._count += len(stamps)
        if step := self._clock_step(newest, now):
            position = int(np.argmax(np.diff(stamps, prepend=self._newest) * np.sign(step)))
            stamps = np.concatenate([stamps[:position], stamps[position:] - step])
            self._shift, newest = self._shift - step, newest - step
            gaps.append(position)  # the sender may as well have repeated or dropped samples
        gaps = sorted({*gaps, *self._gaps(stamps, newest, elapsed)})
        self._newest, self._offset = newest, newest - self._count / self._rate
        if stamps[0] > newest - (len(stamps) - 1) / self._rate + GAP_S:
            # A backlog that was stamped on arrival is older than it looks.
            stamps = np.minimum(stamps, newest - np.arange(len(stamps))[::-1] / self._rate)
        return stamps, self._first_fresh(stamps, newest, now, elapsed), gaps

    def _clock_step(self, newest: float, now: float) -> float:
        """Return how far the sender's clock has just been set, or 0. A backlog is late too, but does not jump."""
        jump, ahead = newest - self._count / self._rate - self._offset, newest + self.lag - now
        if jump > STEP_S and ahead > STEP_S:
            return min(jump, ahead)
        if jump < -STEP_S and ahead < -STEP_S:
            return max(jump, ahead)
        return 0.0

    def _gaps(self, stamps: np.ndarray, newest: float, elapsed: float) -> list[int]:
        # Stamps less the samples' nominal times: jitter moves this up and down, a gap moves it up for good.
        offset = newest - self._count / self._rate
        tolerance = self._tolerance
        gaps = []
        if offset > self._ceiling + tolerance:
            offsets = stamps - np.arange(self._count - len(stamps) + 1, self._count + 1) / self._rate
            lasting = np.minimum.accumulate(offsets[::-1])[::-1]
            steps = np.diff(lasting, prepend=self._ceiling)
            gaps = np.flatnonzero(steps > tolerance).tolist() or [int(steps.argmax())]
            self._floor += offset - self._ceiling
        self._ceiling = min(max(offset, self._ceiling - CREEP * elapsed), offset + JITTER_S)
        self._floor = max(min(offset, self._floor + CREEP * elapsed), self._ceiling - JITTER_S)
        return gaps

    def _first_fresh(self, stamps: np.ndarray, newest: float, now: float, elapsed: float) -> int:
        oldest = now - self.lag - STALE_S
        if newest < oldest:
            self._late = self._late or (
                f"Samples arrive {now - newest:.1f} s late and are skipped until they catch up. "
                "If they do not, restart the amplifier's program."
            )
            return len(stamps)
        self._late = ""
        self.lag = max(min(now - newest, self.lag + CREEP * min(elapsed, 0.2)), 0.0)
        # An amplifier may send long chunks; a backlog is longer than that.
        return int(np.argmax(stamps >= oldest)) if stamps[0] < oldest - STALE_S / 2 else 0

    def measure_rate(self) -> None:
        """Update `problem` from what has been taken. It is apart from `take` so that it delays no score."""
        history, now = self._history, self._last
        if not self._count or (history and now - history[-1][0] < 0.1):
            return
        history.append((now, self._newest, self._count))
        while len(history) > 3 and now - history[1][0] > HORIZON_S:
            history.popleft()
        steps = np.diff(history, axis=0)
        if len(steps) < 2:
            return
        spans, missing = steps[:, :2].sum(axis=0), steps[:, :2] - steps[:, 2:] / self._rate
        allowed = np.maximum(RATE_TOLERANCE * spans, 0.3)
        slow = missing.sum(axis=0) - missing.max(axis=0) > allowed  # one gap is a gap, not a rate
        self.too_fast = bool(-missing[:, 1].sum() > allowed[1] + 0.2)
        if not (slow.any() or self.too_fast):
            self._wrong_rate = ""
        elif not self._wrong_rate or now - self._worded > 1:
            span = spans[0] if slow[0] and not slow[1] else spans[1]
            measured = steps[:, 2].sum() / max(span, 1e-3) * self._declared / self._rate
            self._worded = now
            self._wrong_rate = (
                f"The stream declares {self._declared:g} Hz but delivers {measured:.0f} Hz. "
                "Check the amplifier's rate setting and its radio link."
            )
