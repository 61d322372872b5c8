"""What differs by system, with a stand-in for pynput that behaves as its source says."""

import sys
import threading
from importlib.machinery import ModuleSpec
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from bci_online import InputError
from bci_online.tools.press import keyboard


@pytest.fixture
def pynput(monkeypatch):
    module = MagicMock(Key=SimpleNamespace(__members__={"f8": "f8"}))
    module.KeyCode = SimpleNamespace(from_vk=lambda code: code, from_char=lambda character: character)
    package = SimpleNamespace(keyboard=module, mouse=MagicMock(), __spec__=ModuleSpec("pynput", None))
    monkeypatch.setitem(sys.modules, "pynput", package)
    return module


def keyboard_on(system, monkeypatch, names=("a",)):
    monkeypatch.setattr(keyboard, "sys", SimpleNamespace(platform=system))
    return keyboard.Keyboard(names, "f8", lambda: None)


def test_on_macos_a_listener_that_runs_but_is_not_trusted_is_refused(pynput, monkeypatch):
    pynput.Listener().IS_TRUSTED = True
    keys = keyboard_on("darwin", monkeypatch)
    keys.check_listening()
    pynput.Listener().IS_TRUSTED = False
    with pytest.raises(InputError, match="Accessibility"):
        keys.check_listening()


def test_a_listener_that_never_gets_ready_is_refused(pynput, monkeypatch):
    ready = threading.Event()
    pynput.Listener().wait = ready.wait
    monkeypatch.setattr(keyboard, "LISTENER_START_S", 0.01)
    with pytest.raises(InputError, match="cannot be watched"):
        keyboard_on("win32", monkeypatch).check_listening()
    ready.set()


@pytest.mark.parametrize(
    ("system", "sent"),
    [("darwin", [0x12, 0x1D, "a", "+"]), ("win32", [0x31, 0x30, 0x41, "+"])],
)
def test_digits_are_those_of_the_main_row_and_letters_are_keys(pynput, monkeypatch, system, sent):
    keys = keyboard_on(system, monkeypatch, "10a+")
    for name in "10a+":
        keys.press(name)
    assert [call.args[0] for call in pynput.Controller().press.call_args_list] == sent
