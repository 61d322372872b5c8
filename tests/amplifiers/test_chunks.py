"""Radios and clocks that misbehave, as made-up stamps and arrival times."""

import numpy as np
import pytest

from bci_online.amplifiers.chunks import Chunker

RATE = 250
TRUE = 1000 + np.arange(30 * RATE) / RATE


def deliver(stamps, arrivals, size):
    """Pulls `size` samples at a time. Each sample's value is its number."""
    chunker, chunks = Chunker(RATE), []
    for start in range(0, len(stamps), size):
        part = slice(start, start + size)
        chunks += chunker.feed(np.arange(len(stamps))[part, None], stamps[part], arrivals[part][-1])
    return chunker, chunks


def gaps(chunks):
    return [int(chunk.samples[0, 0]) for chunk in chunks if chunk.after_gap]


def numbers(chunks):
    return np.concatenate([chunk.samples[:, 0] for chunk in chunks]).tolist()


def stalled(seconds, speed):
    """Arrival times when the radio stalls every 7 s, and then sends its backlog at `speed` times the rate."""
    since = (TRUE - 1003) % 7
    return np.maximum(TRUE, TRUE - since + seconds + since / speed)


@pytest.mark.parametrize("size", [1, 10])
@pytest.mark.parametrize(("seconds", "speed"), [(0.25, 1000), (0.25, 2), (0.9, 50)])
def test_a_stall_that_loses_nothing_is_no_gap(seconds, speed, size):
    arrivals = stalled(seconds, speed)
    chunker, chunks = deliver(arrivals, arrivals, size)
    assert gaps(chunks) == []
    assert numbers(chunks) == list(range(len(TRUE)))
    assert (chunker.long_chunk_s, chunker.skipped_s) == (0, 0)
    # The backlog must not pass for new, or a stale command would go out.
    assert np.abs(np.concatenate([chunk.stamps for chunk in chunks]) - TRUE).max() < 0.15


@pytest.mark.parametrize("size", [1, 10])
def test_a_stall_that_loses_samples_is_a_gap_at_its_sample(size):
    arrivals = TRUE + np.where(np.arange(len(TRUE)) >= 1234, 0.25, 0)
    _, chunks = deliver(arrivals, arrivals, size)
    assert gaps(chunks) == [1234]
    assert numbers(chunks) == list(range(len(TRUE)))


def test_held_samples_come_out_when_the_stream_falls_silent():
    chunker, _ = deliver(TRUE[:500], TRUE[:500], 10)
    assert chunker.feed(np.zeros((10, 1)), TRUE[600:610], TRUE[609]) == []
    (chunk,) = chunker.feed(np.zeros((0, 1)), np.zeros(0), TRUE[609] + 0.2)
    assert (chunk.after_gap, len(chunk.stamps)) == (True, 10)


@pytest.mark.parametrize("size", [1, 10])
@pytest.mark.parametrize("step", [-30, -2, -0.6, 2])
def test_a_step_of_the_senders_clock_costs_one_gap(step, size):
    stamps = TRUE.copy()
    stamps[1234:5000] += step  # and later it is set right again
    chunker, chunks = deliver(stamps, TRUE + 0.01, size)
    assert gaps(chunks) == [1234, 5000]
    assert (chunker.timekeeper.problem, chunker.skipped_s) == ("", 0)
    assert np.abs(np.concatenate([chunk.stamps for chunk in chunks]) - TRUE).max() < 0.05


def test_a_sender_that_falls_behind_is_not_taken_for_a_clock_step():
    chunker, chunks = deliver(TRUE, TRUE + np.where(TRUE >= 1010, 2, 0), 10)
    assert numbers(chunks)[-1] < 10 * RATE
    assert chunker.skipped_s == pytest.approx(20, abs=0.3)
    assert "2.0 s late" in chunker.timekeeper.problem


@pytest.mark.parametrize("size", [1, 50, 250])
def test_long_chunks_are_noticed_however_they_are_pulled(size):
    arrivals = np.floor(TRUE) + 1.01
    chunker, chunks = deliver(TRUE, arrivals, size)
    assert chunker.long_chunk_s == pytest.approx(1)
    assert [gap for gap in gaps(chunks) if gap > RATE] == []
    assert deliver(TRUE, np.where(TRUE < 1020, arrivals, np.maximum(TRUE, 1020.01)), 10)[0].long_chunk_s == 0


def test_only_a_steady_flow_of_short_pulls_may_wait_for_a_whole_hop():
    assert not Chunker(RATE).steady
    assert not deliver(TRUE, TRUE, RATE)[0].steady
    chunker, _ = deliver(TRUE[:1000], TRUE[:1000], 10)
    assert chunker.steady
    after_a_stall = TRUE[1000:1010] + 0.5
    assert not chunker.feed(np.zeros((10, 1)), after_a_stall, after_a_stall[-1])
    assert not chunker.steady
