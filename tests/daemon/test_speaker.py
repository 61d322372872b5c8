"""The dialogue's file, with stand-ins for the daemon."""

from concurrent.futures import Future
from types import SimpleNamespace

import pytest

from bci_online import InputError
from bci_online.amplifiers.clock import local_clock
from bci_online.daemon.speaker import UNSEEN, Speaker
from bci_online.web.page import Page
from bci_online.web.server import WebServer


@pytest.fixture
def speaker_in(own):
    def make(folder, usable=True):
        page = Page(own(WebServer(0, page=True)), "start", ["answer"])
        page.folder = folder
        writer, control = SimpleNamespace(later=lambda chore: chore()), SimpleNamespace(begin=lambda _: Future())
        daemon = SimpleNamespace(announcer=SimpleNamespace(usable=usable), inbox=SimpleNamespace(ask=lambda _: None))
        return Speaker(daemon, SimpleNamespace(page=page, writer=writer, control=control)), page

    return make


def say_yes(speaker):
    speaker.ask(["Yes", "No"])
    speaker.publish({"type": "status", "time": local_clock(), "state": "decoding", "reason": "", "usable": True})
    speaker.publish({"type": "choice", "time": local_clock(), "option": "Yes", "reason": ""})


def test_a_file_that_cannot_be_read_is_named_and_left_alone(speaker_in, tmp_path):
    (path := tmp_path / "speech.json").write_text('{"draft": "my l')
    speaker, page = speaker_in(tmp_path)
    say_yes(speaker)
    shown = page._parts["speech"]
    assert (path.read_text(), shown["utterances"][0]["text"]) == ('{"draft": "my l', "Yes")
    assert "speech.json cannot be read" in shown["problem"]


def test_deleting_leaves_no_copy(speaker_in, tmp_path):
    speaker, _ = speaker_in(tmp_path)
    say_yes(speaker)
    (tmp_path / ".speech.json.1.tmp").write_text("Yes")
    assert "Yes" in (tmp_path / "speech.json").read_text()
    speaker.handlers["forget"](None)
    assert not [file for file in tmp_path.iterdir() if "Yes" in file.read_text()]


def test_a_folder_that_cannot_be_written_is_named(speaker_in, tmp_path):
    speaker, page = speaker_in(tmp_path / "gone")
    say_yes(speaker)
    assert "is not saved" in page._parts["speech"]["problem"]


@pytest.mark.parametrize("seen", [True, False])
def test_a_page_that_nobody_can_see_calls_the_carer(speaker_in, monkeypatch, seen):
    speaker, page = speaker_in(None)
    speaker.start()
    for now in (local_clock() + second for second in range(70)):
        monkeypatch.setattr("bci_online.daemon.speaker.local_clock", lambda now=now: now)
        if seen:
            speaker.handlers["seen"](None)
        speaker.publish({"type": "status", "time": now, "state": "decoding", "reason": "", "usable": True})
    assert page._parts["speech"]["call"] == ("" if seen else UNSEEN)


def test_only_a_proven_model_can_speak_alone(speaker_in):
    with pytest.raises(InputError, match="Train until"):
        speaker_in(None, usable=False)[0].start()
