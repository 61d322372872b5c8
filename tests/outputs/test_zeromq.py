import asyncio
import json
import threading
import time
from contextlib import closing

import psutil
import pytest
import zmq

from bci_online import InputError, control, subscribe
from bci_online.outputs.osc import OscOutput
from bci_online.outputs.schema import message_schema
from bci_online.outputs.trust import check_binding, make_keys, use_client_keys
from bci_online.outputs.zeromq import Sockets, ZmqOutput
from tests.daemon.test_streams import SCHEMA
from tests.model.test_bundle import FORMAT_1
from tests.support.processes import run, until


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.1", "eth0", "[::]", "127.0.0.1.example.org"])
def test_other_addresses_need_keys_or_consent(host):
    """Only the check runs; nothing is bound or sent."""
    with pytest.raises(InputError, match=r"--keys.*--insecure"):
        check_binding(f"tcp://{host}:5555", protected=False)
    check_binding(f"tcp://{host}:5555", protected=True)
    with pytest.raises(InputError, match="--insecure"):
        OscOutput(f"{host}:9000", insecure=False)


def test_curve_admits_only_listed_clients(start, tmp_path):
    assert run("bci-keys", tmp_path, "--client", "game", "--client", "former").returncode == 0
    assert run("bci-keys", tmp_path, "--client", "game").returncode == 2
    (tmp_path / "allowed" / "former.key").unlink()
    daemon = start(
        "bci-serve",
        "--model",
        FORMAT_1,
        "--bind",
        "tcp://127.0.0.1:*",
        "--control",
        "tcp://127.0.0.1:*",
        "--keys",
        tmp_path,
    )
    endpoint, requests = daemon.says(r"Publishing on (\S+)")[1], daemon.says(r"requests on (\S+)")[1]
    listener = start("bci-listen", "--connect", endpoint, "--keys", tmp_path / "game")
    listener.says("waiting: ")
    assert control("status", endpoint=requests, keys=tmp_path / "game")["state"] == "waiting"
    for keys in (None, tmp_path / "former"):
        with pytest.raises(TimeoutError):
            next(subscribe(endpoint, keys=keys, timeout=1.5))
        with pytest.raises(TimeoutError):
            control("pause", endpoint=requests, keys=keys, timeout=0.7)
    assert listener.stop() == 0


@pytest.mark.timeout(30)
def test_a_client_that_is_refused_before_it_has_asked_times_out(tmp_path, monkeypatch):
    make_keys(tmp_path, ["game"])
    connect = zmq.Socket.connect

    def connect_and_dawdle(socket, endpoint):
        connect(socket, endpoint)
        socket.poll(500)

    monkeypatch.setattr(zmq.Socket, "connect", connect_and_dawdle)
    with (
        closing(Sockets(tmp_path)) as sockets,
        sockets.bind(zmq.ROUTER, "tcp://127.0.0.1:*") as daemon,
        pytest.raises(TimeoutError),
    ):
        control("pause", endpoint=daemon.getsockopt_string(zmq.LAST_ENDPOINT), timeout=0.2)


def test_keys_need_no_selector_loop(tmp_path, monkeypatch):
    """Windows' default event loop has no add_reader."""
    monkeypatch.setattr(asyncio.SelectorEventLoop, "add_reader", asyncio.AbstractEventLoop.add_reader)
    (keys,) = make_keys(tmp_path, ["game"])
    with (
        closing(Sockets(tmp_path)) as sockets,
        closing(ZmqOutput(sockets, "tcp://127.0.0.1:*")) as output,
        zmq.Context() as context,
        context.socket(zmq.SUB) as client,
    ):
        use_client_keys(client, keys)
        client.subscribe("")
        client.connect(output.endpoint)
        until(lambda: output.publish({"type": "status"}) or client.poll(20))
        assert client.recv_multipart()[0] == b"status"


def test_a_subscriber_that_never_reads_harms_nobody():
    with (
        closing(Sockets()) as sockets,
        closing(ZmqOutput(sockets, "tcp://127.0.0.1:*")) as output,
        zmq.Context() as context,
        context.socket(zmq.SUB) as stuck,
        context.socket(zmq.SUB) as reader,
    ):
        for socket in (stuck, reader):
            socket.subscribe("")
            socket.connect(output.endpoint)
        while not (stuck.poll(10) and reader.poll(10)):
            output.publish({"type": "status"})
        while reader.poll(200):
            reader.recv_multipart()
        before = psutil.Process().memory_info().rss
        for seq in range(20_000):
            output.publish({"type": "score", "seq": seq, "padding": "x" * 4000})
            assert json.loads(reader.recv_multipart()[1])["seq"] == seq
        assert psutil.Process().memory_info().rss - before < 40e6  # of 80 MB sent


@pytest.mark.slow
def test_a_busy_client_is_given_no_stale_command():
    with closing(Sockets()) as sockets, closing(ZmqOutput(sockets, "tcp://127.0.0.1:*")) as output:
        stop = threading.Event()

        def publish():
            while not stop.wait(0.05):
                for topic in ("status", "command"):
                    output.publish({"type": topic, "run": "a", "time": time.monotonic() + 5000})

        thread = threading.Thread(target=publish)
        thread.start()
        with closing(subscribe(output.endpoint, ["command"])) as commands:
            first = [next(commands) for _ in range(3)][-1]
            time.sleep(3)
            after = next(commands)
        stop.set()
        thread.join()
    assert after["time"] - first["time"] > 1.8


def test_the_published_schema_is_current():
    assert json.loads(SCHEMA.read_text()) == message_schema() == json.loads(run("bci-listen", "--schema").stdout)
