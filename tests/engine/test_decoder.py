import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import resample_poly

from bci_online import Decoder, InputError
from bci_online.engine.engine import Engine, Options
from bci_online.numerics.geometry import matrix_function
from bci_online.numerics.matrices import logarithms
from benchmarks.peers import WindowLoop
from tests.support.signals import decode, of, p_right


@given(sizes=st.lists(st.integers(0, 300), min_size=1, max_size=30), rate=st.sampled_from([160, 128, 250]))
def test_chunking_changes_nothing(model, signal, held_out, sizes, rate):
    decoder, signal = Decoder(model, held_out.channels, rate), signal[:1500]
    chunked = [m for chunk in np.split(signal, np.cumsum(sizes)) for m in decoder.push(chunk)]
    assert of(chunked, "score")
    assert chunked == decode(model, signal, held_out.channels, rate)


@given(
    order=st.permutations(range(64)),
    unit=st.sampled_from([1, 1e-6, 1e-3, 1e3]),
    offset=st.sampled_from([0, 4200, 85_000]),
    spell=st.sampled_from([str.upper, str.lower, "EEG {}-REF".format, "{}..".format]),
)
def test_order_spelling_unit_and_offset_change_nothing(model, signal, held_out, order, unit, offset, spell):
    labels = ["Trigger", *(spell(held_out.channels[c]) for c in order)]
    changed = np.c_[np.zeros(1500), (signal[:1500, order] + offset) * unit]
    ours, clean = decode(model, changed, labels), decode(model, signal[:1500], held_out.channels)
    np.testing.assert_allclose(p_right(ours), p_right(clean), atol=1e-4)
    assert [m["sample"] for m in of(ours, "command")] == [m["sample"] for m in of(clean, "command")]


@pytest.mark.parametrize(("dtype", "step"), [(np.int16, 1), (np.int16, 0.1), (np.int32, 0.001), (np.float32, 1)])
def test_integer_counts_decode_alike(model, signal, held_out, dtype, step):
    counts = np.round(signal / step).astype(dtype)
    expected = p_right(decode(model, signal, held_out.channels))
    np.testing.assert_allclose(p_right(decode(model, counts, held_out.channels)), expected, atol=1e-4)


@given(position=st.integers(200, 1499), value=st.sampled_from([50.0, 1e6, np.nan]), rate=st.sampled_from([160, 200]))
def test_a_later_sample_never_changes_an_earlier_score(model, signal, held_out, position, value, rate):
    changed = signal[:1600].copy()
    changed[position] += value * np.arange(64)
    before, after = (of(decode(model, x, held_out.channels, rate), "score") for x in (signal[:1600], changed))
    assert [m for m in before if m["sample"] <= position] == [m for m in after if m["sample"] <= position]
    assert before != after


def test_equals_scipy_mne_pyriemann_and_scikit_learn(model, signal, held_out):
    own = signal[:1200, [held_out.channels.index(name) for name in model.channels]]
    peer = WindowLoop(model)
    theirs = np.array([(peer(block), peer.p_active) for block in np.split(own, 150)], float)[19:]
    ours = [(m["p_right"], m["p_active"]) for m in of(Decoder(model, adapt=False).push(own), "score")]
    np.testing.assert_allclose(np.array(ours, float), theirs, atol=1e-4)
    assert np.ptp(theirs[:, 0]) > 0.5


def test_messages_count_samples_and_begin_when_the_window_is_full(model, signal, held_out):
    messages = decode(model, signal[:480], held_out.channels, adapt=False)
    assert [(m["seq"], m["sample"]) for m in of(messages, "score")] == list(enumerate(range(160, 481, 8)))
    assert of(messages, "score")[0]["time"] == 159 / 160
    assert [m["state"] for m in of(messages, "status")] == ["warming_up", "decoding", "decoding", "decoding"]


@given(rate=st.sampled_from([160, 100, 128, 250, 1000]), sizes=st.lists(st.integers(1, 40), min_size=1, max_size=30))
def test_no_hop_ends_before_the_samples_that_the_engine_wants(model, signal, held_out, rate, sizes):
    engine = Engine(model, held_out.channels, rate, Options())
    for size in sizes:
        engine.push(signal[:size])
        assert not engine.push(signal[: engine.samples_wanted - 1])
        assert engine.push(signal[: 1 if rate == model.rate else 2 + 2 * round(rate / model.rate)])


def test_hops_lose_no_sample_when_they_are_not_whole(models):
    assert models["paper"].with_manifest(rate=250.0).hop_sizes == [13, 12] * 10


@pytest.mark.parametrize(("up", "down"), [(4, 5), (25, 16), (64, 5)])
def test_another_rate_is_resampled_and_said(models, signal, held_out, up, down):
    decoder = Decoder(models["default"], held_out.channels, 160 * up / down, adapt=False)
    scores = of(decoder.push(resample_poly(signal, up, down, window=("kaiser", 10))), "score")
    clean = of(decode(models["default"], signal, held_out.channels, adapt=False), "score")
    expected = np.interp([m["time"] - 0.04 for m in scores], [m["time"] for m in clean], p_right(clean))
    assert np.abs(p_right(scores) - expected).mean() < 0.01
    assert "Resampling" in decoder.notes[0]


def test_no_window_spans_a_gap(model, signal, held_out):
    decoder = Decoder(model, held_out.channels, adapt=False)
    decoder.push(signal[:1003])
    decoder.reset()
    after = decoder.push(signal[2000:])
    assert after[0]["state"] == "warming_up"
    np.testing.assert_array_equal(p_right(after), p_right(decode(model, signal[2000:], held_out.channels, adapt=False)))


def test_wrong_shapes_and_settings_are_refused(model, signal, held_out):
    with pytest.raises(InputError, match="transposed"):
        decode(model, signal.T, held_out.channels)
    with pytest.raises(InputError, match="Sensitivity"):
        Decoder(model, sensitivity=float("nan"))
    with pytest.raises(InputError, match="no unit"):
        Decoder(model, unit="furlongs")
    assert Decoder(model).push([]) == []


def test_sensitivity_gives_more_commands(models, held_out):
    counts = [
        len(
            of(
                decode(models["default"], held_out.signal.T[:9000], held_out.channels, sensitivity=s, repeat=True),
                "command",
            )
        )
        for s in (0.5, 1, 2)
    ]
    assert counts[0] < counts[1] < counts[2]


@given(n=st.integers(1, 40), rank=st.integers(0, 50), seed=st.integers(0, 99))
def test_matrix_logarithms_equal_lapacks(n, rank, seed):
    random = np.random.default_rng(seed)
    factor, whitener = random.standard_normal((n, rank)), np.eye(n) + 0.05 * random.standard_normal((n, n))
    expected = matrix_function(whitener @ (factor @ factor.T + 0.01 * np.eye(n)) @ whitener.T, np.log)
    np.testing.assert_allclose(logarithms(factor @ factor.T, whitener, 0.01), expected, atol=1e-5)


def test_a_steady_hop_allocates_no_array(model, signal, held_out):
    engine = Engine(model, held_out.channels, None, Options(adapt=False))
    engine.gives_phases = False  # as Decoder has it while no choice is open
    push, hops, peaks = engine.push, np.split(signal, len(signal) // 8), []
    for hop in hops[:100]:
        push(hop)
    tracemalloc.start()
    for hop in hops[100:200]:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        assert push(hop)
        peaks.append(tracemalloc.get_traced_memory()[1] - before)
    tracemalloc.stop()
    # A Hop takes a few hundred bytes; one hop of the model's channels would not fit.
    assert np.median(peaks) < 8 * len(model.channels) * 4
