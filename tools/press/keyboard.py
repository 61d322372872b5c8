"""The computer's keyboard, through pynput."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import Any

from bci_online.base.errors import InputError

LISTENER_START_S = 10.0
MAC_DIGITS = dict(zip("0123456789", (29, 18, 19, 20, 21, 23, 22, 26, 28, 25), strict=True))  # of the main row


class Keyboard:
    """Presses the keys that are named here, and calls `on_suspend` from another thread when `suspend` is pressed."""

    def __init__(self, names: Iterable[str], suspend: str, on_suspend: Callable[[], None]) -> None:
        if not find_spec("pynput"):
            raise InputError(
                'bci-press needs the package pynput. In the project\'s folder, run: pip install ".[press]". '
                "On Linux that needs a C compiler and the headers of Python (on Debian: gcc and python3-dev)."
            )
        try:
            from pynput import keyboard
        except ImportError as error:  # pynput connects to the display as it is imported
            cause = str(error).partition("\n")[0]
            raise InputError(
                "There is no display to send keys to. Run bci-press in a terminal on the desktop where the game runs; "
                f"on Linux, DISPLAY must name an X11 display. (pynput says: {cause})"
            ) from error
        self._pynput = keyboard
        self._keys = {name: self._to_press(name) for name in names}
        self._suspend, self._suspend_is_down, self._on_suspend = self._key(suspend), False, on_suspend
        self._controller = keyboard.Controller()
        self._listener = keyboard.Listener(on_press=self._pressed, on_release=self._released)
        self._listener.start()
        # pynput's own wait has no end if the listener cannot start.
        self._starting = threading.Thread(target=self._listener.wait, daemon=True)
        self._starting.start()
        self._starting.join(LISTENER_START_S)

    def press(self, key: str) -> None:
        self._controller.press(self._keys[key])

    def release(self, key: str) -> None:
        self._controller.release(self._keys[key])

    def check_listening(self) -> None:
        """No key may be pressed unless the user can suspend it."""
        deaf = sys.platform == "darwin" and not self._listener.IS_TRUSTED  # it may run all the same
        if deaf or self._starting.is_alive() or not self._listener.is_alive():
            raise InputError(
                "The keyboard cannot be watched, so the key that suspends bci-press would not work. On macOS, allow "
                "your terminal under Privacy & Security, in both Accessibility and Input Monitoring. On Linux, the "
                "X server must be running and have its RECORD extension."
            )

    def _key(self, name: str) -> Any:
        special = self._pynput.Key.__members__
        if name in special:
            return special[name]
        if len(name) == 1 and name.isprintable():
            return self._pynput.KeyCode.from_char(name)
        raise InputError(f"There is no key {name!r}. Give one character, or one of: {', '.join(sorted(special))}.")

    def _to_press(self, name: str) -> Any:
        code = key_code(name)
        return self._key(name) if code is None else self._pynput.KeyCode.from_vk(code)

    def _is_suspend(self, key: Any) -> bool:
        character = getattr(key, "char", None)
        return (self._pynput.KeyCode.from_char(character.lower()) if character else key) == self._suspend

    def _pressed(self, key: Any) -> None:
        if self._is_suspend(key) and not self._suspend_is_down:  # a key that stays down repeats
            self._suspend_is_down = True
            self._on_suspend()

    def _released(self, key: Any) -> None:
        if self._is_suspend(key):
            self._suspend_is_down = False


def key_code(name: str) -> int | None:
    """The system's code for the key of a letter or digit, where pynput would not find that key from the character.

    On X11, and on Windows with a French or Russian layout, it would send text, which many games ignore. On macOS, it
    would take a digit from the keypad.
    """
    if not (len(name) == 1 and name.isascii() and name.isalnum()):
        return None
    if sys.platform == "darwin":
        return MAC_DIGITS.get(name)
    return ord(name.upper() if sys.platform == "win32" else name)


def wayland_warning() -> str | None:
    if sys.platform not in ("win32", "darwin") and os.environ.get("WAYLAND_DISPLAY"):
        return (
            "Warning: This desktop uses Wayland. Keys reach only programs that run through Xwayland, and the key that "
            "suspends works only while one of those is in front. For any other program, log in to an X11 session."
        )
    return None
