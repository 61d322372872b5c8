"""So that no thread dies unnoticed."""

import threading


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
