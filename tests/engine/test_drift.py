from itertools import pairwise

import numpy as np

from bci_online import Decoder
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.trials import cut_trials
from benchmarks.accuracy import OPTIONS, drifted, streamed
from tests.support.signals import decode, p_right


def test_adaptation_wins_back_what_drift_costs(real_models, real_held_out):
    trials = cut_trials([real_held_out], OPTIONS, load_recipe())
    clean = streamed(real_models["default"], real_held_out, trials, adapt=False)
    runs = [drifted(real_held_out, seed) for seed in range(3)]
    lost, regained = (
        np.mean([streamed(real_models["default"], run, trials, adapt=a)[1] for run in runs]) for a in (False, True)
    )
    assert clean[1] - lost > 0.15
    assert regained - lost > (clean[1] - lost) / 2
    assert streamed(real_models["default"], real_held_out, trials)[0] > clean[0] - 0.01


def test_holding_one_hand_for_a_minute_is_not_unlearnt(real_models, real_held_out):
    for label in ("T1", "T2"):
        starts = [round((event.onset + 0.8) * 160) for event in real_held_out.events if event.label == label]
        pieces = [real_held_out.signal.T[start : start + 480] for start in starts] * 3
        offsets = np.cumsum([0 * pieces[0][0]] + [a[-1] - b[0] for a, b in pairwise(pieces)], axis=0)
        held = np.concatenate([piece + offset for piece, offset in zip(pieces, offsets, strict=True)])
        fixed, adapted = (
            p_right(decode(real_models["default"], held, real_held_out.channels, adapt=a))[-400:] for a in (False, True)
        )
        assert len(held) > 60 * 160
        assert 0.85 < (adapted.mean() - 0.5) / (fixed.mean() - 0.5) < 1.0


def test_adaptation_is_frozen_during_bad_signal(models, signal, held_out):
    def after(bad_seconds):
        decoder = Decoder(models["default"], held_out.channels)
        decoder.push(signal[:1600])
        decoder.push(np.tile(signal[:160] * 100, (bad_seconds, 1)))
        return p_right(decoder.push(signal[1600:]))

    np.testing.assert_array_equal(after(1), after(30))


def test_adaptation_leaves_the_model_as_it_was(models, held_out):
    before = {name: array.copy() for name, array in vars(models["default"].arrays).items()}
    decode(models["default"], drifted(held_out, 0).signal.T[:3000], held_out.channels)
    np.testing.assert_equal(vars(models["default"].arrays), before)
