"""`choose` through a real daemon, with a followed recording as the person."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import jsonschema
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online import InputError, choose, write
from tests.daemon.test_control import controlled, more
from tests.daemon.test_streams import SCHEMA
from tests.daemon.test_web_requests import address
from tests.support.processes import PATIENCE_S, invoke, until
from tests.support.websocket import WebSocket

DRINKS = ["water", "tea", "caf\xe9 \x00\x1b[2J"]  # the last could break an encoder or a terminal


@pytest.fixture
def follow(start, runs):
    def begin(daemon, want):
        flags = ["--follow", "--left", "T1", "--right", "T2", "--connect", daemon.endpoint, "--want", want]
        person = start("bci-replay", runs[2], *flags)
        person.says("Following the daemon")
        return person

    return begin


def test_a_choice_outlives_a_pause_a_new_engine_and_a_lost_amplifier(serve, own, follow):
    osc = own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    osc.bind(("127.0.0.1", 0))
    osc.settimeout(PATIENCE_S)
    daemon, endpoint, ask = controlled(serve, "--osc", osc.getsockname()[1], "--lsl-out", "--websocket", "--port", 0)
    game, shown, sent = own(WebSocket(address(daemon))), [], []
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bci-choices", timeout=PATIENCE_S)[0])
    inlet.open_stream(PATIENCE_S)
    person = follow(daemon, "tea")

    def hear_osc():
        while not sent or sent[-1].address != "/bci/choice":
            sent.append(OscMessage(osc.recv(2**16)))

    with ThreadPoolExecutor() as pool:
        heard = pool.submit(hear_osc)
        asked = pool.submit(choose, DRINKS, 0.9, on_round=shown.append, timeout=300, endpoint=endpoint)
        until(lambda: shown, lambda: daemon.output)
        assert "still open" in game.ask({"action": "choose", "value": ["a", "b"]})["error"]
        assert ask("pause")["round"] is None
        more(daemon, "score", 20)
        ask("resume")
        until(lambda: len(shown) >= 2)
        ask("without", ["FC5"])
        until(lambda: len(shown) >= 3)
        person.stop()
        daemon.reaches("lost", since=0)
        assert not daemon.of("choice")
        follow(daemon, "tea")
        reply = asked.result()
        heard.result()

    assert (reply["option"], reply["reason"], reply["confidence"] >= 0.9) == ("tea", "", True)
    (choice,), rounds = until(lambda: daemon.of("choice")), daemon.of("round")
    assert [each["number"] for each in rounds] == list(range(1, reply["rounds"] + 1))
    assert [each["sides"] for each in shown[:3]] == [each["sides"] for each in rounds[:3]]
    assert not daemon.commands_outside_decoding()
    for message in (choice, *rounds):
        jsonschema.validate(message, json.loads(SCHEMA.read_text()))

    assert until(lambda: game.of("choice"))[0]["option"] == "tea"
    assert len(game.of("round")) == len(rounds)
    streamed = [json.loads(inlet.pull_sample(PATIENCE_S)[0][0]) for _ in range(len(rounds) + 1)]
    assert (streamed[0]["options"], streamed[-1]["option"]) == (DRINKS, "tea")
    first = [each for each in sent if each.address in ("/bci/side", "/bci/round")][:3]
    assert [each.params[0] for each in first] == ["left", "right", 1]
    assert len(first[0].params) + len(first[1].params) == 2 + len(DRINKS)
    assert sent[-1].params[0] == "tea"
    daemon.says("Chose tea")
    assert "\x1b" not in daemon.output


def test_every_way_in_which_a_choice_is_given_up(serve, own, follow):
    daemon, endpoint, ask = controlled(serve, "--websocket", "--port", 0)
    follow(daemon, "neither")
    daemon.reaches("decoding", since=0)
    request = {"action": "choose", "value": {"options": ["yes", "no"], "reading_s": 60}, "id": "mine"}

    game = own(WebSocket(address(daemon)))
    game.send(request)
    until(lambda: game.of("round"))
    assert ask("cancel")["ok"]
    reply = until(lambda: game.of("reply"))[0]
    assert (reply["id"], reply["option"], "cancelled" in reply["reason"]) == ("mine", None, True)
    assert ask("cancel")["ok"]  # there is nothing to cancel

    game.send(request)
    until(lambda: game.of("round")[1:])
    game.close()
    until(lambda: len(daemon.of("choice")) == 2)

    assert "cancelled" in choose(["yes", "no"], reading_s=60, timeout=0.5, endpoint=endpoint)["reason"]
    with pytest.raises(ZeroDivisionError):
        choose(["yes", "no"], reading_s=60, on_round=lambda _: 1 / 0, endpoint=endpoint)
    until(lambda: len(daemon.of("choice")) == 4)
    with pytest.raises(InputError, match="twice"):
        ask("choose", ["yes", "yes"])

    with ThreadPoolExecutor() as pool:
        flags = ["--priors", "3,1", "--reading", 60, "--confidence", 0.99, "--connect", endpoint]
        asked = pool.submit(invoke, "bci-control", "choose", "up, down", *flags)
        assert until(lambda: [m for m in daemon.of("round") if m["options"] == ["up", "down"]])[0]["reading_s"] == 60
        more(daemon, "score", 20)
        assert daemon.stop() == 0
        done = asked.result()
    assert "Round 1, in 60 s" in done.stderr
    assert (json.loads(done.stdout)["option"], "stopped" in json.loads(done.stdout)["reason"]) == (None, True)


def test_a_replayed_person_wakes_it_and_finishes_a_word(serve, start, runs):
    daemon, endpoint, _ = controlled(serve)
    flags = ["--follow", "--left", "T1", "--right", "T2", "--connect", daemon.endpoint, "--speed", 3]
    start("bci-replay", runs[2], *flags, "--want", "wake", "--want", "the").says("Following the daemon")
    assert choose(["wake"], timeout=300, endpoint=endpoint)["option"] == "wake"
    texts, rounds = [], []
    reply = write("en", on_text=texts.append, on_round=rounds.append, timeout=300, endpoint=endpoint)
    assert (reply["text"], reply["done"], texts[-1]["text"].strip()) == ("the", True, "the")
    assert rounds[0]["reading_s"] == 3
    for message in until(lambda: daemon.of("text")):
        jsonschema.validate(message, json.loads(SCHEMA.read_text()))


def test_choose_does_not_wait_for_a_dead_daemon(serve):
    daemon, endpoint, _ = controlled(serve)
    with ThreadPoolExecutor() as pool:
        asked = pool.submit(choose, ["yes", "no"], endpoint=endpoint)
        more(daemon, "status", 4)
        daemon.process.kill()
        with pytest.raises(TimeoutError, match=endpoint):
            asked.result()


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["choose", "yes,yes"], "twice"),
        (["choose", "yes,no", "--priors", "3"], "one for each option"),
        (["choose", "yes,no", "--priors", "a,b"], "a number for each option"),
        (["write", "en", "--priors", "3"], "does not go with write"),
        (["pause", "--reading", 3], "does not go with pause"),
    ],
)
def test_mistakes_on_the_command_line(arguments, cure):
    done = invoke("bci-control", *arguments)
    assert (done.returncode, cure in done.stderr) == (2, True)
