import subprocess
import time

from bci_online import subscribe
from tests.support.processes import run

FREE_PORTS = ("--bind", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*", "--port", 0)


def wait_for(messages, **fields):
    deadline = time.monotonic() + 90
    while not fields.items() <= next(messages).items():
        assert time.monotonic() < deadline, fields


def rest_first(messages):
    """For ten seconds. Re-centring would take a task that is held from the start for the person's rest."""
    wait_for(messages, state="decoding")
    for _ in range(200):
        wait_for(messages, type="score")


def test_a_script_steers_a_recorded_person(start, runs):
    labels = ("--left", "T1", "--right", "T2")
    demo = start("bci-demo", "--develop", *runs, *labels, *FREE_PORTS, stdin=subprocess.PIPE)
    messages = subscribe(demo.says(r"Publishing on (\S+)")[1], timeout=90)
    rest_first(messages)
    with demo.process.stdin as script:
        for task in ("right", "left"):
            print(task, file=script, flush=True)
            wait_for(messages, type="command", label=task)
            print("rest", file=script, flush=True)
            wait_for(messages, type="release", label=task)
    assert demo.stop() == 0


def test_a_key_held_in_any_window_steers_the_simulated_person(start, display):
    tasks = ("--task", "right", "--task", "feet")
    demo = start("bci-demo", "--develop", "--skill", 3, *tasks, *FREE_PORTS, env=display, stdin=subprocess.DEVNULL)
    demo.says("in any window: right arrow for right, left arrow for feet")
    messages = subscribe(demo.says(r"Publishing on (\S+)")[1], timeout=90)
    rest_first(messages)
    code = "from pynput.keyboard import *; k = Controller(); k.press(Key.right); input(); k.release(Key.right)"
    finger = start("python", "-c", code, env=display, stdin=subprocess.PIPE)
    with finger.process.stdin as finger_up:
        wait_for(messages, type="command", label="right")
        print(file=finger_up)
    wait_for(messages, type="release", label="right")
    assert demo.stop() == 0


def test_its_options_are_not_ignored_without_it():
    done = run("bci-demo", "--port", 8000)
    assert (done.returncode, "Add --develop" in done.stderr) == (2, True)
