import itertools
import subprocess

from bci_online import subscribe
from tests.support.processes import run

FREE_PORTS = ("--bind", "tcp://127.0.0.1:*", "--control", "tcp://127.0.0.1:*", "--port", 0)
ATTEMPTS = 8  # even a clear person is not decoded every time
REST, HOLD = 100, 160  # messages, of which 20 a second are scores


def comes(messages, within, **fields):
    return any(fields.items() <= message.items() for message in itertools.islice(messages, within))


def steer(messages, task, hold, let_go):
    """Rest comes first, since re-centring would take a task that is held from the start for the person's rest."""
    assert comes(messages, 1000, state="decoding")
    for _ in range(ATTEMPTS):
        list(itertools.islice(messages, REST))
        hold()
        fired = comes(messages, HOLD, type="command", label=task)
        let_go()
        if fired:
            break
    assert fired
    assert comes(messages, 1000, type="release", label=task)


def test_a_script_steers_a_recorded_person(start, runs):
    labels = ("--left", "T1", "--right", "T2")
    demo = start("bci-demo", "--develop", *runs, *labels, *FREE_PORTS, stdin=subprocess.PIPE)
    messages = subscribe(demo.says(r"Publishing on (\S+)")[1], timeout=90)
    with demo.process.stdin as script:

        def order(line):
            return lambda: print(line, file=script, flush=True)

        for task in ("right", "left"):
            steer(messages, task, order(task), order("rest"))
    assert demo.stop() == 0


def test_a_key_held_in_any_window_steers_the_simulated_person(start, display):
    tasks = ("--task", "right", "--task", "hands")  # the simulated feet are so faint that they often pass for rest
    demo = start("bci-demo", "--develop", *tasks, *FREE_PORTS, env=display, stdin=subprocess.DEVNULL)
    code = "import sys, pynput.keyboard as k\nfor line in sys.stdin: k.Controller().touch(k.Key.left, 'down' in line)"
    finger = start("python", "-c", code, env=display, stdin=subprocess.PIPE).process.stdin
    demo.says("in any window: right arrow for right, left arrow for hands")
    messages = subscribe(demo.says(r"Publishing on (\S+)")[1], timeout=90)
    steer(messages, "hands", lambda: print("down", file=finger, flush=True), lambda: print(file=finger, flush=True))
    assert demo.stop() == 0


def test_its_options_are_not_ignored_without_it():
    done = run("bci-demo", "--osc", 8000)
    assert (done.returncode, "Add --develop" in done.stderr) == (2, True)
