import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from bci_online import control, load_model
from bci_online.recordings.reader import read_recording
from tests.support.amplifier import Amplifier
from tests.support.processes import free_port, until

EXAMPLES = Path(__file__).parents[1] / "examples"
PYTHON = Path(sys.executable).name


def test_the_small_game_and_the_subscriber_follow_a_person_without_a_cap(start, page):
    site = f"http://127.0.0.1:{free_port()}"
    ports = ("--bind", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*", "--port", 0)
    demo = start("bci-demo", "--develop", "--skill", 3, "--allow-origin", site, *ports, stdin=subprocess.PIPE)
    subscriber = start(PYTHON, EXAMPLES / "subscriber.py", demo.says(r"Publishing on (\S+)")[1])
    start(PYTHON, "-u", "-m", "http.server", site.split(":")[2], "--bind", "127.0.0.1", cwd=EXAMPLES).says("Serving")
    page.goto(f"{site}/game.html?port={demo.says(r'ws://127.0.0.1:([0-9]+)')[1]}")
    expect(page.locator("#state")).to_have_text("Decoding.", timeout=90_000)
    with demo.process.stdin as script:
        print("want white", file=script, flush=True)

        def has_a_coin():
            """One thought is one step, and a false command may have led away from the coin."""
            print("left 4", file=script, flush=True)
            page.wait_for_timeout(7000)
            return page.inner_text("#coins") != "0"

        until(has_a_coin)
        assert page.evaluate("parseFloat(paddle.style.left)") < 45
        print("follow", file=script, flush=True)
    page.click("#ask")
    expect(page.locator("#question")).to_have_text("You chose white.", timeout=90_000)
    subscriber.says(r"(?s)left [01]\.\d+.*left released")
    assert len((EXAMPLES / "subscriber.py").read_text().splitlines()) <= 10


@pytest.mark.skipif(os.name == "nt", reason="the unit needs a POSIX shell")
@pytest.mark.slow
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
