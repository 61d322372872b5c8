import json
import socket
import time

import jsonschema
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online.outputs.lsl import LslOutput
from bci_online.outputs.osc import osc_messages
from tests.daemon.test_streams import SCHEMA
from tests.support.amplifier import Amplifier
from tests.support.processes import until


def opened(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0])
    inlet.open_stream(30)
    return inlet


def test_osc_and_lsl_carry_the_same_messages(serve, own, signal, held_out):
    udp = own(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    udp.bind(("127.0.0.1", 0))
    udp.settimeout(90)
    daemon = serve("--osc", udp.getsockname()[1], "--lsl-out", "--bursts", "--sensitivity", 2)
    inlets = {name: opened(f"bci-{name}") for name in ("commands", "scores", "axis", "events", "bursts")}
    own(Amplifier(signal, held_out.channels))
    heard = []
    while not {"/bci/command", "/bci/burst", "/bci/rhythms"} <= {osc.address for osc in heard}:
        heard.append(OscMessage(udp.recv(9999)))
    first = {osc.address.removeprefix("/bci/"): osc.params for osc in reversed(heard)}
    topics = ("command", "score", "burst_onset", "burst")
    command, score, onset, burst = (until(lambda topic=topic: daemon.of(topic))[0] for topic in topics)

    assert first["command"] == [command["label"], pytest.approx(command["confidence"])]
    before = heard[[osc.address for osc in heard].index("/bci/command") - 1]
    assert (before.address, before.params) == ("/bci/usable", [1])
    assert (first["axis"], first["baseline"], first["burst_onset"]) == ([0], ["start", 0], [onset["channel"]])
    assert first["burst"][1:] == pytest.approx([burst["duration"], burst["amplitude"], burst["frequency"]])

    assert inlets["commands"].pull_sample(30) == ([command["label"]], command["time"])
    assert inlets["scores"].pull_sample(30) == ([score["p_right"], score["p_active"], score["evidence"]], score["time"])
    assert inlets["axis"].pull_sample(30) == ([score["axis"]], score["time"])
    assert inlets["bursts"].pull_sample(30) == ([f"onset/{onset['channel']}"], onset["time"])
    events = iter(lambda: json.loads(inlets["events"].pull_sample(30)[0][0]), None)
    assert next(event for event in events if event["type"] == "command").items() <= command.items()
    values, stamp = opened("bci-rhythms").pull_sample(30)
    (rhythms,) = until(lambda: [message for message in daemon.of("rhythms") if message["time"] == stamp])
    assert values[:4] == [rhythms[band][area] for band in ("mu", "beta") for area in ("C3", "C4")]
    for message in (onset, burst, rhythms, daemon.of("status")[-1]):
        jsonschema.validate(message, json.loads(SCHEMA.read_text()))


@pytest.mark.parametrize(
    ("message", "sent"),
    [
        ({"type": "text", "text": "hi", "done": False}, [("text", ["hi", False])]),
        ({"type": "help", "calling": True, "reason": "Asked."}, [("help", [True, "Asked."])]),
        ({"type": "end", "task": "left"}, [("end", ["left"])]),
        (
            {"type": "trial", "task": "left", "decoded": None, "p": {"left": 0.5}},
            [("trial_p", ["left", 0.5]), ("trial", ["left", ""])],
        ),
    ],
)
def test_the_rarer_topics_have_osc_addresses(message, sent):
    assert list(osc_messages(message)) == sent


@pytest.mark.slow
def test_a_release_sent_as_the_daemon_stops_reaches_an_lsl_client():
    for stop in range(10):  # closing races with liblsl's sender, so one stop proves little
        output = LslOutput(f"-{stop}")
        releases = opened(f"bci-releases-{stop}")
        time.sleep(0.1)  # the sender falls asleep, as it does between commands
        output.publish({"type": "release", "label": "left", "time": 5.0})
        output.close()
        assert releases.pull_sample(10) == (["left"], 5.0)
