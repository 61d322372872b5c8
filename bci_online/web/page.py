"""The page, seen from Python. All that it shows is kept here, so a reload loses nothing."""

import json
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..amplifiers.clock import local_clock
from ..base.errors import InputError
from .catalogue import Catalogue
from .phrases import translated
from .preferences import Preferences
from .screen import Screen
from .server import PAGE, WebServer

Handler = Callable[[Any], object]
COMPILING = "Getting ready. The first start on this computer takes up to a minute, and later ones a few seconds."


class Page:
    """The page draws named parts, and sends `{"action": ..., "value": ...}`. Every method suits any thread.

    `view` names the command that shows it, and `steps` are the steps that it offers. A handler takes a request's
    value, may block, and raises InputError to refuse.
    """

    def __init__(self, server: WebServer, view: str, steps: Sequence[str]) -> None:
        self.server, self.steps = server, tuple(steps)
        self.folder: Path | None = None  # the person's, for what they say and for their family's translations
        self.screen = Screen(server, self.tell)
        self.handlers: dict[str, Handler] = {"hello": self._greet, "step": self.go_to, **self.screen.handlers}
        self.handlers["prefer"] = lambda changes: self.set_preferences(self.preferences.changed(changes))
        self._parts: dict[str, Any] = {"view": view, "steps": list(steps), "step": steps[0]}
        self._lock = threading.Lock()
        self.set_preferences(Preferences())
        server.on_request = self._request

    @property
    def step(self) -> str:
        return self._parts["step"]

    def go_to(self, step: object) -> None:
        if step not in self.steps:
            raise InputError(f"The steps are {', '.join(self.steps)}.")
        self.show(step=step)

    def set_preferences(self, preferences: Preferences) -> None:
        self.preferences, self.catalogue = preferences, Catalogue(preferences.language, self.folder)
        phrases = translated(preferences.phrases, self.catalogue)
        self.show(preferences=preferences.model_dump() | {"phrases": phrases}, catalogue=self.catalogue.describe())

    def show(self, **parts: Any) -> None:
        """Set parts, for the pages that are open and for those to come. Do not change a value afterwards."""
        with self._lock:
            changed = {name: part for name, part in parts.items() if self._parts.get(name, ...) != part}
            self._parts |= changed
            if changed:
                self.tell(**changed)

    def tell(self, **parts: Any) -> None:
        """Send parts that hold only for this moment."""
        if self.server.has_clients(PAGE):
            self.server.send(PAGE, json.dumps({"sent": local_clock(), "parts": parts}))

    def _greet(self, _: object) -> None:
        with self._lock:
            self.tell(**self._parts)

    def _request(self, request: dict) -> dict | None:
        action = request.get("action")
        handler = self.handlers.get(action) if isinstance(action, str) else None
        try:
            if handler is None:
                raise InputError("That cannot be done just now.")
            handler(request.get("value"))
        except InputError as error:
            return {"parts": {"refusal": str(error)}}
        return None
