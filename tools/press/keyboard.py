"""The computer's keyboard and pointer, through pynput."""

import os
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from importlib.util import find_spec
from typing import Any

from bci_online.base.errors import InputError

CLICK = "click"  # the name of the left mouse button, which is pressed like a key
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
            from pynput import keyboard, mouse
        except ImportError as error:  # pynput connects to the display as it is imported
            cause = str(error).partition("\n")[0]
            raise InputError(
                "There is no display to send keys to. Run bci-press in a terminal on the desktop where the game runs; "
                f"on Linux, DISPLAY must name an X11 display. (pynput says: {cause})"
            ) from error
        self._pynput = keyboard
        self._controller, self._mouse = keyboard.Controller(), mouse.Controller()
        self._strokes = {CLICK: [(self._mouse, mouse.Button.left)]}
        self._strokes |= {name: [(self._controller, key) for key in self._chord(name)] for name in {*names} - {CLICK}}
        self._chord(suspend)  # it must be on this keyboard too
        self._suspend, self._suspend_is_down, self._on_suspend = self._key(suspend), False, on_suspend
        self._listener = keyboard.Listener(on_press=self._pressed, on_release=self._released)
        self._listener.start()
        # pynput's own wait has no end if the listener cannot start.
        self._starting = threading.Thread(target=self._listener.wait, daemon=True)
        self._starting.start()
        self._starting.join(LISTENER_START_S)

    def press(self, key: str) -> None:
        for device, part in self._strokes[key]:
            device.press(part)

    def release(self, key: str) -> None:
        for device, part in reversed(self._strokes[key]):
            device.release(part)

    def move(self, right: int, down: int) -> None:
        self._mouse.move(right, down)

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

    def _chord(self, name: str) -> list[Any]:
        """Return the keys to press for `name`. Left to itself, pynput often sends text, which many games ignore."""
        key, from_code = self._key(name), self._pynput.KeyCode.from_vk
        if sys.platform == "darwin":
            return [from_code(MAC_DIGITS[name]) if name in MAC_DIGITS else key]
        if sys.platform == "win32":
            return [from_code(ord(name.upper())) if len(name) == 1 and name.isascii() and name.isalnum() else key]
        symbol = _x11_symbol(name) if len(name) == 1 else key.value.vk
        level = _x11_level(symbol)
        if level is None:
            raise InputError(
                f"This keyboard layout has no key {name!r}. Choose a key that it has, such as left or space, "
                "or add a layout that has this one."
            )
        shifted = level % 2 and not name.isdigit()  # games know the French digit keys by their digits
        return [self._pynput.Key.shift, from_code(symbol)] if shifted else [from_code(symbol)]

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


def _x11_symbol(character: str) -> int:
    from pynput._util.xorg_keysyms import CHARS, SYMBOLS

    if ord(character) < 256:  # in Latin-1, a keysym is the character's own code
        return ord(character)
    return SYMBOLS[CHARS[character]][0] if character in CHARS else 0x1000000 + ord(character)


def _x11_level(symbol: int) -> int | None:
    """Return 0 or 2 if a layout has the keysym on a plain key, 1 or 3 if it needs Shift, and otherwise None."""
    from Xlib.display import Display  # type: ignore[import-untyped]

    with closing(Display()) as display:
        return next((level for _, level in display.keysym_to_keycodes(symbol) if level < 4), None)


def wayland_warning() -> str | None:
    if sys.platform not in ("win32", "darwin") and os.environ.get("WAYLAND_DISPLAY"):
        return (
            "Warning: This desktop uses Wayland. Keys reach only programs that run through Xwayland, and the key that "
            "suspends works only while one of those is in front. The pointer may not move at all. Many programs use "
            "Xwayland if you start them with WAYLAND_DISPLAY unset."
        )
    return None
