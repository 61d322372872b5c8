"""Threads that end when they are told to, and that never die unnoticed."""

import threading
from collections.abc import Callable


class Background:
    """Runs `work` on a thread of its own. It is given an event, and must return soon after `close` has set that."""

    def __init__(self, name: str, work: Callable[[threading.Event], None]) -> None:
        self._closing = threading.Event()
        self._thread = threading.Thread(target=work, args=[self._closing], name=name, daemon=True)
        self._thread.start()

    def close(self, patience_s: float | None = None) -> None:
        self._closing.set()
        self._thread.join(patience_s)


class ThreadWatch:
    """Until it is closed, any thread that ends with an error leaves a warning. The traceback is printed as ever."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._earlier_hook, threading.excepthook = threading.excepthook, self._died

    def close(self) -> None:
        threading.excepthook = self._earlier_hook

    def _died(self, death: threading.ExceptHookArgs) -> None:
        if death.exc_type is not SystemExit:
            name = death.thread.name if death.thread else "unknown"
            warning = f"The part {name!r} has failed with {death.exc_value!r}. Restart the program, and report this."
            self.warnings = list(dict.fromkeys([*self.warnings, warning]))
        self._earlier_hook(death)
