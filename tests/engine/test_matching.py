import numpy as np
import pytest

from bci_online import InputError
from bci_online.eeg.channels import canonical, is_auxiliary
from bci_online.eeg.intake import resample
from bci_online.eeg.units import declared_scale
from bci_online.engine.matching import match


def test_spellings_of_a_site():
    assert {canonical(name) for name in ("C3..", "c3", "EEG C3", "EEG-C3", "EEG:C3", "C3-A2", "C3-REF", " C3 ")} == {
        "C3"
    }
    assert [canonical(name) for name in ("T3", "t5", "FPZ", "C3-P3", "A2")] == ["T7", "P7", "Fpz", "C3-P3", "A2"]


def test_auxiliary_names():
    assert all(map(is_auxiliary, ["EOG-left", "HEOG", "EMG1", "TRIGGER", "Counter", "Accel X", "ACC_Y", "STI 014"]))
    assert not any(map(is_auxiliary, ["C3", "AF3", "A1", "Channel 1", "EXG Channel 0", "T7", "E12"]))


def test_declared_units():
    assert [declared_scale(u) for u in ("microvolts", "uV", "µV", "-6", "V", "0", "", "au")] == [1] * 4 + [1e6] * 2 + [
        None
    ] * 2


def test_no_labels_go_by_position_only_with_the_same_count(models, held_out):
    manifest = models["default"].manifest
    unlabelled = match(manifest, [""] * 64, 160)
    assert unlabelled.columns == match(manifest, held_out.channels, 160).columns
    assert "by position" in unlabelled.notes[0]
    with pytest.raises(InputError, match="--channels"):
        match(manifest, [""] * 28, 160)


@pytest.mark.parametrize(
    ("change", "rate", "message"),
    [
        (lambda names: [name.replace("C4", "X4") for name in names], 160, "needs FC4, C4"),
        (lambda names: [*names, "c3"], 160, "2 channels are called C3"),
        (lambda names: [f"Ch{n}" for n in range(64)], 160, "lacks"),
        (lambda names: names + [f"x{n}" for n in range(2000)], 160, "1 to 1024"),
        (list, 1e6, "20000 Hz"),
        (list, 0, "regular rate"),
    ],
)
def test_a_misfit_is_named(models, held_out, change, rate, message):
    with pytest.raises(InputError, match=message):
        match(models["default"].manifest, change(held_out.channels), rate)


def test_the_resampler_keeps_beta_and_rejects_what_would_alias_onto_it():
    time = np.arange(4000) / 1000
    out = resample(np.sin(2 * np.pi * np.outer(time, [20, 140])), 1000, 160)[100:580]
    assert out[:, 0].std() == pytest.approx(np.sqrt(0.5), rel=0.005)
    assert out[:, 1].std() < 0.001
