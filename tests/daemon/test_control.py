import json

import numpy as np
import pytest
import zmq

from bci_online import InputError, control
from tests.support.amplifier import Amplifier
from tests.support.processes import run, until
from tests.support.signals import of, p_right


def controlled(serve, *arguments):
    daemon = serve("--control", "tcp://127.0.0.1:*", *arguments)
    endpoint = daemon.says(r"Taking requests on (\S+)")[1]
    return daemon, endpoint, lambda *request: control(*request, endpoint=endpoint, timeout=60)


def more(daemon, topic, count=1):
    seen = len(daemon.of(topic))
    until(lambda: len(daemon.of(topic)) >= seen + count, lambda: daemon.output)


def test_requests_and_their_refusals(serve, own, bundles, signal, held_out):
    daemon, endpoint, ask = controlled(serve)
    own(Amplifier(signal, held_out.channels))
    daemon.reaches("decoding")
    assert json.loads(run("bci-control", "sensitivity", "2", "--connect", endpoint).stdout)["sensitivity"] == 2
    for request, message in (
        (("sensitivity", 99), "0.25 to 4"),
        (("model", "none.bci"), "no model"),
        (("without", ["Oz"]), "does not use"),
        (("fly",), "one of"),
    ):
        with pytest.raises(InputError, match=message):
            ask(*request)
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.connect(endpoint)
        socket.send(b"\xff not json")
        assert socket.recv_json()["ok"] is False
    ask("model", bundles["paper"])
    more(daemon, "score", 5)
    until(lambda: daemon.of("score")[-1]["p_right"] is not None)
    assert daemon.of("score")[-1]["p_active"] is None  # the recipe `paper` knows no rest
    assert len({m["run"] for m in daemon.messages}) == 1


def test_a_recorded_session_decodes_to_the_same_commands(serve, own, bundles, signal, held_out, tmp_path):
    daemon, _, ask = controlled(serve, "--record", tmp_path / "live.fif", "--sensitivity", 3)
    amplifier = own(Amplifier(signal * 10, held_out.channels, dtype="int16", unit=None))
    more(daemon, "command")
    ask("sensitivity", 4)
    assert ask("pause")["state"] == "paused"
    more(daemon, "score", 90)
    ask("resume")
    ask("without", ["FC5"])
    more(daemon, "command")
    amplifier.close()
    own(Amplifier(signal * 1e-6, held_out.channels, unit="V"))
    daemon.reaches("lost", since=0)
    more(daemon, "command")
    assert daemon.stop() == 0
    daemon.reaches("stopped", since=0)
    assert not daemon.commands_outside_decoding()
    files = sorted(tmp_path.glob("*.fif"), reverse=True)
    offline = [
        json.loads(line)
        for f in files
        for line in run("bci-decode", f, "--model", bundles["default"]).stdout.splitlines()
    ]
    np.testing.assert_allclose(p_right(offline), p_right(daemon.messages), atol=1e-4)
    assert [m["label"] for m in of(offline, "command")] == [m["label"] for m in daemon.of("command")]
