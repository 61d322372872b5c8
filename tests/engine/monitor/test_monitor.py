"""The monitor alone, on simulated EEG."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import iirnotch, lfilter, sosfilt

from bci_online.engine.monitor import ExpectedSignal, Feed, grade_channels
from bci_online.engine.monitor.conditioning import notch_sos, quality_sos
from bci_online.engine.monitor.expected import mu_to_beta
from bci_online.model.manifest import Timing
from bci_online.numerics.iir import offset_pole
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CHANNELS, SimulatedPerson
from benchmarks.fault_kinds import BLOCKING, ELECTRODES, HARMLESS, Spoiler, measure_expected

RATE, HOPS_A_SECOND = 160, 20
C3 = CHANNELS.index("C3")


@cache
def sitting(channels=CHANNELS, rate=RATE, seconds=40):
    """What a calibration expects, and the signal of another day."""
    calibration = SimulatedPerson(1, rate, channels).generate(40 * rate, None)
    today = SimulatedPerson(2, rate, channels).generate(seconds * rate, None)
    return measure_expected(calibration, channels, rate), today


def watch(signal, expected, channels=CHANNELS, rate=RATE, feed=None, **options):
    feed = feed or Feed(channels, rate, expected=expected, **options)
    monitor = feed.monitor
    rows = [(ok, monitor.suspect, monitor.reason, monitor.warnings, monitor.left_out) for _, ok in feed.hops(signal)]
    usable, suspect, reasons, warnings, left_out = zip(*rows, strict=True)
    usable, suspect = np.array(usable), np.array(suspect)
    return SimpleNamespace(
        usable=usable, free=usable & ~suspect, reasons=reasons, warnings=warnings, left_out=left_out, monitor=monitor
    )


def spoilt(fault, start_s=8, stop_s=24, channels=CHANNELS):
    signal = sitting(channels)[1].copy()
    span = slice(start_s * RATE, stop_s * RATE)
    signal[span] = fault(Spoiler(signal, channels, RATE))[span]
    return signal


def at(seconds):
    return round(seconds * HOPS_A_SECOND)


def test_the_notch_is_scipys():
    np.testing.assert_allclose(notch_sos(25, 2, RATE), np.concatenate(iirnotch(25, 12.5, RATE)))


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(
    ("channels", "rate"), [(CHANNELS, 160), (CHANNELS[5:13], 250), (("C3", "Cz", "C4"), 100), (("C3", "C4"), 1000)]
)
def test_clean_signal_only_loses_its_offset(channels, rate, calibrated):
    expected, signal = sitting(channels, rate, 20)
    signal = (signal + 85_000) * 1e-6
    seen = watch(signal, expected if calibrated else None, channels, rate)
    assert seen.usable.all()
    assert seen.free[at(1) :].mean() > 0.9
    assert (set(seen.warnings), set(seen.left_out), seen.monitor.scale) == ({()}, {()}, 1e6)
    last = round(rate / HOPS_A_SECOND - 0.01)
    passed = lfilter([1, -1], [1, -offset_pole(0.5, rate)], signal - signal[0], axis=0)
    np.testing.assert_allclose(seen.monitor.signal[:last, : len(channels)], passed[-last:], atol=1e-10)


@pytest.mark.parametrize("name", BLOCKING)
def test_a_wrong_signal_is_named_and_refused_until_it_is_right_again(name):
    fault, words = BLOCKING[name]
    seen = watch(spoilt(fault), sitting()[0])
    assert not any(seen.usable[end - at(1) : end].all() for end in range(at(18), at(24)))
    assert all(words in reason for reason in seen.reasons[at(18) : at(24)] if reason)
    assert seen.usable[at(29.5) :].all()


@pytest.mark.parametrize("name", BLOCKING)
def test_a_signal_that_is_wrong_from_the_start_never_gets_to_steer(name):
    assert not watch(spoilt(BLOCKING[name][0], 0), sitting()[0]).free[: at(24)].any()


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("channels", [CHANNELS, ("C3", "Cz", "C4")])
def test_noise_is_suspected_at_once_and_refused_within_two_seconds(channels, calibrated):
    seen = watch(spoilt(Spoiler.noise, channels=channels), sitting(channels)[0] if calibrated else None, channels)
    assert not seen.free[at(8) : at(24)].any()
    assert not seen.usable[at(10) : at(24)].any()


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize("name", ELECTRODES)
def test_a_bad_electrode_is_left_out_and_taken_back(name, calibrated):
    fault, words = ELECTRODES[name]
    seen = watch(spoilt(fault), sitting()[0] if calibrated else None)
    assert all(C3 in left_out for left_out in seen.left_out[at(11.5) : at(25.5)])
    assert seen.warnings[at(20)][0].startswith(f"{words}: ")
    # The window starts anew when it leaves, since it holds the bad stretch, but not when it returns.
    assert np.flatnonzero(~seen.usable).tolist() == [next(n for n, out in enumerate(seen.left_out) if out)]
    assert (seen.left_out[at(28)], seen.warnings[at(28)]) == ((), ())


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0.0, 187_500.0])
def test_a_left_out_column_is_harmless(value):
    expected, signal = sitting()
    signal = Spoiler(signal, CHANNELS, RATE).line(50, 500)
    signal[800:1600, C3] = value
    feed, usable = Feed(CHANNELS, RATE, expected=expected), []
    for end, ok in feed.hops(signal[:3200]):
        if end > 640 and ok:
            assert np.abs(feed.monitor.signal[:8]).max() < 2000
        usable.append(ok)
    assert all(usable[at(5.5) :])
    assert feed.monitor.left_out == ()


def test_one_pop_spoils_a_window_and_a_second_marks_the_electrode():
    expected, signal = sitting()
    signal = signal.copy()
    signal[[800, 1200], C3] += 5000
    seen = watch(signal, expected)
    assert seen.reasons[at(5)].startswith("C3: artefact.")
    assert (seen.left_out[at(6)], seen.left_out[at(8)], seen.left_out[at(12)]) == ((), (C3,), ())


def test_an_electrode_that_keeps_failing_waits_ever_longer():
    expected, signal = sitting()
    signal = signal.copy()
    signal[800::400, C3] = np.nan
    assert (~watch(signal, expected).usable).sum() == 2


def test_no_more_than_a_quarter_are_done_without():
    expected, signal = sitting()
    signal = signal[:1600].copy()
    signal[:, :4] = 0
    assert watch(signal, expected, absent=[10]).left_out[-1] == (0, 1, 2, 3, 10)
    seen = watch(signal, expected, absent=[10, 11])
    assert seen.reasons[-1].startswith("Fz, FC3, FC1, FCz: flat or railed.")
    assert seen.left_out[-1] == (10, 11)


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_change_is_only_warned_of(name):
    fault, words = HARMLESS[name]
    seen = watch(spoilt(fault, 0, 40), sitting()[0])
    assert seen.free[at(12) :].mean() > 0.9
    assert seen.usable[at(12) :].all()
    assert words in " ".join(seen.warnings[-1])


@pytest.mark.parametrize(("frequency", "microvolts"), [(25.1, 10), (49.9, 500), (60, 5000)])
def test_a_line_is_removed(frequency, microvolts):
    expected, signal = sitting()
    (found,) = watch(spoilt(lambda s: s.line(frequency, microvolts), 0, 40), expected).monitor.lines
    assert found == pytest.approx(frequency, abs=0.05)
    # A line that calibration has removed is removed from the start, so the two signals differ by what is left of it.
    notched = replace(expected, lines=[found])
    with_line, without = (
        watch(x, notched).monitor.signal for x in (spoilt(lambda s: s.line(frequency, microvolts), 0, 40), signal)
    )
    assert np.abs(with_line - without).max() < 0.05 * microvolts


def test_a_few_lost_packets_are_only_warned_of():
    seen = watch(spoilt(lambda s: s.lost_packets(False, 0.025, 1.0)), sitting()[0])
    assert seen.usable.all()
    assert "Radio packets" in seen.warnings[at(20)][0]
    assert not seen.warnings[-1]


def test_the_user_can_overrule_a_mix_up_but_not_noise():
    feed = Feed(CHANNELS, RATE, expected=sitting()[0])
    mirrored = spoilt(Spoiler.mirrored, 0, 40)
    assert "--trust-channels" in watch(mirrored[:1600], None, feed=feed).reasons[-1]
    feed.monitor.trust_channels = True
    assert watch(mirrored[1600:3200], None, feed=feed).usable.all()
    assert not watch(spoilt(Spoiler.noise, 0)[:480], None, feed=feed).usable[-1]


def test_a_proven_mix_up_stands_when_too_few_electrodes_are_left_to_check_it():
    channels = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "Pz")
    signal = spoilt(Spoiler.mirrored, 0, 40, channels)
    signal[20 * RATE :, [0, 5]] = 0
    assert not watch(signal, sitting(channels)[0], channels).usable[at(18) :].any()


def test_without_a_calibration_of_this_person_any_order_passes():
    signal = spoilt(Spoiler.mirrored, 0, 40)
    assert watch(signal, None).usable.all()
    assert watch(signal, replace(sitting()[0], personal=False)).usable.all()


@pytest.mark.parametrize("band", [(7, 25), (7, 13), (15, 50)])
def test_a_band_passed_stream_is_fine_without_a_calibration_or_with_one_like_it(band):
    signal = spoilt(lambda s: s.filtered(*band), 0, 40)
    assert watch(signal, None).usable.all()
    assert watch(signal[::-1], measure_expected(signal, CHANNELS, RATE)).usable.all()


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_level_taken_from_an_artefact_is_found_anew(calibrated):
    signal = sitting()[1].copy()
    signal[:400] *= 1000
    seen = watch(signal, sitting()[0] if calibrated else None)
    assert seen.usable[at(11) :].all()
    assert seen.monitor.scale == 1


def test_unnamed_channels_and_a_large_cap():
    signal = np.hstack([SimulatedPerson(seed, RATE).generate(15 * RATE, None) for seed in range(4)])
    names = [f"E{number}" for number in range(signal.shape[1])]
    seen = watch(Spoiler(signal, names, RATE).loose("E80"), None, names)
    assert seen.left_out[-1] == (80,)


@pytest.mark.parametrize(("window_s", "hop_s"), [(0.5, 0.01), (2.0, 0.5), (0.3, 0.3)])
def test_other_windows_and_hops(window_s, hop_s):
    timing = Timing(window_s=window_s, hop_s=hop_s, highpass_hz=0.5)
    seen = watch(spoilt(Spoiler.noise), sitting()[0], timing=timing)
    hop = round(1 / timing.hop_s)
    assert seen.usable[: 7 * hop].all()
    assert not seen.usable[12 * hop : 20 * hop].any()
    assert seen.free[-5 * hop :].mean() > 0.8


@given(sizes=st.lists(st.integers(0, 400), min_size=1, max_size=20), eager=st.booleans())
def test_neither_chunking_nor_the_time_of_upkeep_changes_anything(sizes, eager):
    signal = spoilt(lambda s: s.off() + s.line(25, 30) - s.signal, 2, 8)[:2000]
    feed, rows = Feed(CHANNELS, RATE, expected=sitting()[0]), []
    for chunk in np.split(signal, np.cumsum(sizes)):
        for _, usable in feed.hops(chunk):
            rows.append((usable, feed.monitor.warnings, feed.monitor.left_out))
        if eager:
            feed.monitor.upkeep()
    whole = watch(signal, sitting()[0])
    assert rows == list(zip(whole.usable, whole.warnings, whole.left_out, strict=True))
    np.testing.assert_array_equal(feed.monitor.signal, whole.monitor.signal)


def test_each_channel_is_graded_in_words():
    signal = spoilt(Spoiler.off, 0)[:800]
    signal[:, 1] = 0
    signal[:, 2] *= 4
    graded = grade_channels(watch(signal, sitting()[0], absent=[0]).monitor)
    assert [channel["grade"] for channel in graded[:4]] == ["off", "bad", "fair", "good"]
    assert graded[C3] == {
        "name": "C3",
        "label": "C3",
        "site": (-2, 0),
        "grade": "bad",
        "note": "off or very noisy, left out",
    }
    noise = grade_channels(watch(spoilt(Spoiler.noise, 0)[:800], None).monitor)
    assert {(channel["grade"], channel["note"]) for channel in noise} == {("bad", "noise, not EEG")}


@pytest.mark.parametrize("sample", range(1045, 1051))
def test_a_nan_at_a_high_rate_spoils_its_own_hop(sample):
    channels = ("C3", "C4")
    expected, signal = sitting(channels, 1010, 20)
    signal = signal[:1200].copy()
    signal[sample + 10, 0] = np.nan
    feed = Feed(channels, 1010, expected=expected)
    assert [end for end, usable in feed.hops(signal) if not usable] == [1061]


def test_a_flat_channel_is_told_from_a_new_reference():
    expected, signal = sitting()
    dead = signal.copy()
    dead[:, C3] = 0
    assert not watch(dead, expected).monitor.rereferenced
    assert watch(signal - signal[:, [C3]], expected).monitor.rereferenced


@pytest.mark.parametrize("calibrated", [True, False])
def test_a_midline_channel_of_zeros_is_named_as_the_reference(calibrated):
    expected, signal = sitting()
    cz = CHANNELS.index("Cz")
    seen = watch(signal - signal[:, [cz]], expected if calibrated else None)
    assert grade_channels(seen.monitor)[cz]["note"] == "the reference"
    assert "Cz" not in " ".join(seen.warnings[-1])
    dead = watch(signal * (np.arange(len(CHANNELS)) != (cz if calibrated else C3)), expected if calibrated else None)
    assert "flat or railed" in dead.warnings[-1][0]


def test_electrodes_beside_the_reference_are_not_taken_for_bad_ones(real_runs):
    run, channels = read_recording(real_runs[0]), ["P3", "C3", "Cz", "C4", "P4", "F3", "Fz", "F4"]
    signal = run.signal[[run.channels.index(name) for name in channels]] - run.signal[run.channels.index("Pz")]
    seen = watch(signal.T[: 120 * RATE], None, channels)
    assert set(seen.left_out) == {()}
    assert seen.free.mean() > 0.95


def test_a_sitting_gives_the_baseline_that_a_calibration_would_and_is_then_held_to_it():
    signal = sitting()[1]
    feed = Feed(CHANNELS, RATE)
    feed.push(signal[: 20 * RATE] * 1e-6)
    assert feed.monitor.measured_baseline() is None
    feed.push(signal[20 * RATE :] * 1e-6)
    baseline, band = feed.monitor.measured_baseline(), sosfilt(quality_sos(RATE), signal - signal[0], axis=0)
    assert not baseline.problem({"C": len(CHANNELS)})
    np.testing.assert_allclose(baseline.amplitude, [band.std(axis=0), signal.std(axis=0)], rtol=0.35)
    np.testing.assert_allclose(baseline.covariance, np.cov(band.T), atol=0.1 * band.var(axis=0).max())
    assert 0.5 < baseline.mu_to_beta[0] / np.median(mu_to_beta(signal.reshape(40, RATE, -1).mT)) < 2
    feed.monitor.expect(ExpectedSignal.from_baseline(baseline))
    assert watch(signal[::-1] * 1e-6, None, feed=feed).usable.all()
    assert feed.monitor.measured_baseline() is None
    assert "mirrored" in watch(Spoiler(signal, CHANNELS, RATE).mirrored() * 1e-6, None, feed=feed).reasons[-1]


@pytest.mark.parametrize("fault", [Spoiler.mirrored, Spoiler.shuffled, Spoiler.noise])
def test_no_baseline_is_measured_across_a_change_of_the_leads_or_from_noise(fault):
    assert watch(spoilt(fault, 20, 40), None).monitor.measured_baseline() is None


def test_a_baseline_without_a_dead_electrode_guards_the_others_and_is_completed_later():
    signal = sitting()[1]
    partial = ExpectedSignal.from_baseline(
        watch(signal * (np.arange(len(CHANNELS)) != C3), None).monitor.measured_baseline()
    )
    assert "mirrored" in watch(Spoiler(signal, CHANNELS, RATE).mirrored(), partial).reasons[-1]
    mended = watch(signal, partial)
    assert mended.usable.all()
    assert mended.monitor.measured_baseline().covariance.all()
