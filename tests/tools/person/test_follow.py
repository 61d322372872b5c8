import os
import subprocess

import pylsl
import pytest

from bci_online import control
from bci_online.amplifiers.markers import marker_outlet
from tests.support.processes import run, until

FOLLOW = ("--follow", "--left", "T1", "--right", "T2")


def rest_first(daemon):
    """Re-centring would take a task that is held from the start for the person's rest."""
    daemon.reaches("decoding", since=0)
    until(lambda: len(daemon.of("score")) > 240, lambda: daemon.output)


def held(daemon, task):
    """Waits until `task` fires."""
    since = len(daemon.messages)
    until(lambda: task in [m["label"] for m in daemon.of("command", since)], lambda: daemon.output)


def test_a_followed_recording_obeys_a_script_a_marker_and_the_daemon(serve, start, runs):
    daemon = serve("--control", "tcp://127.0.0.1:*")
    arguments = (runs[2], *FOLLOW, "--connect", daemon.endpoint, "--speed", 2)
    replay = start("bci-replay", *arguments, stdin=subprocess.PIPE)
    replay.says("Following the daemon")
    rest_first(daemon)
    assert not pylsl.resolve_byprop("type", "Markers", timeout=0.5)

    with replay.process.stdin as script:
        print("jump\nright", file=script, flush=True)
        held(daemon, "right")
        print("follow", file=script)
    replay.says("'jump' is not understood.* The tasks are left, right")

    control("cue", "left", endpoint=daemon.says(r"requests on (\S+)")[1])
    replay.says("Playing left")

    outlet = marker_outlet("game")

    def cue_until_it_is_heard():  # the daemon listens too, so a consumer need not be the replay
        outlet.push_sample(["right_hand"])
        return "Playing right" in replay.output

    until(cue_until_it_is_heard, lambda: replay.output)
    assert replay.stop() == 0


@pytest.mark.skipif(os.name == "nt", reason="it needs a pseudo-terminal")
def test_an_arrow_key_in_the_terminal_steers_it_and_the_terminal_is_left_as_it_was(serve, start, runs):
    import termios

    daemon, (keyboard, terminal) = serve(), os.openpty()
    before = termios.tcgetattr(terminal)
    replay = start("bci-replay", runs[2], *FOLLOW, "--connect", daemon.endpoint, "--speed", 2, stdin=terminal)
    replay.says("in this terminal: left arrow for left, right arrow for right")
    rest_first(daemon)
    for task, code in [("left", b"\x1b[D"), ("right", b"\x1b[C")]:
        since = len(daemon.messages)

        def repeat_until_it_fires(task=task, code=code, since=since):
            os.write(keyboard, code)
            return task in [m["label"] for m in daemon.of("command", since)]

        until(repeat_until_it_fires, lambda: daemon.output)
    until(lambda: len(daemon.of("release")) == len(daemon.of("command")))
    assert replay.stop() == 0
    assert termios.tcgetattr(terminal) == before
    os.close(keyboard)
    os.close(terminal)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [(["--want", "yes"], "Add --follow"), (["--follow"], "--left LABEL"), ([*FOLLOW, "--connect", "5555"], "tcp://")],
)
def test_mistakes_name_their_cure(runs, arguments, cure):
    done = run("bci-replay", runs[2], *arguments, stdin=subprocess.DEVNULL)
    assert (done.returncode, cure in done.stderr) == (2, True)
