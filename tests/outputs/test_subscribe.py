"""`subscribe` lets go of a command whenever it cannot know that the daemon still holds it."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import zmq

from bci_online import client


@pytest.mark.parametrize("mishap", ["silence", "restart", "lost release"])
def test_a_held_command_gets_exactly_one_release(mishap, monkeypatch):
    monkeypatch.setattr(client, "SILENCE_S", 0.1 if mishap == "silence" else 60)
    with zmq.Context.instance().socket(zmq.XPUB) as daemon, ThreadPoolExecutor() as pool:
        daemon.bind("tcp://127.0.0.1:*")

        def send(kind, label=None, run="first"):
            message = {"type": kind, "run": run, "time": time.monotonic(), "label": label}
            daemon.send(kind.encode(), zmq.SNDMORE)
            daemon.send_json(message)

        with closing(client.subscribe(daemon.last_endpoint.decode(), ["command", "release"], timeout=30)) as messages:
            first = pool.submit(next, messages)
            for _ in ("status", "command", "release"):
                daemon.recv()
            send("command", "left")
            assert first.result()["label"] == "left"
            if mishap == "restart":
                send("status", run="second")
            elif mishap == "lost release":
                send("command", "right")
            release = next(messages)
            assert (release["type"], release["label"]) == ("release", "left")
            if mishap == "silence":
                send("release", "left")
            send("command", "right")
            assert next(messages)["type"] == "command"
