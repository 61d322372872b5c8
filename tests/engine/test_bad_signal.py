"""What the decoder does about each fault. The signal is simulated, except where a test asks for real runs."""

import numpy as np
import pytest

from bci_online import Decoder, InputError
from bci_online.calibration import calibrate
from bci_online.recordings.reader import read_recording
from bci_online.starter.model import starter_model
from benchmarks.fault_kinds import BLOCKING, ELECTRODES, HARMLESS, Spoiler
from tests.support.signals import decode, of, p_right

RATE = 160
FAULTS = {
    "nan": lambda x: np.nan,
    "inf": lambda x: np.inf,
    "huge": lambda x: x * 1e300,
    "flat": lambda x: x[0],
    "railed": lambda x: 187_500.0,
    "hundredfold": lambda x: 100 * x,
    "slow swing": lambda x: x + 5000 * np.cos(np.arange(len(x)) / 40),
    "loose": lambda x: x * 1e-3,
}


def said(status):
    return " ".join([status["reason"], *status["warnings"]])


def between(messages, topic, start_s, stop_s):
    return [message for message in of(messages, topic) if start_s < message["time"] < stop_s]


def spoilt(signal, run, fault, start_s=0, stop_s=1000):
    span, changed = slice(round(start_s * RATE), round(stop_s * RATE)), signal.copy()
    changed[span] = fault(Spoiler(signal, run.channels, RATE))[span]
    return changed


def agreement(messages, others):
    """The correlation of p_right over the last ten seconds."""
    return np.corrcoef(p_right(messages)[-200:], p_right(others)[-200:])[0, 1]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_named_left_out_and_forgotten(model, signal, held_out, fault):
    clean = p_right(decode(model, signal, held_out.channels, adapt=False))
    spared = p_right(decode(model, signal, held_out.channels, adapt=False, without=["C4"]))
    start, end, column = 1203, 1803, held_out.channels.index("C4")
    signal[start:end, column] = FAULTS[fault](signal[start:end, column])
    messages = decode(model, signal, held_out.channels, adapt=False)
    assert {said(status).count("C4: ") for status in between(messages, "status", 9.5, 12)} == {1}
    times = np.array([score["time"] for score in of(messages, "score")])
    without, back = (times > 10.5) & (times < 13), times > 18
    np.testing.assert_allclose(p_right(messages)[without], spared[without], atol=0.02)
    np.testing.assert_allclose(p_right(messages)[back], clean[back], atol=1e-3)
    assert "C4" not in said(of(messages, "status")[-1])


@pytest.mark.parametrize("fault", FAULTS)
def test_too_many_bad_channels_silence_commands(model, signal, held_out, fault):
    clean = decode(model, signal, held_out.channels, sensitivity=4, repeat=True)
    for column in range(0, signal.shape[1], 2):
        signal[803:2400, column] = FAULTS[fault](signal[803:2400, column])
    messages = decode(model, signal, held_out.channels, sensitivity=4, repeat=True)
    noticed = 6.5 if fault == "loose" else 5.2  # a weak signal takes a window to tell
    assert between(clean, "command", noticed, 15)
    assert not between(messages, "command", noticed, 15.5)
    states = {status["state"] for status in between(messages, "status", noticed, 15)}
    assert states - {"warming_up"} == {"bad_signal"}
    assert of(messages, "status")[-1]["state"] == "decoding"


@pytest.mark.parametrize("name", BLOCKING)
def test_a_wrong_signal_is_named_and_never_steers(model, signal, held_out, name):
    fault, words = BLOCKING[name]
    messages = decode(model, spoilt(signal[:2000], held_out, fault), held_out.channels, sensitivity=4)
    assert not of(messages, "command")
    assert of(messages, "status")[-1]["state"] == "bad_signal"
    assert words in of(messages, "status")[-1]["reason"]


@pytest.mark.parametrize("calibrated", [True, False])
def test_when_the_cap_comes_off_nothing_fires_adapts_or_is_learnt(models, signal, held_out, calibrated):
    model = models["default"] if calibrated else starter_model(held_out.channels, RATE)
    runs = []
    for microvolts in (30, 60):
        decoder = Decoder(model, held_out.channels, RATE, sensitivity=4, learn=True)
        noisy = spoilt(signal, held_out, lambda spoiler, level=microvolts: spoiler.noise(level), 8, 15)
        messages = decoder.push(noisy[: 8 * RATE])
        decoder.cue("left")
        runs.append(messages := messages + decoder.push(noisy[8 * RATE :]))
        assert not between(messages, "command", 8, 16)
        assert {status["state"] for status in between(messages, "status", 10, 15)} == {"bad_signal"}
        assert [trial["learnt"] for trial in of(messages, "trial")] == [False]
    np.testing.assert_allclose(*(p_right(messages)[-100:] for messages in runs), atol=0.03, equal_nan=False)


