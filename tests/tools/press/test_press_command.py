"""bci-press steering an ordinary keyboard program in a real window."""

import itertools
import re
import signal as signals
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from bci_online import control
from bci_online.outputs.zeromq import Sockets, ZmqOutput
from tests.support.needs import need_programs
from tests.support.processes import WINDOWS, Daemon, invoke, run, until

PYTHON = Path(sys.executable).name
GAME = Path(__file__).parents[2] / "support" / "keyboard_game.py"


class Publisher:
    """Stands in for the daemon on a real socket. It keeps sending `status`, which a test may change."""

    def __init__(self):
        self._sockets = Sockets()
        self._output = ZmqOutput(self._sockets, "tcp://127.0.0.1:*")
        self.endpoint = self._output.endpoint
        self.status = {"state": "decoding", "usable": True, "tasks": ["left", "right", "feet"]}
        self._samples, self._lock, self._closing = itertools.count(1), threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, topic, **fields):
        with self._lock:
            common = {"type": topic, "run": "a", "time": time.monotonic(), "sample": next(self._samples)}
            self._output.publish(common | fields)

    def _run(self):
        while not self._closing.wait(0.1):
            self.send("status", **self.status)

    def close(self):
        self._closing.set()
        self._thread.join()
        self._output.close()
        self._sockets.close()


@pytest.fixture
def game(display, start):
    program = start(PYTHON, GAME, env=display)
    program.says("down:")
    return program


@pytest.fixture
def publisher(own):
    return own(Publisher())


@pytest.fixture
def press(display, start):
    return lambda daemon, *arguments: start("bci-press", *arguments, "--connect", daemon.endpoint, env=display)


def seen(game):
    """What was down, at each change."""
    return re.findall(r"down: ?(.*)\n", game.output)


def comes_to(game, key):
    until(lambda: seen(game)[-1] == key, lambda: game.output)


def test_commands_tap_letters_and_named_keys(game, publisher, press):
    press(publisher, "left=left", "right=D", "feet=space").says("is decoding")
    for count, task in enumerate(["left", "right", "feet"], 1):
        publisher.send("command", label=task)
        until(lambda count=count: len(seen(game)) == 1 + 2 * count, lambda: game.output)
    assert seen(game) == ["", "left", "", "d", "", "space", ""]


@pytest.mark.skipif(sys.platform != "linux", reason="is about X11's layouts")
def test_punctuation_and_a_click_reach_a_game_that_polls(game, publisher, press):
    press(publisher, "left=,", "right=+", "feet=click", "--hold").says("is decoding")
    for task, down in (("left", ","), ("right", "= shift"), ("feet", "click")):
        publisher.send("command", label=task)
        comes_to(game, down)
        publisher.send("release", label=task)
        comes_to(game, "")


@pytest.mark.skipif(sys.platform != "linux", reason="is about X11's layouts")
def test_with_only_a_russian_layout_a_latin_key_is_refused_and_a_russian_one_pressed(display, publisher, press):
    (setxkbmap,) = need_programs("setxkbmap")
    subprocess.run([setxkbmap, "ru"], env=display, check=True)
    try:
        for arguments in (["left=a"], ["left=left", "--suspend", "a"]):
            refused = press(publisher, *arguments)
            assert refused.wait() == 2
            refused.says("layout has no key 'a'")
        presser = press(publisher, "left=ф")
        presser.says("is decoding")
        publisher.send("command", label="left")
        presser.says("left: pressed")
    finally:
        subprocess.run([setxkbmap, "us"], env=display, check=True)


def test_the_axis_moves_the_pointer_until_the_daemon_is_killed(game, press, serve, start, runs):
    def positions():
        return [tuple(map(int, found)) for found in re.findall(r"pointer: (\d+) (\d+)\n", game.output)]

    daemon = serve("--control", "tcp://127.0.0.1:*")
    presser = press(daemon, "--axis", "mouse-x", "--speed", 40)
    start("bci-replay", runs[2], "--follow", "--left", "T1", "--right", "T2", "--connect", daemon.endpoint)
    presser.says("is decoding")
    until(lambda: len(daemon.of("score")) > 100)  # of rest, for the centre
    x, y = positions()[-1]
    control("cue", {"task": "right", "seconds": 30}, endpoint=daemon.says(r"requests on (\S+)")[1])
    until(lambda: positions()[-1][0] > x + 30 and daemon.of("score")[-1]["axis"] > 0.3, lambda: game.output)
    daemon.process.kill()
    presser.says("the daemon is silent")
    stopped = positions()[-1]
    time.sleep(0.5)
    assert positions()[-1] == stopped == (stopped[0], y)
    assert stopped[0] < 639, "the edge of the screen stopped it"


