"""Dense and sparse caps from the file to the stream. The dense ones are simulated EEG, interpolated."""

from contextlib import closing
from dataclasses import replace

import mne
import numpy as np
import pylsl
import pytest

from bci_online import Decoder, InputError, starter_model
from bci_online.amplifiers.lsl import LslAmplifier, list_streams
from bci_online.base.settings import packaged
from bci_online.calibration import calibrate
from bci_online.daemon.setup import Setup
from bci_online.eeg.channels import site_name
from bci_online.eeg.montages import load_montage
from bci_online.engine.matching import match
from bci_online.engine.monitor import grade_channels
from bci_online.recordings.reader import read_recording
from bci_online.tools.demo.simulation import CLEAR, SimulatedPerson
from benchmarks.caps import interpolated
from tests.support.processes import Daemon
from tests.support.recording_files import RATE, SITES, inspected, marked, microvolts, raw_with, trials_of
from tests.support.signals import as_raw, decode, of, p_right

CAPS = {name: sites.split() for name, sites in packaged("caps").items()}
BIOSEMI, EGI = list(load_montage("biosemi128")), list(load_montage("GSN-HydroCel-128"))
HANDS = {"left_hand": "left", "right_hand": "right"}
LEADS = [f"Lead {number}" for number in range(1, 9)]
POINTS = {lead: 0.09 * load_montage("biosemi64")[site] for lead, site in zip(LEADS, SITES, strict=True)}


@pytest.fixture(scope="module")
def session():
    return SimulatedPerson(1, RATE, CAPS["BioSemi 64"], skill=CLEAR).session(20)


@pytest.fixture(scope="module")
def biosemi_model(session):
    return calibrate(as_raw(interpolated(session, "biosemi128"), labels=HANDS))


def matched(manifest, labels, **options):
    return [labels[column] for column in match(manifest, labels, RATE, **options).columns]


def test_a_net_calibrates_from_its_sensorimotor_electrodes(biosemi_model):
    assert (biosemi_model.manifest.c3, biosemi_model.manifest.c4) == ("D19@C3", "B22@C4")
    assert len(biosemi_model.channels) == 28
    assert biosemi_model.auc > 0.9


@pytest.mark.parametrize("net", ["biosemi128", "GSN-HydroCel-128"])
def test_the_starter_scores_a_net_as_it_does_the_true_sites(session, net):
    def scores(run):
        return np.array(p_right(decode(starter_model(run.channels, RATE), run.signal[:, :6000].T, run.channels)), float)

    both = np.array([scores(session), scores(interpolated(session, net))])
    assert np.corrcoef(both[:, np.isfinite(both).all(axis=0)])[0, 1] > 0.8


def test_a_model_fits_its_own_net_by_label_and_other_caps_by_site(biosemi_model):
    manifest = biosemi_model.manifest
    own = [name.partition("@")[0] for name in manifest.channels]
    assert matched(manifest, [*BIOSEMI[::-1], "Trig1"]) == matched(manifest, sorted(own)) == own
    assert matched(manifest, CAPS["BioSemi 64"]) == list(map(site_name, manifest.channels))
    c3 = manifest.channels.index(manifest.c3)
    assert matched(manifest, EGI)[c3] == "E36"
    assert matched(manifest, list(load_montage("biosemi256")))[c3] == "G16"  # it has a D19 too, elsewhere
    assert match(manifest, BIOSEMI, RATE, without=["D19"]).absent == [c3]
    with pytest.raises(InputError, match="needs D19@C3, which"):
        match(manifest, [label for label in BIOSEMI if label != "D19"], RATE)


def test_a_model_of_true_sites_never_takes_a_nets_labels_for_them():
    assert matched(starter_model(["C3", "C4"], RATE).manifest, BIOSEMI) == ["D19", "B22"]


@pytest.mark.parametrize(
    ("recorded", "channels"),
    [
        (BIOSEMI, ["C1", "C2", "C3", "C4", "C5", "C6"]),
        (BIOSEMI, ["B22", "C1", "C3", "C4", "D19"]),
        (EGI, ["E5", "E36", "E104", "E120"]),
        (["EEG C3 - Pz", "EEG Cz - Pz", "EEG C4 - Pz"], ["EEG C3 - Pz", "EEG C4 - Pz"]),
    ],
)
def test_a_released_model_keeps_the_channels_that_it_was_fitted_on(biosemi_model, recorded, channels):
    names = {"channels": channels, "recorded_channels": recorded, "c3": channels[0], "c4": channels[-1]}
    manifest = biosemi_model.manifest.model_copy(update=names)
    for labels in (recorded[::-1], channels, [""] * len(recorded)):
        assert [(labels if any(labels) else recorded)[c] for c in match(manifest, labels, RATE).columns] == channels


def test_a_model_from_a_file_with_positions_fits_the_stream_without_them(tmp_path):
    raw = raw_with(marked(), names=LEADS).set_montage(mne.channels.make_dig_montage(POINTS, coord_frame="head"))
    raw.save(tmp_path / "a_raw.fif", verbose="ERROR")
    model = calibrate(tmp_path / "a_raw.fif")
    assert list(map(site_name, model.channels)) == SITES
    assert matched(model.manifest, LEADS[::-1]) == LEADS
    mirrored = {lead: point * [-1, 1, 1] for lead, point in POINTS.items()}
    assert Decoder(model, LEADS, montage=mirrored)._engine.match.columns == [1, 0, 4, 3, 2, 6, 5, 7]


