import json
import socket
import time

import jsonschema
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online.outputs.lsl import LslOutput
from tests.daemon.test_streams import SCHEMA
from tests.support.amplifier import Amplifier
from tests.support.processes import until


def test_osc_lsl_and_bursts_carry_the_same_messages(serve, own, signal, held_out):
    udp = own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    udp.bind(("127.0.0.1", 0))
    udp.settimeout(90)
    daemon = serve("--osc", udp.getsockname()[1], "--lsl-out", "--bursts", "--sensitivity", 2)
    commands, scores = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", n, timeout=30)[0]) for n in ("bci-commands", "bci-scores")
    )
    for inlet in (commands, scores):
        inlet.open_stream(30)
    own(Amplifier(signal, held_out.channels))
    while (osc := OscMessage(udp.recv(9999))).address != "/bci/command":
        assert osc.address in ("/bci/score", "/bci/status")
    command, score = until(lambda: daemon.of("command"))[0], daemon.of("score")[0]
    assert osc.params == [command["label"], pytest.approx(command["confidence"])]
    assert commands.pull_sample(30) == ([command["label"]], command["time"])
    assert scores.pull_sample(30) == ([score["p_right"], score["p_active"], score["evidence"]], score["time"])
    until(lambda: {burst["channel"] for burst in daemon.of("burst")} == {"C3", "C4"}, lambda: daemon.output)
    jsonschema.validate(daemon.of("burst")[0], json.loads(SCHEMA.read_text()))
    assert all(burst["duration"] >= 0.05 and burst["teager_energy"] > 0 for burst in daemon.of("burst"))


def test_a_release_sent_as_the_daemon_stops_reaches_an_lsl_client():
    for stop in range(10):  # closing races with liblsl's sender, so one stop proves little
        output = LslOutput(f"-{stop}")
        releases = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"bci-releases-{stop}", timeout=30)[0])
        releases.open_stream(30)
        time.sleep(0.1)  # the sender falls asleep, as it does between commands
        output.publish({"type": "release", "label": "left", "time": 5.0})
        output.close()
        assert releases.pull_sample(10) == (["left"], 5.0)
