"""MOABB's own loaders, on files that are put where they look. Nothing is downloaded."""

import shutil
import socket

import numpy as np
import pytest
import scipy.io

from bci_online import InputError
from bci_online.recordings.cues import find_cues, find_rest
from bci_online.recordings.moabb_datasets import load_subject
from tests.support.recording_files import ORDER, notes, options

pytestmark = pytest.mark.filterwarnings("ignore")  # MOABB's own


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    def refuse(*_):
        raise AssertionError("MOABB went to the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH", "MNE_DATASETS_BBCIFNIRS_PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    return pytest.importorskip("moabb.datasets")


def noise(*shape):
    return np.random.default_rng(shape).normal(0, 10, shape)


def seconds_from_the_last_gap(recording):
    edges = np.array([0, *recording.gaps()]) / recording.rate
    return [round(cue.onset - edges[edges <= cue.onset].max(), 2) for cue in find_cues(recording, options())]


def test_cho2017_has_a_gap_between_its_epochs(datasets, tmp_path, monkeypatch):
    event = np.tile(np.arange(7 * 512) == 1023, 3).astype(float)
    eeg = {"imagery_left": noise(68, len(event)), "imagery_right": noise(68, len(event))[::-1]}
    scipy.io.savemat(tmp_path / "s01.mat", {"eeg": eeg | {"imagery_event": event, "srate": 512}})
    monkeypatch.setattr(datasets.Cho2017, "data_path", lambda *_: tmp_path / "s01.mat")
    (recording,) = load_subject("Cho2017", 1, options())
    assert seconds_from_the_last_gap(recording) == [2] * 6


def test_stieger2021_loads_only_the_session_asked_for(datasets, tmp_path, monkeypatch):
    trials = np.zeros(4, [(name, object) for name in ("artifact", "triallength", "targetnumber")])
    data, time = np.empty(4, object), np.empty(4, object)
    for n in range(4):
        trials[n] = (0, 4.0, 1 + n % 2)
        data[n], time[n] = noise(3, 1750 + n), np.arange(-500.0, 1250 + n)
    channels = {"label": np.array(["C3", "CZ", "C4"], object), "noisechan": np.zeros(0)}
    session = {"data": data, "time": time, "TrialData": trials, "SRATE": 250, "chaninfo": channels}
    scipy.io.savemat(tmp_path / "S1_Session_2.mat", {"BCI": session})
    files = [str(tmp_path / f"S1_Session_{number}.mat") for number in (1, 2)]  # the first does not exist
    monkeypatch.setattr(datasets.Stieger2021, "data_path", lambda *_: files)
    (recording,) = load_subject("Stieger2021", 1, options(), sessions=["2"])
    assert (recording.session, seconds_from_the_last_gap(recording)) == ("2", [2] * 4)
    with pytest.raises(InputError, match="count from 1 to 11"):
        load_subject("Stieger2021", 1, options(), sessions=["0"])


def test_kaya2018s_task_lasts_a_second(datasets, tmp_path, monkeypatch):
    marker = np.concatenate([np.repeat([0, hand + 1], [450, 200]) for hand in ORDER])
    scipy.io.savemat(tmp_path / "a.mat", {"o": {"data": noise(len(marker), 22), "marker": marker, "sampFreq": 200}})
    monkeypatch.setattr(datasets.Kaya2018, "data_path", lambda *_: [tmp_path / "a.mat"])
    (recording,) = load_subject("Kaya2018", 1, options())
    assert (recording.task_s, [cue.task for cue in find_cues(recording, options())]) == (1, ORDER)
    assert "only 1 s" in notes(recording)


def test_a_licence_is_left_for_the_user_to_accept():
    with pytest.raises(InputError, match=r"accept its licence.*Shin2017A\(accept=True\)"):
        load_subject("Shin2017A", 1, options())


def test_a_dataset_without_the_tasks_lists_its_own():
    with pytest.raises(InputError, match=r"no left imagery, but right_hand, feet, rest.*--task"):
        load_subject("AlexMI", 1, options())


def test_physionets_four_tasks(data, tmp_path):
    folder = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    folder.mkdir(parents=True)
    for file in data.glob("physionet*/S001R*.edf"):
        shutil.copy(file, folder)

    def counts(*tasks):
        chosen = options(task=tasks)
        runs = load_subject("PhysionetMI", 1, chosen)
        assert all(len(find_rest(run, chosen)) >= 14 for run in runs)
        return len(runs), np.bincount([cue.task for run in runs for cue in find_cues(run, chosen)]).tolist()

    assert counts() == (3, [23, 22])
    assert counts("hands", "feet") == (3, [21, 24])
    assert counts("left", "right", "hands", "feet") == (6, [23, 22, 21, 24])


def test_a_package_that_a_dataset_needs_is_named(datasets, monkeypatch):
    monkeypatch.setattr(datasets.Cho2017, "data_path", lambda *_: __import__("some_vendors_reader"))
    with pytest.raises(InputError, match=r"Cho2017 needs something that is not installed.*some_vendors_reader"):
        load_subject("Cho2017", 1, options())
