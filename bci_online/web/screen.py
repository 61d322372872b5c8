"""Finds out when the page really drew a cue."""

import math
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from ..amplifiers.clock import local_clock
from .server import WebServer

DRAW_S = 1.0  # a page that takes longer is hidden or closed


class _Trip(NamedTuple):
    seconds: float
    offset: float  # our clock less the page's
    page: float


class Screen:
    """Maps the page's clock onto LSL's by the quickest of the recent round trips."""

    def __init__(self, server: WebServer, tell: Callable[..., None]) -> None:
        self._server, self._tell = server, tell
        self._trips: deque[_Trip] = deque(maxlen=40)
        self._number = self._hidings = 0
        self.must_be_seen = True  # a simulated person follows a cue that no page draws
        self._drawn, self._drawn_at = threading.Event(), 0.0
        self.handlers = {"echo": self._echoed, "drawn": self._confirmed, "hidden": self._hidden}

    @property
    def changes(self) -> int:
        """Goes up whenever a page is opened, closed, reloaded or hidden."""
        return self._server.page_changes + self._hidings if self.must_be_seen else 0

    def draw(self, task: str | None, seconds: float = 0.0) -> float | None:
        """Show a task's cue, or the pause between two. Returns when it appeared, or None if no page drew it."""
        self._number += 1
        self._drawn.clear()
        self._tell(cue={"task": task, "seconds": seconds, "number": self._number})
        if not self.must_be_seen:
            return local_clock()
        return self._drawn_at if self._drawn.wait(DRAW_S) else None

    def _hidden(self, _: object) -> None:
        self._hidings += 1

    def _echoed(self, report: Any) -> None:
        now = local_clock()
        if times := _times(report):
            page, sent, clock = times
            self._trips.append(_Trip(now - sent, (sent + now) / 2 - clock, page))

    def _confirmed(self, report: Any) -> None:
        now, times = local_clock(), _times(report)
        if not times or report.get("number") != self._number or self._drawn.is_set():
            return
        page, sent, clock = times
        trips = [trip for trip in list(self._trips) if trip.page == page]
        self._drawn_at = min(max(clock + min(trips).offset, sent), now) if trips else now
        self._drawn.set()


def _times(report: Any) -> list[float]:
    """The page's id, our time of sending and the page's own time; nothing if the report is malformed."""
    try:
        times = [float(report[name]) for name in ("page", "sent", "clock")]
    except (KeyError, TypeError, ValueError, OverflowError):
        return []
    return times if all(map(math.isfinite, times)) else []
