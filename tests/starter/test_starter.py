import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

from bci_online import Decoder, InputError, starter_model
from bci_online.calibration.population import find_subjects, fit_population, summarise_person
from bci_online.eeg.channels import positions
from bci_online.recordings.options import ReadOptions
from bci_online.starter.population import packaged_population
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from benchmarks.cases import find_cases, one_sitting
from benchmarks.robustness import streamed
from benchmarks.scoring import Cued, auc_and_accuracy, trial_scores
from tests.support.processes import invoke
from tests.support.signals import of

CAPS = {
    "two": ("C3", "C4"),
    "ten-twenty": ("Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "Cz", "C4", "T8", "P3", "Pz", "P4", "O1", "O2"),
}


def test_it_is_small():
    assert len(files("bci_online.starter").joinpath("population.npz").read_bytes()) < 2**21


@pytest.mark.parametrize(("cap", "rate"), [("two", 250), ("ten-twenty", 128), ("two", 1000)])
def test_it_fits_any_cap_and_rate_and_soon_decodes(cap, rate):
    session = SimulatedPerson(3, rate, CAPS[cap], skill=CLEAR).session(12)
    model = starter_model([f"EEG {name.upper()}" for name in CAPS[cap]], rate)
    messages, cued = Decoder(model, CAPS[cap], rate).push(session.signal.T), Cued.of(session, ReadOptions())
    assert next(status["time"] for status in of(messages, "status") if status["state"] == "decoding") < 15
    assert not any(status["usable"] for status in of(messages, "status"))
    assert auc_and_accuracy(trial_scores(messages, cued), cued)[0] > 0.85


@pytest.mark.parametrize(
    "channels", [["TP9", "AF7", "AF8", "TP10"], ["C3", "Pz"], ["", ""], ["Channel 1", "Channel 2"]]
)
def test_a_cap_without_the_hand_areas_is_refused(channels):
    with pytest.raises(InputError, match=r"beside C[34].*--channels"):
        starter_model(channels, 250)


@pytest.mark.parametrize("gain", [0.2, 5e-6])
def test_it_needs_no_particular_amplitude_or_unit(held_out, gain):
    model = starter_model(held_out.channels, held_out.rate)
    assert streamed(model, replace(held_out, signal=gain * held_out.signal))[1] > 0.85


def test_bci_decode_runs_it_and_refuses_a_model_beside_it(runs, bundles):
    done = invoke("bci-decode", runs[2], "--starter", "--sensitivity", 3)
    assert "not tested" in done.stderr
    assert {m["label"] for m in of(map(json.loads, done.stdout.splitlines()), "command")} == {"left", "right"}
    assert "only one" in invoke("bci-decode", runs[2], "--starter", "--model", bundles["default"]).stderr


def test_neighbours_stand_in_for_c3_and_c4(real_held_out):
    """The starter has seen this person, so this shows that it fits such a cap, and not how well it decodes."""
    cap = ["FC3", "FC4", "CP3", "CP4", "Cz", "Pz"]
    run = replace(real_held_out, signal=real_held_out.signal[positions(cap, real_held_out.channels)], channels=cap)
    assert streamed(starter_model(cap, run.rate), run)[0] > 0.85


def test_it_decodes_another_labs_people(data):
    aucs = []
    for case in find_cases(data, "graz"):
        sitting = one_sitting(case.read(case.sittings[0]))
        model, cued = starter_model(sitting.channels, sitting.rate), Cued.of(sitting, case.options)
        aucs.append(
            auc_and_accuracy(trial_scores(Decoder(model, sitting.channels).push(sitting.signal.T), cued), cued)[0]
        )
    assert np.mean(aucs) > 0.7


def test_the_packaged_statistics_are_what_the_documented_command_makes(data):
    refitted = fit_population([summarise_person(find_subjects([data / "physionet"])["S001"])])
    packaged = packaged_population()
    assert len(packaged.covariances) == 50
    np.testing.assert_allclose(refitted.covariances[0], packaged.covariances[0], rtol=0.01, atol=0.05)
    assert refitted.kernels.shape == packaged.kernels.shape
