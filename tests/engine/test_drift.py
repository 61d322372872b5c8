import numpy as np
import pytest

from bci_online import Decoder
from bci_online.calibration import calibrate
from bci_online.recordings.reader import read_recording
from benchmarks.robustness import a_minute_of, after, drifted, share_kept, spliced, streamed
from tests.support.signals import decode, of, p_right


def test_adaptation_wins_back_what_drift_costs(real_models, real_held_out):
    model = real_models["default"]
    clean = streamed(model, real_held_out, adapt=False)
    runs = [drifted(real_held_out, seed) for seed in range(3)]
    lost, regained = (np.mean([streamed(model, run, adapt=a)[1] for run in runs]) for a in (False, True))
    assert clean[1] - lost > 0.1
    assert regained - lost > (clean[1] - lost) / 2
    assert streamed(model, real_held_out)[0] > clean[0] - 0.01


@pytest.mark.parametrize("hand", ["T1", "T2"])
def test_holding_one_hand_for_a_minute_is_not_unlearnt(models, held_out, hand):
    assert 0.65 < share_kept(models["default"], held_out, hand) < 1.25


@pytest.mark.parametrize("hand", ["T1", "T2"])
def test_a_real_persons_hold_keeps_most_of_its_strength(real_models, real_held_out, hand):
    assert 0.7 < share_kept(real_models["default"], real_held_out, hand) < 1.25


def test_a_minute_of_idling_gives_no_more_commands_and_spoils_nothing(models, held_out):
    model, idle = models["default"], a_minute_of(held_out, "T0")
    before = spliced([held_out.signal.T[:8000], idle, idle])
    assert len([m for m in of(decode(model, before, held_out.channels), "command") if m["time"] > 110]) <= 2
    assert streamed(model, after(before, held_out))[1] >= streamed(model, held_out)[1] - 0.07


def test_a_minute_with_closed_eyes_spoils_nothing(data):
    *training, run = (read_recording(data / "physionet" / f"S001R{number:02}.edf") for number in (4, 8, 12))
    model, playing = calibrate(training, left="T1", right="T2"), training[-1].signal.T[:16000]
    closed = read_recording(data / "physionet-extra" / "S001R02.edf").signal.T[:9600]
    usual, later = (streamed(model, after(before, run)) for before in (playing, spliced([playing, closed])))
    assert later[0] >= usual[0] - 0.05
    assert later[1] >= usual[1] - 0.07


def test_adaptation_is_frozen_during_bad_signal(models, signal, held_out):
    def after(bad_seconds):
        decoder = Decoder(models["default"], held_out.channels)
        decoder.push(signal[:1600])
        decoder.push(np.tile(signal[:160] * np.nan, (bad_seconds, 1)))
        return p_right(decoder.push(signal[1600:]))

    np.testing.assert_array_equal(after(1), after(30))


def test_adaptation_leaves_the_model_as_it_was(models, held_out):
    before = {name: array.copy() for name, array in models["default"].named_arrays().items()}
    decode(models["default"], drifted(held_out, 0).signal.T[:3000], held_out.channels)
    np.testing.assert_equal(models["default"].named_arrays(), before)
