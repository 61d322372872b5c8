import numpy as np
import pytest

from bci_online.engine.bursts import BETA, BurstDetector, analytic_filter, burst_onsets, ring

RATE, CHANNELS = 200, ["C3", "Cz", "C4", "P3", "P4"]


def eeg(seconds, planted=(), size=6.0, rate=RATE):
    """White noise on an offset, (samples, channels), with 250 ms bursts of 21 Hz at C3."""
    time = np.arange(seconds * rate) / rate
    signal = 85_000 + np.random.default_rng(0).standard_normal((len(time), len(CHANNELS)))
    for onset in planted:
        signal[:, 0] += size * np.sin(2 * np.pi * 21 * (time - onset)) * (time >= onset) * (time < onset + 0.25)
    return signal


def timed(signal, chunk=5, detector=None, **more):
    """Each event with the time at which it came out."""
    detector = detector or BurstDetector(CHANNELS, RATE)
    return [
        (detector.samples / detector.rate, topic, fields)
        for start in range(0, len(signal), chunk)
        for topic, fields in detector.push(signal[start : start + chunk], **more)
    ]


def mean_rhythm(events, name, start, stop, area="C3"):
    return np.mean([fields[name][area] for at, topic, fields in events if topic == "rhythms" and start < at <= stop])


@pytest.mark.parametrize("rate", [125, 250, 1000])
def test_a_burst_is_announced_while_it_lasts_and_described_after_it(rate):
    planted = np.arange(31, 38, 1.01)
    events = timed(eeg(39, planted, rate=rate), rate // 50, BurstDetector(CHANNELS, rate))
    announced = {(fields["channel"], fields["onset"]): at for at, topic, fields in events if topic == "burst_onset"}
    strong = [fields for _, topic, fields in events if topic == "burst" and fields["amplitude"] > 3]
    assert [burst["onset"] for burst in strong] == pytest.approx(planted, abs=0.15)
    assert max([announced["C3", burst["onset"]] for burst in strong] - planted) < 0.08
    assert [burst["frequency"] for burst in strong] == pytest.approx([21] * len(planted), abs=2)
    assert np.median([burst["duration"] for burst in strong]) == pytest.approx(0.3, abs=0.08)


def test_chunks_and_gain_change_nothing():
    signal = eeg(34)

    def onsets(*arguments):
        return sorted(f["onset"] for _, topic, f in timed(*arguments) if topic == "burst" and f["onset"] > 3)

    expected = onsets(signal, 7)
    assert len(expected) > 100
    assert onsets(signal, 10_000) == onsets(0.01 * signal, 13) == expected


@pytest.mark.parametrize("rate", [125, 160, 500])
def test_the_beta_filter_blocks_mu_mains_and_negative_frequencies(rate):
    taps, hertz = analytic_filter(BETA, rate), np.array([21, 10, 50, 60, -21, 0])
    gains = np.abs(np.exp(-2j * np.pi * hertz[:, None] * np.arange(len(taps)) / rate) @ taps) / 2
    assert gains[0] == pytest.approx(1, abs=0.02)
    assert (gains[1:] < [0.1, 0.01, 0.01, 0.01, 1e-12]).all()


def test_the_rate_falls_when_strong_bursts_stop():
    events = timed(eeg(90, np.arange(0.5, 45, 1.0)), 50)
    assert mean_rhythm(events, "burst_rate", 30, 45) == pytest.approx(1, abs=0.15)
    assert mean_rhythm(events, "beta", 30, 45) == pytest.approx(1, abs=0.15)
    assert mean_rhythm(events, "burst_rate", 50, 90) == 0
    assert mean_rhythm(events, "beta", 50, 90) < 0.1
    assert mean_rhythm(events, "beta", 50, 90, "C4") == pytest.approx(1, abs=0.15)


def test_a_new_baseline_takes_the_present_signal_for_rest():
    signal, detector = eeg(60), BurstDetector(CHANNELS, RATE)
    signal[31 * RATE :] = 2 * signal[31 * RATE :] - 85_000
    assert mean_rhythm(timed(signal[: 40 * RATE], 50, detector), "mu", 33, 40) == pytest.approx(4, rel=0.3)
    detector.begin_baseline(10)
    events = timed(signal[40 * RATE :], 50, detector)
    assert all(area.fixed for area in detector.areas)
    assert mean_rhythm(events, "mu", 51, 60) == pytest.approx(1, rel=0.3)


def test_nothing_is_measured_in_an_artefact_or_with_a_bad_electrode():
    signal, detector = eeg(40, [31.9]), BurstDetector(CHANNELS, RATE)
    timed(signal[: 32 * RATE], 50, detector)
    events = timed(100 * signal[32 * RATE : 34 * RATE], 50, detector, usable=False)
    assert events[0][1] == "burst", "the burst that was going on is ended"
    assert "burst_onset" not in [topic for _, topic, _ in events]
    assert events[-1][2]["beta"] == {"C3": None, "C4": None}
    events = timed(signal[34 * RATE :], 50, detector, left_out=[3])
    assert {fields["channel"] for _, topic, fields in events if topic != "rhythms"} == {"C4"}
    assert {fields["mu"]["C3"] for _, topic, fields in events if topic == "rhythms"} == {None}
    detector.begin_baseline(5)
    timed(signal[: 6 * RATE], 50, detector, left_out=[3])
    assert detector.areas[0].baseline.electrodes == [0, 1]


def test_a_whole_signal_gives_the_live_onsets():
    signal = eeg(60)
    live = [f["onset"] for _, topic, f in timed(signal, 500) if topic == "burst_onset" and f["channel"] == "C4"]
    live = [onset for onset in live if onset > 31]
    whole = burst_onsets(signal.T, RATE, CHANNELS, np.arange(30 * RATE))["C4"]
    assert len(live) > 40
    assert whole[whole > 31] == pytest.approx(live)


def test_the_ring_prefers_electrodes_that_are_not_adjacent():
    assert ring(["C3", "C1", "Cz", "FC1", "C4", "X"], 0) == [2, 3]
    assert ring(["C3", "C1", "C4"], 0) == [1]
    assert ring(["Channel 1", "Channel 2"], 1) == []
