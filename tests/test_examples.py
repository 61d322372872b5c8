import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest
import zmq
from playwright.sync_api import expect

from bci_online import control, load_model
from bci_online.recordings.reader import read_recording
from tests.support.amplifier import Amplifier
from tests.support.processes import free_port, until

EXAMPLES = Path(__file__).parents[1] / "examples"
PYTHON = Path(sys.executable).name


def test_every_example_follows_the_daemon(serve, start, own, page, signal, held_out):
    port = free_port()
    daemon = serve("--websocket", "--port", 0, "--allow-origin", f"http://127.0.0.1:{port}", "--sensitivity", 2)
    subscriber, game, controller = (
        start(
            PYTHON,
            EXAMPLES / f"{name}.py",
            daemon.endpoint,
            env=os.environ | {"SDL_VIDEODRIVER": "dummy", "SDL_AUDIODRIVER": "dummy"},
        )
        for name in ("subscriber", "pygame_game", "device_controller")
    )
    start(PYTHON, "-u", "-m", "http.server", port, "--bind", "127.0.0.1", cwd=EXAMPLES).says("Serving")
    page.goto(f"http://127.0.0.1:{port}/client.html?port={daemon.says(r'ws://127.0.0.1:([0-9]+)')[1]}")
    own(Amplifier(signal, held_out.channels))
    expect(page.locator("#command")).to_have_text("left", timeout=90_000)
    subscriber.says(r"left 0\.\d+")
    game.says("lane 1|lane 3\nlane 2")  # a step to the left, whichever command came first
    subscriber.says("left released")
    controller.says("move (left|right)\nstop: the task ended")
    assert len((EXAMPLES / "subscriber.py").read_text().splitlines()) <= 10


def test_the_device_stops_for_each_reason(start):
    with zmq.Context.instance().socket(zmq.XPUB) as daemon:
        daemon.linger = 0
        port = daemon.bind_to_random_port("tcp://127.0.0.1")
        controller = start(PYTHON, EXAMPLES / "device_controller.py", f"tcp://127.0.0.1:{port}")
        assert daemon.poll(90_000)  # it has subscribed

        def send(topic, **fields):
            daemon.send_string(topic, zmq.SNDMORE)
            daemon.send_json({"type": topic, "run": "test", "time": time.monotonic(), **fields})

        endings = [("release", {}), ("score", {"held": None}), ("status", {"state": "paused"}), ("trial", {})]
        for topic, fields in endings:
            send("status", state="decoding", usable=True)
            send("command", label="up")
            send(topic, **fields)
        controller.says("silent")
    reasons = ("the task ended", "the task ended", "not decoding", "the daemon is silent")
    assert controller.output == "".join(f"move up\nstop: {reason}\n" for reason in reasons)


def test_questions_are_answered_in_turn(serve, start, own, held_out):
    lefts = [round(event.onset * held_out.rate) for event in held_out.events if event.label == "T1"]
    daemon = serve("--control", "tcp://127.0.0.1:*", "--no-adapt")
    own(Amplifier(held_out.signal[:, lefts[0] + 160 : lefts[0] + 640].T.copy(), held_out.channels))
    daemon.reaches("decoding", since=0)
    asker = start(PYTHON, EXAMPLES / "yes_or_no.py", daemon.says(r"requests on (\S+)")[1])
    assert asker.says(r"(?s)Think left for yes, or right for no.*?Answer: (\w+)")[1] == "yes"


@pytest.mark.skipif(os.name == "nt", reason="the unit needs a POSIX shell")
def test_the_service_goes_on_from_what_it_learnt_before_it_was_killed(bundles, own, signal, held_out, tmp_path):
    unit = (EXAMPLES / "bci-serve.service").read_text().replace("%h", str(tmp_path))
    settings = dict(re.findall(r"(?m)^(\w+)=(.*)", unit))
    environment = dict(shlex.split(line)[0].split("=", 1) for line in re.findall(r"(?m)^Environment=(.*)", unit))
    folder, program = Path(settings["WorkingDirectory"]), Path(environment["BCI_SERVE"])
    folder.mkdir()
    program.parent.mkdir(parents=True)
    program.symlink_to(Path(sys.executable).with_name("bci-serve"))
    (folder / "model.bci").write_bytes(bundles["default"].read_bytes())
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    environment["BCI_OPTIONS"] += f" --bind tcp://127.0.0.1:{free_port()} --control {endpoint} --port 0"
    own(Amplifier(signal, held_out.channels))

    for number in (1, 2):
        command = [word.replace("$$", "$") for word in shlex.split(settings["ExecStart"])]
        with subprocess.Popen(command, cwd=folder, env=os.environ | environment) as service:
            try:
                until(lambda: control("status", endpoint=endpoint, timeout=90)["state"] == "decoding")
                control("cue", "left", endpoint=endpoint)
                until((folder / f"model.learnt-{number}.bci").exists)
            finally:
                service.kill()

    models = [load_model(folder / f"model{suffix}.bci") for suffix in ("", ".learnt-1", ".learnt-2")]
    assert [model.manifest.scores.trials["left"] for model in models] == [16, 17, 18]
    for name in ("eeg.fif", "eeg-1.fif"):
        assert read_recording(folder / name).seconds > 3
