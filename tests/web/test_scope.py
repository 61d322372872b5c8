import json

import numpy as np
import pytest

from bci_online.amplifiers.amplifier import StreamLayout
from bci_online.amplifiers.link import Chunk
from bci_online.daemon.frames import press_command
from bci_online.engine.monitor import Feed
from bci_online.web.scope import Cap, Scope, electrodes


def checked(samples, names):
    feed, scope = Feed(names, 160.0), Scope()
    cap = Cap(feed.monitor, range(len(names)), [names.index("C3"), names.index("C4")])
    scope.take(StreamLayout("amp", names, 160.0))
    for chunk in np.array_split(samples, 100):
        feed.push(chunk)
        scope.take(Chunk(chunk, np.zeros(len(chunk)), False))
    parts = scope.cap_check(cap, electrodes(feed.monitor, live=True))
    json.dumps(parts, allow_nan=False)
    return parts, cap


def test_mains_is_measured_in_microvolts_whatever_the_unit(signal, held_out):
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / 160)[:, None]
    assert checked(signal, held_out.channels)[0]["mains"]["grade"] == "good"
    parts, _ = checked((signal + hum + 85_000) * 1e-6, held_out.channels)
    assert parts["mains"]["text"].startswith("Mains hum at 50 Hz: 200 µV. It is being filtered out.")
    assert np.argmax(parts["spectrum"]["decibels"][0]) + 1 == 50
    assert np.std(parts["traces"]["rows"]) < 1.1 * np.std(signal)


def test_weak_hum_that_stands_out_in_the_spectrum_is_explained(held_out):
    noise = np.random.default_rng(0).normal(0, 10, (4000, len(held_out.channels)))
    hum = 12 * np.sin(2 * np.pi * 60 * np.arange(len(noise)) / 160)[:, None]
    assert checked(noise, held_out.channels)[0]["mains"]["text"].startswith("There is little mains hum")
    mains = checked(noise + hum, held_out.channels)[0]["mains"]
    assert (mains["grade"], mains["text"][:32]) == ("good", "The spike at 60 Hz is mains hum ")


def test_a_bad_electrode_is_among_the_traces_and_only_a_hand_area_spoils_trials(signal, held_out):
    names = held_out.channels
    signal[2000:, names.index("Pz")] = np.nan
    parts, cap = checked(signal, names)
    assert {"C3", "C4", "Pz"} <= set(parts["traces"]["names"])
    assert not cap.hand_fault()
    signal[2000:, names.index("C3")] = 187_500
    assert checked(signal, names)[1].hand_fault().startswith("C3: flat or railed")


@pytest.mark.parametrize(
    ("tasks", "keys"),
    [(["right"], "right=space"), (["sing", "left", "hands", "tongue"], "sing=space left=left hands=up tongue=down")],
)
def test_each_task_is_offered_a_key_of_its_own(tasks, keys):
    assert press_command(tasks, "tcp://127.0.0.1:5555") == f"bci-press {keys}"
