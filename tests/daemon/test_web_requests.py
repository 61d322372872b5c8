"""Requests over the WebSocket."""

import contextlib
import urllib.error
import urllib.request

import pytest

from bci_online.daemon.control import MOST_WAITING
from tests.daemon.test_control import controlled, more
from tests.support.amplifier import Amplifier
from tests.support.processes import until
from tests.support.websocket import WebSocket

GAME = "http://localhost:8000"


def address(daemon):
    return daemon.says(r"WebSocket at (\S+)")[1]


def test_an_allowed_page_may_ask_for_all_but_a_file(serve, own, bundles, signal, held_out):
    daemon, _, _ = controlled(serve, "--port", 0, "--allow-origin", f"{GAME}/")
    own(Amplifier(signal, held_out.channels))
    game, other = own(WebSocket(address(daemon), GAME)), own(WebSocket(address(daemon)))
    daemon.reaches("decoding")

    game.send({"action": "decide", "value": {"seconds": 2, "confidence": 1}, "id": "slow"})
    reply = game.ask({"action": "sensitivity", "value": 2, "id": 7})
    assert (reply["id"], reply["ok"], reply["sensitivity"]) == (7, True, 2)
    decided = until(lambda: game.of("reply")[1:])[0]
    assert (decided["id"], decided["label"] in ("left", "right")) == ("slow", True)
    assert game.of("score")
    assert not other.of("reply")
    assert other.ask(b'{"action": "cue", "value": {"task": "left", "seconds": 3}}')["ok"]

    for request, reason in (
        ({"action": "model", "value": str(bundles["paper"])}, "may never"),
        ({"action": "cue", "value": {"task": "left", "seconds": "3"}}, '"seconds"'),
        ({"action": "cue", "value": "up"}, "no task 'up'"),
        ({"action": ["pause"]}, "one of"),
        ('{"action": "pause", "id": 1e999}', '"id"'),
        ("[" * 50_000, "JSON object"),
    ):
        reply = game.ask(request)
        assert (reply["ok"], reply["id"]) == (False, None)
        assert reason in reply["error"]
    assert "Switched" not in daemon.output
    assert game.ask({"action": "status"})["state"] != "paused"

    flood = own(WebSocket(address(daemon), GAME))
    with contextlib.suppress(ConnectionError):
        while not flood.close_code:
            flood.send({"action": "decide", "value": {"seconds": 60, "confidence": 1}})
            flood.send({"action": "status"})
    assert until(lambda: flood.close_code) == 1008
    assert any("Too many requests" in reply.get("error", "") for reply in flood.of("reply"))

    giant = own(WebSocket(address(daemon), GAME))
    giant.send({"action": "pause", "value": "x" * 70_000})
    assert until(lambda: giant.close_code) == 1009
    more(daemon, "score", 5)
    assert game.ask({"action": "status"})["state"] != "paused"  # and what the flood left unanswered takes no room


def test_pause_gets_through_however_many_wait(serve, own):
    daemon, _, _ = controlled(serve, "--port", 0, "--websocket")
    clients = [own(WebSocket(address(daemon))) for _ in range(3)]
    for client in clients:
        for _ in range(MOST_WAITING // 2):
            client.send({"action": "decide", "value": 60})
    assert "Too many requests are waiting" in until(lambda: [m for c in clients for m in c.of("reply")])[0]["error"]
    assert own(WebSocket(address(daemon))).ask({"action": "pause"})["ok"]


def test_without_control_or_an_allowed_origin_the_reason_is_given(serve, own):
    daemon = serve("--port", 0, "--allow-origin", GAME)
    reply = own(WebSocket(address(daemon), GAME)).ask({"action": "pause", "id": "a"})
    assert (reply["ok"], reply["id"], "--control" in reply["error"]) == (False, "a", True)

    request = urllib.request.Request(address(daemon).replace("ws:", "http:"), headers={"Origin": "http://localhost:1"})
    with pytest.raises(urllib.error.HTTPError, match="403") as refused:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    with refused.value as response:
        assert "--allow-origin" in response.read().decode()
        assert response.headers["Access-Control-Allow-Origin"] == "*"
    daemon.says("'http://localhost:1' was refused.*--allow-origin")
