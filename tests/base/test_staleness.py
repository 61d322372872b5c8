import numpy as np
import pytest

from bci_online.base.staleness import DaemonClock

TIMES = np.arange(0, 60, 0.5)  # of the statuses, on the daemon's clock


def ages(heard, queued_s=0.1):
    """That it finds for a command just behind each status."""
    clock, found = DaemonClock(), []
    for time, now, queued in np.broadcast(TIMES, heard + 5000, queued_s):
        clock.hear_status(time, now, queued)
        found.append(clock.age(time, now))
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
