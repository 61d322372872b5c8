import re

import numpy as np

from bci_online.tools.record.protocol import load_protocol
from bci_online.tools.record.quality import channel_quality
from tests.support.processes import run


def test_the_demo_prints_commands_beside_cues():
    done = run("bci-demo", "--seconds", 22, "--no-browser", "--skill", 3)
    assert done.returncode == 0, done.stderr
    assert re.search(r"Dashboard and game: http://127\.0\.0\.1:\d+", done.stdout)
    assert re.search(r"cue (left|right) +command \1 +correct", done.stdout)
    assert re.search(r"Simulated person: 3 cues, [23] answered, [23] correct", done.stdout)
    assert f"; {done.stdout.count('false')} command" in done.stdout


def test_the_protocol_is_balanced_and_shuffled():
    orders = [load_protocol().order() for _ in range(2)]
    assert orders[0] != orders[1]
    assert [orders[0][:stop].count("left") for stop in (10, 30, 60)] == [5, 15, 30]


def test_quality_without_a_model(signal, held_out):
    samples = signal[:320, :6]
    samples[:, 0], samples[-1, 1], samples[:, 2] = 187_500, np.nan, samples[:, 2] * 30
    samples[:, 3] += 300 * np.sin(2 * np.pi * 50 * np.arange(320) / 160)
    grades = [channel["grade"] for channel in channel_quality(samples * 1e-6, held_out.channels[:6], 160, None)]
    assert grades == ["bad", "bad", "bad", "fair", "good", "good"]