def test_bids_gives_positions_in_its_own_axes(tmp_path):
    raw_with(marked(), names=LEADS).save(tmp_path / "sub-1_task-a_eeg.fif", verbose="ERROR")
    rows = [f"{lead}\t{y}\t{-x}\t{z}\n" for lead, (x, y, z) in POINTS.items()]
    (tmp_path / "sub-1_space-CTF_electrodes.tsv").write_text("name\tx\ty\tz\n" + "".join(rows))
    (tmp_path / "sub-1_space-CTF_coordsystem.json").write_text('{"EEGCoordinateSystem": "CTF"}')
    assert list(map(site_name, read_recording(tmp_path / "sub-1_task-a_eeg.fif").channels)) == SITES


def test_a_streams_positions_reach_the_starter_and_the_head_map():
    info = pylsl.StreamInfo("placed", "EEG", 8, RATE, "float32", "placed")
    described = info.desc().append_child("channels")
    for lead, point in POINTS.items():
        location = described.append_child("channel").append_child_value("label", lead).append_child("location")
        for axis, metres in zip("XYZ", point, strict=True):
            location.append_child_value(axis, f"{1000 * metres:.1f}")
    outlet, setup = pylsl.StreamOutlet(info), Setup(starter_model(SITES, RATE), any_cap=True)
    connection = LslAmplifier("placed", "").connect(setup.check)
    grades = grade_channels(setup.fitted_to(connection.layout).engine(connection.layout).monitor)
    seen = next(stream for stream in list_streams() if stream.name == "placed")
    connection.close()
    del outlet
    assert {"name": "Lead 3@C3", "label": "Lead 3", "site": (-2, 0)}.items() <= grades[2].items()
    assert list(map(site_name, seen.labels)) == SITES


def test_the_daemon_takes_a_montage():
    info = pylsl.StreamInfo("numbers", "EEG", 61, RATE, "float32", "numbers")
    outlet = pylsl.StreamOutlet(info)
    with closing(Daemon(None, "--starter", "--montage", "easycap-M10", "--stream", "numbers")) as daemon:
        assert outlet.wait_for_consumers(120), daemon.output


def test_a_sparse_cap_is_told_which_leads_to_move():
    cyton = CAPS["OpenBCI Cyton, usual wiring"]
    statuses = of(decode(starter_model(cyton, RATE), microvolts()[:800], cyton), "status")
    advice = statuses[0]["warnings"][-1]
    assert "Fp1 to CP3" in advice
    assert all(advice in status["warnings"] for status in statuses)
    raw = raw_with(marked(), names=cyton)
    assert advice in trials_of(raw).notes
    assert advice in inspected(raw)


def test_a_cap_without_c3_and_c4_calibrates_from_their_neighbours():
    trials = trials_of(as_raw(SimulatedPerson(1, RATE, CAPS["Emotiv EPOC"]).session(10), labels=HANDS))
    assert (trials.c3, trials.c4) == ("FC5", "FC6")
    assert "miss the hand areas" in " ".join(trials.notes)


@pytest.mark.parametrize(("microvolts", "blocked"), [(20, False), (300, True)])
def test_muscles_at_lone_electrodes_on_the_rim_only_warn_and_a_loose_pair_still_blocks(microvolts, blocked):
    sites = ["FC5", "FC6", "F3", "F4"]
    random = np.random.default_rng(0)
    shared = SimulatedPerson(1, RATE, ["Fz"]).generate(20 * RATE, None)
    signal = 10 * shared / shared.std() * 2 + random.normal(0, [microvolts, microvolts, 1, 1], (20 * RATE, 4))
    status = of(decode(starter_model(sites, RATE), signal, sites), "status")[-1]
    assert (status["state"] == "bad_signal") == blocked
    assert "FC5, FC6: " in (status["reason"] if blocked else " ".join(status["warnings"]))


def test_the_emotivs_sites_are_not_blocked_on_real_eeg(real_held_out):
    epoc = CAPS["Emotiv EPOC"]
    signal = real_held_out.signal[[real_held_out.channels.index(site) for site in epoc]].T
    scores = of(decode(starter_model(epoc, RATE), signal, epoc), "score")
    assert np.mean([score["p"] is None for score in scores]) < 0.05


@pytest.mark.parametrize("from_s", [0, 30])
def test_a_refusal_and_inspect_name_the_loose_electrodes(from_s):
    recording = read_recording(raw_with(marked()))
    loose = np.isin(SITES, ["FC3", "C3", "C4"])[:, None] & (np.arange(recording.signal.shape[1]) >= from_s * RATE)
    noise = np.random.default_rng(0).normal(0, 150, loose.shape)
    spoilt = replace(recording, signal=recording.signal + loose * noise)
    with pytest.raises(InputError, match=r"FC3, C3, C4: .*noisy"):
        calibrate(spoilt)
    said = inspected(spoilt)
    assert [site for site in SITES if f" {site} (noisy" in said] == ["FC3", "C3", "C4"]
    assert "noisy" not in inspected(recording)


def test_a_real_persons_tense_muscles_on_far_apart_sites_are_not_taken_for_noise(data):
    run, epoc = read_recording(data / "physionet" / "S005R04.edf"), CAPS["Emotiv EPOC"]
    signal = run.signal[[run.channels.index(site) for site in epoc]]
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(epoc, run.rate, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations(*zip(*run.events, strict=True)), emit_warning=False)
    assert "noise, not EEG" not in trials_of(raw, left="T1", right="T2").dropped
