import threading
import time
from contextlib import closing

import numpy as np
import pytest

from bci_online import subscribe
from bci_online.base.staleness import DaemonClock
from bci_online.outputs.zeromq import Sockets, ZmqOutput
from tests.support.processes import PATIENCE_S

TIMES = np.arange(0, 60, 0.5)  # of the statuses, on the daemon's clock


def ages(heard, queued_s=0.1):
    """That it finds for a command just behind each status."""
    clock, found = DaemonClock(), []
    for sent, now, queued in np.broadcast(TIMES, heard + 5000, queued_s):
        clock.hear_status(sent, now, queued)
        found.append(clock.age(sent, now))
    return np.array(found)


@pytest.mark.parametrize("slept_s", [1.2, 60, 36_000])
def test_commands_count_again_within_three_seconds_of_the_daemons_waking(slept_s):
    jitter = np.random.default_rng(0).uniform(0, 0.1, len(TIMES))
    stale = ages(TIMES + jitter + slept_s * (TIMES >= 10)) > 1
    assert list(TIMES[stale]) == [10, 10.5, 11, 11.5, *[12] * int(stale.sum() == 5)]


@pytest.mark.parametrize(
    ("late_s", "queued_s"),
    [
        (np.where((TIMES >= 10) & (TIMES < 30), 30 - TIMES, 0), 0.1),  # the network stalls, and delivers in a rush
        (5.0 * (TIMES >= 10), np.where(TIMES >= 10, TIMES - 5, 0.1)),  # the reader falls behind, and stays so
        (TIMES * 0.08, 0.1),  # the network is slightly too slow
    ],
)
def test_a_backlog_is_never_taken_for_sleep(late_s, queued_s):
    np.testing.assert_allclose(ages(TIMES + late_s, queued_s), late_s, atol=0.03)


def test_a_subscriber_hears_commands_again_after_the_daemons_sleep():
    slept, stop, deadline = [0], threading.Event(), time.monotonic() + PATIENCE_S

    def publish():
        while not stop.wait(0.1) and time.monotonic() < deadline:
            for topic in ("status", "command"):
                output.publish({"type": topic, "run": "a", "time": time.monotonic() - slept[0], "slept": slept[0]})

    with closing(Sockets()) as sockets, closing(ZmqOutput(sockets, "tcp://127.0.0.1:*")) as output:
        (thread := threading.Thread(target=publish)).start()
        try:
            with closing(subscribe(output.endpoint, ["command"], timeout=30)) as commands:
                assert not any(next(commands)["slept"] for _ in range(3))
                slept[0] = 60
                assert any(command["slept"] for command in commands)
        finally:
            stop.set()
            thread.join()