def test_a_hold_ends_with_its_task_the_suspend_key_or_the_state(game, publisher, press, display):
    presser = press(publisher, "left=a", "right=d", "--hold")
    presser.says("is decoding")

    def hold():
        publisher.send("command", label="left")
        comes_to(game, "a")

    def type_f8():
        code = "from pynput.keyboard import Controller, Key; Controller().tap(Key.f8)"
        assert run(PYTHON, "-c", code, env=display).returncode == 0

    for topic, fields in (("release", {"label": "left"}), ("score", {"held": None, "axis": 0})):
        hold()
        publisher.send(topic, **fields)
        comes_to(game, "")
    hold()
    type_f8()
    comes_to(game, "")
    publisher.send("command", label="right")
    type_f8()
    presser.says("No longer suspended")
    hold()
    publisher.status["state"] = "bad_signal"
    presser.says("Let go of a: the daemon's state is bad_signal")
    comes_to(game, "")

    publisher.status["state"] = "decoding"
    presser.says("(?s)bad_signal.*is decoding")
    publisher.send("command", label="left")
    comes_to(game, "a")
    publisher.status |= {"usable": False, "warnings": ["The last trials went wrong."]}
    presser.says("Let go of a: the model is no longer usable.\nThe last trials went wrong")
    comes_to(game, "")
    publisher.status["usable"] = True
    presser.says("(?s)went wrong.*is decoding")
    assert seen(game) == ["", *["a", ""] * 5]


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM", "SIGHUP", *["SIGTSTP"] * (not WINDOWS), "other tasks"])
def test_it_lets_go_when_it_ends(game, publisher, press, ending):
    presser = press(publisher, "left=a", "--hold")
    presser.says("is decoding")
    publisher.send("command", label="left")
    comes_to(game, "a")
    if ending == "other tasks":
        publisher.status["tasks"] = ["feet"]
        presser.says("Error: .*no task left")
    else:
        presser.interrupt(ending)
    assert presser.wait() == (2 if ending == "other tasks" else 0)
    comes_to(game, "")


def test_a_mistake_is_one_clear_message(display):
    for arguments, environment, message in (
        *[(["left=a"], None, "no display")] * (sys.platform == "linux"),
        (["left=banana"], display, "no key 'banana'.*space"),
        (["left=a", "--connect", "nonsense"], display, "not an endpoint"),
    ):
        done = run("bci-press", *arguments, env=environment)
        assert done.returncode == 2
        assert re.search(message, done.stderr)
        assert "Traceback" not in done.stderr


@pytest.mark.skipif(WINDOWS, reason="needs SIGSTOP")
def test_real_eeg_steers_the_game_and_killing_the_daemon_lets_go(real_bundles, real_runs, game, press, start, own):
    daemon = own(Daemon(real_bundles["default"]))
    presser = press(daemon, "left=a", "right=d", "--hold")
    presser.says("state is waiting")
    start("bci-replay", real_runs[2], "--speed", 2, "--loop", "--wait", 60)
    until(lambda: {"a", "d"} <= set(seen(game)), lambda: presser.output + daemon.output)

    def frozen_mid_hold():
        """Freezing the daemon first makes sure that no release is on its way."""
        until(lambda: seen(game)[-1], lambda: presser.output)
        daemon.process.send_signal(signals.SIGSTOP)
        time.sleep(0.4)
        if not (key := seen(game)[-1]):
            daemon.process.send_signal(signals.SIGCONT)
        return key

    key = until(frozen_mid_hold)
    daemon.process.kill()
    presser.says(f"Let go of {key}: the daemon is silent")
    comes_to(game, "")
    commanded = [{"left": "a", "right": "d"}[message["label"]] for message in daemon.of("command")]
    turns = [[key for key, _ in itertools.groupby(filter(None, keys))] for keys in (seen(game), commanded)]
    assert turns[0] == turns[1]
    assert presser.stop() == 0


def test_without_pynput_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pynput", None)
    done = invoke("bci-press", "left=a")
    assert done.returncode == 2
    assert 'pip install ".[press]"' in done.stderr
