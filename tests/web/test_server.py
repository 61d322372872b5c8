import asyncio
import http.client
import socket
from types import SimpleNamespace

import pytest

from bci_online import InputError
from bci_online.web import requester
from bci_online.web.server import PUBLIC, WebServer
from tests.support.processes import until

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "A" * 22 + "==",
    "Sec-WebSocket-Version": "13",
}


@pytest.fixture
def server(own):
    return own(WebServer(0, True, ["http://127.0.0.1:1"]))


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 200),
        ("/static/vendor/uPlot.iife.min.js", {}, 200),
        ("/static/../server.py", {}, 404),
        ("/", {"Host": "rebound.example"}, 403),
        ("/static/%2e%2e/server.py", {}, 404),
        ("/page", UPGRADE | {"Host": "rebound.example"}, 403),
        ("/page", UPGRADE | {"Origin": "http://elsewhere.example"}, 403),
        ("/ws", UPGRADE, 101),
        ("/ws", UPGRADE | {"Origin": "http://elsewhere.example"}, 403),
        ("/ws", UPGRADE | {"Origin": "null"}, 403),
        ("/ws", UPGRADE | {"Origin": "http://127.0.0.1:1"}, 101),
        ("/page", UPGRADE | {"Origin": "http://127.0.0.1:1"}, 403),
    ],
)
def test_host_and_origin_are_checked(server, own, path, headers, status):
    connection = own(http.client.HTTPConnection("127.0.0.1", server.port))
    connection.request("GET", path, headers=headers)
    assert own(connection.getresponse()).status == status


def test_a_stuck_client_is_cut_off_and_never_waited_for(server, own):
    stuck = own(socket.create_connection(("127.0.0.1", server.port)))
    headers = "".join(f"{name}: {value}\r\n" for name, value in UPGRADE.items())
    stuck.sendall(f"GET /ws HTTP/1.1\r\nHost: 127.0.0.1:{server.port}\r\n{headers}\r\n".encode())
    until(lambda: server.has_clients(PUBLIC))
    text = "x" * 100_000
    for _ in range(1000):
        server.send(PUBLIC, text)
    assert until(lambda: not server.has_clients(PUBLIC))


def test_work_beyond_a_burst_is_spread_out_and_a_lull_saves_up_no_more(monkeypatch):
    now, waits, pace = 0.0, [], requester.Pace()

    async def wait(seconds):
        waits.append(seconds)

    async def flood():
        for _ in range(100):
            await pace.turn(requester.BURST_S / 10)

    monkeypatch.setattr(requester, "time", SimpleNamespace(monotonic=lambda: now))
    monkeypatch.setattr(requester, "asyncio", SimpleNamespace(sleep=wait))
    for _ in range(2):
        asyncio.run(flood())
        now += 3600
    assert waits == pytest.approx([max(n - 9, 0) * requester.BURST_S / 10 for n in range(100)] * 2, abs=1e-9)


def test_a_port_in_use(server):
    with pytest.raises(InputError, match="--port"):
        WebServer(server.port, False)
