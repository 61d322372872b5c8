import re

import numpy as np
import pytest

from bci_online.amplifiers.timing import Timekeeper

RANDOM = np.random.default_rng(0)


def follow(stamps, arrivals=None, chunk=10, rate=250):
    """The gaps, the number of stale samples, and the last problem."""
    keeper, gaps, stale = Timekeeper(rate), [], 0
    arrivals = stamps if arrivals is None else arrivals
    for start in range(0, len(stamps), chunk):
        _, first, found = keeper.take(stamps[start : start + chunk], arrivals[start : start + chunk][-1])
        keeper.measure_rate()
        gaps, stale = gaps + [start + gap for gap in found], stale + first
    return gaps, stale, keeper.problem


def regular(seconds, rate=250):
    return 1000 + np.arange(seconds * rate) / rate


@pytest.mark.parametrize("chunk", [1, 10, 250])
def test_a_gap_is_found_at_its_sample(chunk):
    stamps = regular(20)
    stamps[1234:] += 0.3
    assert follow(stamps, chunk=chunk) == ([1234], 0, "")


def test_bursty_and_backward_stamps_are_no_gap():
    jittered = regular(60) + RANDOM.uniform(-0.03, 0.03, 15_000)
    assert follow(jittered, regular(60) + 0.03) == ([], 0, "")
    bursts = np.ceil(regular(60) / 0.4) * 0.4
    gaps, stale, problem = follow(bursts)
    assert [gap for gap in gaps if gap > 250] == []
    assert (stale, problem) == (0, "")


def test_a_slightly_slow_or_foreign_clock_is_fine():
    assert follow(regular(600, 123), rate=125) == ([], 0, "")
    assert follow(regular(600, 125), 1000 + np.arange(75_000) / 123, rate=125) == ([], 0, "")
    assert follow(regular(20) + 1.7e9, regular(20)) == ([], 0, "")


@pytest.mark.parametrize(
    ("stamps", "arrivals", "measured"),
    [
        (regular(10, 125), None, "125"),
        (regular(5), regular(10, 125), "125"),
        (regular(10, 500), None, "500"),
        (regular(10)[RANDOM.random(2500) > 0.45], None, "1[2-4]\\d"),
        (regular(10)[np.arange(2500) % 250 < 138], None, "1[2-5]\\d"),
    ],
)
def test_a_wrong_rate_is_named(stamps, arrivals, measured):
    assert re.search(f"declares 250 Hz but delivers {measured} Hz", follow(stamps, arrivals)[2])


def test_a_backlog_is_skipped():
    stamps = regular(30)
    arrivals = np.where((stamps > 1010) & (stamps < 1020), 1020, stamps)
    _, stale, problem = follow(stamps, arrivals)
    assert stale == pytest.approx(9 * 250, abs=15)
    assert problem == ""
    assert "5.0 s late" in follow(regular(10), regular(10) + 5)[2]


def test_a_clock_reset_is_a_gap():
    stamps = regular(20)
    assert follow(np.r_[stamps[:2000], stamps[2000:] - 900], stamps) == ([2000], 0, "")
