import json

import pytest

from bci_online import InputError, control
from tests.support.amplifier import Amplifier
from tests.support.processes import invoke, until

TOPICS = ("burst_onset", "burst", "rhythms")


def without_clock(messages):
    """The messages about bursts, without what depends on the run and its clock."""
    own = ("topic", "run", "time", "onset")
    return [{name: m[name] for name in m if name not in own} for m in messages if m["type"] in TOPICS]


def test_a_new_baseline_is_told_and_a_recording_repeats_the_live_events(
    serve, own, signal, held_out, bundles, tmp_path
):
    daemon = serve("--bursts", "--control", "tcp://127.0.0.1:*", "--record", tmp_path / "eeg_raw.fif")
    endpoint = daemon.says(r"requests on (\S+)")[1]
    own(Amplifier(signal, held_out.channels))
    until(lambda: daemon.of("burst"))
    assert daemon.of("status")[-1]["baseline"] == {"source": "start", "fixed": False}
    with pytest.raises(InputError, match="from 5 to 600"):
        control("baseline", 1, endpoint=endpoint)
    control("baseline", 5, endpoint=endpoint)
    until(lambda: daemon.of("status")[-1]["baseline"] == {"source": "request", "fixed": True})
    since = len(daemon.messages)
    until(lambda: daemon.of("burst", since)[5:])
    live = without_clock(daemon.messages)
    assert daemon.stop() == 0

    done = invoke("bci-decode", tmp_path / "eeg_raw.fif", "--model", bundles["default"], "--bursts")
    again = without_clock(map(json.loads, done.stdout.splitlines()))
    assert again[: len(live)] == live


def test_the_starter_finds_bursts_in_a_file_only_when_asked(runs):
    def messages(*options):
        return [json.loads(line) for line in invoke("bci-decode", runs[0], "--starter", *options).stdout.splitlines()]

    assert not without_clock(messages())
    found = messages("--bursts")
    onsets, bursts, rhythms = ([message for message in found if message["type"] == topic] for topic in TOPICS)
    assert len(rhythms) == pytest.approx(4 * found[-1]["time"], abs=2)
    assert {(m["channel"], m["onset"]) for m in bursts} <= {(m["channel"], m["onset"]) for m in onsets}
    assert len(onsets) - 2 <= len(bursts) > 100
    assert all(0 < message["time"] - message["onset"] < 0.5 for message in onsets)
    assert found[-1]["baseline"] == {"source": "start", "fixed": True}
