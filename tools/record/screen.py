"""The cue page, seen from Python: what it is told to show, and when it really drew it."""

import json
import math
from collections import deque

from bci_online.amplifiers.clock import local_clock
from bci_online.web.server import PAGE, WebServer


class Screen:
    """Maps the page's clock onto LSL's by the quickest of the recent round trips."""

    def __init__(self, server: WebServer) -> None:
        self._server = server
        self._trips: deque[tuple[float, float, float]] = deque(maxlen=40)  # page's id, duration, clock offset
        self._number = 0
        self.started = False
        self.drawn_at: float | None = None  # of what was last shown
        server.on_request = self._heard

    @property
    def watched(self) -> bool:
        return self._server.has_clients(PAGE)

    def tell(self, kind: str, **content: object) -> None:
        self._server.send(PAGE, json.dumps({"type": kind, "sent": local_clock(), **content}))

    def show(self, what: str, **content: object) -> None:
        self._number, self.drawn_at = self._number + 1, None
        self.tell("show", what=what, number=self._number, **content)

    def _heard(self, request: dict) -> None:
        now, action = local_clock(), request.get("action")
        self.started |= action == "start"
        try:
            page, sent, clock = (float(request[name]) for name in ("page", "sent", "clock"))
        except (KeyError, TypeError, ValueError):
            return
        if action == "echo" and math.isfinite(sent + clock):
            self._trips.append((page, now - sent, (sent + now) / 2 - clock))
        elif action == "drawn" and request.get("number") == self._number and self.drawn_at is None:
            trips = [trip for trip in list(self._trips) if trip[0] == page]
            self.drawn_at = min(max(clock + min(trips)[2], sent), now + 0.05) if trips else now
