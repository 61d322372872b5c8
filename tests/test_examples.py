import os
import sys
from pathlib import Path

from playwright.sync_api import expect

from tests.support.amplifier import Amplifier
from tests.support.processes import free_port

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
    game.says("lane 1")
    controller.output = ""
    controller.says("move (left|right)")
    daemon.process.kill()
    controller.says("stop: the daemon is silent")
    assert len((EXAMPLES / "subscriber.py").read_text().splitlines()) <= 10
