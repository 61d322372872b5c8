"""Choosing among real LSL streams, on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pylsl
import pytest

from bci_online import InputError, load_model
from bci_online.amplifiers import lsl_config, lsl_inlet
from bci_online.amplifiers.lsl import SEARCHES_TO_BE_GONE, LslAmplifier, list_streams
from bci_online.amplifiers.markers import MarkerWatch, marker_outlet
from bci_online.daemon.setup import Setup
from bci_online.daemon.survey import survey
from bci_online.outputs.lsl import LslOutput
from tests.model.test_bundle import FORMAT_1
from tests.support.processes import until

LABELS = load_model(FORMAT_1).channels


@pytest.fixture
def outlet():
    made = []

    def make(name, kind="EEG", rate=250, dtype="float32", labels=LABELS):
        info = pylsl.StreamInfo(name, kind, len(labels), rate, dtype, "one-id")
        info.set_channel_labels(list(labels))
        made.append(pylsl.StreamOutlet(info))
        return made[-1]

    make.made = made
    yield make
    made.clear()


def connect(name=None, rate=None):
    return LslAmplifier(name, "", rate).connect(lambda layout: None)


@pytest.mark.parametrize("kind", ["Data", "signal"])
def test_a_vague_type_is_used(outlet, kind):
    outlet("amp", kind)
    outlet("motion", "Accelerometer")
    assert connect().layout.name == "amp"


def test_a_pull_waits_for_the_wanted_samples_but_takes_all_and_loses_none(outlet):
    amplifier, sent = outlet("amp"), np.arange(40.0)[:, None].repeat(len(LABELS), axis=1)
    connection = connect()
    amplifier.push_chunk(sent[:3])
    with ThreadPoolExecutor() as pool:
        pulling = pool.submit(connection.pull, 30, 10)
        time.sleep(0.2)
        assert not pulling.done()
        amplifier.push_chunk(sent[3:10])
        assert pulling.result()[0].tolist() == sent[:10].tolist()
    amplifier.push_chunk(sent[10:37])
    until(lambda: connection._inlet.samples_available() == 27)
    assert connection.pull(30, 10)[0].tolist() == sent[10:37].tolist()
    amplifier.push_chunk(sent[37:])
    until(lambda: connection._inlet.samples_available() == 3)
    assert connection.pull(0.05, 10)[0].tolist() == sent[37:].tolist()


def test_another_type_is_used_only_when_picked(outlet):
    outlet("amp", "EMG")
    with pytest.raises(InputError, match=r"In sight: 'amp' \(type 'EMG'.*--stream"):
        connect()
    assert survey(LslAmplifier(None, ""), Setup(load_model(FORMAT_1)))[1].endswith(
        'Fits the model. To use it, pass --stream "amp".'
    )
    assert connect("amp").layout.labels == LABELS


def test_a_vague_stream_does_not_take_the_place_of_the_eeg(outlet):
    outlet("filtered copy", "Data")
    outlet("amp")
    amplifier = LslAmplifier(None, "")
    assert amplifier.connect(lambda layout: None).layout.name == "amp"
    outlet.made.pop()
    with pytest.raises(InputError, match="ran beside it"):
        amplifier.connect(lambda layout: None)


@pytest.mark.slow
def test_a_stream_that_restarts_during_a_search_is_taken_up_again(outlet):
    outlet("amp")
    amplifier = LslAmplifier(None, "")
    amplifier.connect(lambda layout: None)
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(amplifier.in_sight)
        time.sleep(0.2)
        outlet.made.pop()
        outlet("amp")
        search.result()
    assert amplifier.connect(lambda layout: None).layout.name == "amp"


@pytest.mark.slow
def test_twins_are_listed_as_data_and_each_can_be_picked(outlet, own):
    outlet("twin", labels=["C3", "C4"])
    outlet("twin", labels=["A", "B"])
    own(LslOutput()).publish({"type": "status", "run": "run", "time": 0.0, "tasks": ["left", "right"]})
    streams = list_streams()
    assert sorted(json.loads(json.dumps(asdict(stream)))["labels"] for stream in streams) == [["A", "B"], ["C3", "C4"]]
    assert {(stream.name, stream.type, stream.rate, stream.by_default) for stream in streams} == {
        ("twin", "EEG", 250, False)
    }
    with pytest.raises(InputError, match=f"Several streams fit.*{streams[0].pick}.*{streams[1].pick}"):
        connect("twin")
    for stream in streams:
        assert connect(stream.pick).layout.labels == stream.labels


def test_a_stream_without_a_rate_is_given_one(outlet, serve):
    amplifier = outlet("amp", rate=pylsl.IRREGULAR_RATE)
    with pytest.raises(InputError, match="--rate HZ"):
        connect()
    daemon = serve("--rate", 250, model=FORMAT_1)
    daemon.says("Connected to 'amp': 8 channels at 250 Hz")
    random, origin, sent = np.random.default_rng(0), pylsl.local_clock(), 0

    def push_and_look():
        nonlocal sent
        due = int((pylsl.local_clock() - origin) * 250)
        if due > sent:
            amplifier.push_chunk(random.normal(0, 10, (due - sent, 8)))  # all get one stamp
        sent = due
        return len(daemon.of("score")) > 10

    assert until(push_and_look, lambda: daemon.output)


def test_int64_is_skipped_where_pylsl_cannot_read_it(outlet, own, monkeypatch, caplog):
    monkeypatch.setattr(lsl_inlet, "READS_INT64", False)
    outlet("amp", dtype="int64")
    outlet("codes", "Markers", pylsl.IRREGULAR_RATE, "int64", ["code"])
    with pytest.raises(InputError, match=r"int64.*Send int32"):
        connect()
    labels, cues = [], marker_outlet("cues")
    outlet.made.append(cues)  # it outlives the watch, since liblsl can crash if an outlet closes while it sends
    own(MarkerWatch(lambda time, label: labels.append(label)))
    until(lambda: "'codes' is skipped" in caplog.text)
    until(lambda: cues.push_sample(["left"]) or labels)
    assert (labels[0], caplog.text.count("is skipped")) == ("left", 1)


@pytest.mark.slow
def test_the_documented_setting_lets_another_client_find_every_outlet(own, tmp_path):
    """The client runs on the liblsl 1.17 that mne-lsl carries. It is confined to loopback either way."""
    older = next(Path(find_spec("mne_lsl").origin).parent.glob("lsl/lib/*lsl*"))
    own(LslOutput()).publish({"type": "status", "run": "run", "time": 0.0, "tasks": ["left", "right"]})
    cure = "[lab]\nKnownPeers = {127.0.0.1}\n"
    assert cure in (Path(__file__).parents[2] / "docs" / "amplifiers.md").read_text("utf-8")
    settings = lsl_config.parse(Path(os.environ["LSLAPICFG"]).read_text())
    del settings["lab.KnownPeers"]
    assert settings["multicast.ResolveScope"] == "machine"

    def found(more):
        (tmp_path / "client.cfg").write_text(lsl_config.write(settings | more))
        client = "import pylsl; print(*{info.name() for info in pylsl.resolve_streams(1.5)})"
        env = os.environ | {"LSLAPICFG": str(tmp_path / "client.cfg"), "PYLSL_LIB": str(older)}
        return set(subprocess.check_output([sys.executable, "-c", client], env=env, text=True).split())

    assert len(found({})) == 1
    assert found(lsl_config.parse(cure)) >= {"bci-commands", "bci-scores"}


def test_a_search_that_misses_one_of_two_streams_picks_neither():
    twins = [pylsl.StreamInfo("twin", "EEG", 3, 160, "float32", source) for source in "ab"]
    amplifier = LslAmplifier("twin", "")
    for seen in [twins, twins[:1], twins, *[twins[1:]] * (SEARCHES_TO_BE_GONE - 1)]:
        with pytest.raises(InputError, match="Several streams"):
            amplifier._choose(seen)
    assert amplifier._choose(twins[1:]) is twins[1]