@pytest.mark.parametrize("name", ELECTRODES | HARMLESS)
def test_decoding_goes_on_much_as_before_with_a_warning(models, signal, held_out, name):
    fault, words = (ELECTRODES | HARMLESS)[name]
    messages = decode(models["default"], spoilt(signal, held_out, fault), held_out.channels)
    last = of(messages, "status")[-1]
    assert last["state"] == "decoding"
    assert words in " ".join(last["warnings"])
    without = words.split(", ") if name in ELECTRODES else ["Cz"] if "Cz" in name else []
    assert agreement(messages, decode(models["default"], signal, held_out.channels, without=without)) > 0.9


def test_once_a_new_reference_is_noticed_it_does_not_matter_which(model, signal, held_out):
    first, second = (signal - signal[:, columns].mean(axis=1, keepdims=True) for columns in (slice(None), slice(21)))
    one, other = (p_right(decode(model, x, held_out.channels, adapt=False))[-200:] for x in (first, second))
    np.testing.assert_allclose(one, other, atol=0.01, equal_nan=False)


def test_a_mix_up_can_be_overruled(models, signal, held_out):
    swapped = spoilt(signal, held_out, Spoiler.swapped)
    assert "--trust-channels" in of(decode(models["default"], swapped, held_out.channels), "status")[-1]["reason"]
    trusted = decode(models["default"], swapped, held_out.channels, trust_channels=True)
    assert np.isfinite(p_right(trusted)).all()
    assert of(trusted, "status")[-1]["state"] == "decoding"


def test_a_fault_in_an_unused_channel_does_not_matter(models, signal, held_out):
    clean = decode(models["default"], signal, held_out.channels)
    signal[:, held_out.channels.index("Oz")] = np.nan
    assert decode(models["default"], signal, held_out.channels) == clean


def test_an_artefact_at_the_start_does_not_set_the_unit(model, signal, held_out):
    clean = p_right(decode(model, signal, held_out.channels, adapt=False))
    signal[:400] *= 100
    messages = decode(model, signal, held_out.channels, adapt=False)
    assert "no unit explains" in of(messages, "status")[1]["reason"]
    assert np.isnan(p_right(messages)[:30]).all()
    np.testing.assert_allclose(p_right(messages)[120:], clean[120:], atol=1e-3)


def test_an_odd_unit_can_be_given(model, signal, held_out):
    counts = signal / 0.02235
    assert np.isnan(p_right(decode(model, counts, held_out.channels))).all()
    expected = p_right(decode(model, signal, held_out.channels))
    np.testing.assert_allclose(p_right(decode(model, counts, held_out.channels, unit=0.02235)), expected, atol=1e-4)


def test_going_on_without_a_dead_electrode(model, signal, held_out):
    clean, column = p_right(decode(model, signal, held_out.channels)), held_out.channels.index("FC5")
    signal[:, column] = np.nan
    spared = p_right(decode(model, signal, held_out.channels, without=["fc5"]))
    assert np.corrcoef(spared, clean)[0, 1] > 0.8
    labels = [name for name in held_out.channels if name != "FC5"]
    np.testing.assert_array_equal(p_right(decode(model, np.delete(signal, column, 1), labels, without=["FC5"])), spared)
    with pytest.raises(InputError, match="at most"):
        Decoder(model, without=model.channels[:20])


def test_real_eeg_passes_and_its_mirror_image_does_not(real_models, real_held_out):
    model, signal = real_models["default"], real_held_out.signal[:, :9600].T
    clean = decode(model, signal, real_held_out.channels)
    assert np.isfinite(p_right(clean)).all()
    mirrored = decode(model, spoilt(signal, real_held_out, Spoiler.mirrored), real_held_out.channels)
    assert of(clean, "command")
    assert not of(mirrored, "command")
    assert "mirrored" in of(mirrored, "status")[-1]["reason"]


def test_a_noisy_real_electrode_is_left_out_unasked(data):
    first, second, third = (data / "physionet-more" / f"S021R{run:02}.edf" for run in (4, 8, 12))
    model, run = calibrate([first, second], left="T1", right="T2"), read_recording(third)
    assert "C5" not in model.channels
    assert sum(model.manifest.scores.trials.values()) == 30
    messages = decode(starter_model(run.channels, RATE), run.signal.T, run.channels)
    assert np.isnan(p_right(messages)).mean() < 0.06
    assert any("C5: " in " ".join(status["warnings"]) for status in of(messages, "status"))


def test_a_real_day_with_hum_and_two_bad_electrodes_is_decoded(data):
    folder = data / "days" / "P1"
    model, run = calibrate(folder / "day1-run1_raw.fif"), read_recording(folder / "day4-run2_raw.fif")
    messages = decode(model, run.signal.T, run.channels, run.rate)
    assert np.isnan(p_right(messages)).mean() < 0.07
    everything = " ".join(map(said, of(messages, "status")))
    assert all(words in everything for words in ("Mains hum at 50 Hz", "at 25 Hz", "FC2: artefact. Left out"))
