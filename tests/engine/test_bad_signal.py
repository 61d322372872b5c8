import numpy as np
import pytest

from bci_online import Decoder, InputError
from tests.support.signals import decode, of, p_right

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


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_named_silences_commands_and_is_forgotten(model, signal, held_out, fault):
    clean = decode(model, signal, held_out.channels, sensitivity=4)
    start, end, column = 1203, 1803, held_out.channels.index("C4")
    signal[start:end, column] = FAULTS[fault](signal[start:end, column])
    messages = decode(model, signal, held_out.channels, sensitivity=4)
    noticed = start + (240 if fault == "loose" else 24)  # a weak signal takes a window to tell
    assert {m["reason"].split(":")[0] for m in of(messages, "status") if m["state"] == "bad_signal"} == {"C4"}
    assert [m for m in of(clean, "command") if noticed < m["sample"] < end + 160]
    assert not [m for m in of(messages, "command") if noticed < m["sample"] < end + 80]
    samples = np.array([m["sample"] for m in of(messages, "score")])
    assert np.isnan(p_right(messages)[(samples > noticed) & (samples < end)]).all()
    later = samples >= end + 3 * 160
    tolerance = 0.02 if model.manifest.adaptation.enabled else 2e-3  # adaptation missed those seconds
    np.testing.assert_allclose(p_right(messages)[later], p_right(clean)[later], atol=tolerance)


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
    signal[:, column] = 0
    assert "--without FC5" in of(decode(model, signal, held_out.channels), "status")[-1]["reason"]
    signal[:, column] = np.nan
    spared = p_right(decode(model, signal, held_out.channels, without=["fc5"]))
    assert np.corrcoef(spared, clean)[0, 1] > 0.8
    labels = [name for name in held_out.channels if name != "FC5"]
    np.testing.assert_array_equal(p_right(decode(model, np.delete(signal, column, 1), labels, without=["FC5"])), spared)
    with pytest.raises(InputError, match="at most"):
        Decoder(model, without=model.channels[:20])
