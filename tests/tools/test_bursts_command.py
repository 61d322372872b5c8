import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.signal import sosfiltfilt
from sklearn.metrics import roc_auc_score

from bci_online.base.tasks import TaskSet
from bci_online.calibration.people import Person
from bci_online.calibration.recipe import load_recipe
from bci_online.calibration.signals import band_sos
from bci_online.engine.nonlinear import FEATURES
from bci_online.recordings.options import ReadOptions
from bci_online.tools.bursts.analysis import compare_classifiers, relief
from bci_online.tools.bursts.cli import main
from bci_online.tools.bursts.detectors import describe_person, envelope_bursts
from tests.support.planted import planted_raw


def bursts(folder, *arguments):
    done = CliRunner().invoke(main, [*map(str, arguments), "-o", str(folder)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return pd.read_csv(folder / "bursts.csv"), (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("detector", ["superlet", "envelope"])
def test_table_report_and_annotations(runs, tmp_path, detector):
    (tmp_path / "c.toml").write_text("[bursts]\nchannels = []")
    table, report = bursts(
        tmp_path, *runs, "--left", "T1", "--right", "T2", "--detector", detector, "--config", tmp_path / "c.toml"
    )
    assert set(table.condition) == {"left", "right", "rest"}
    assert table.frequency_hz.between(12, 31).all()
    assert table[list(FEATURES)].notna().mean().min() > 0.99
    assert (table.duration_s[table.duration_class == "short"] < 0.1).all()
    amplitude = table[table.channel == "C4"].groupby("condition").amplitude_uv.mean()
    assert amplitude["left"] < amplitude["right"]
    assert all(words in report for words in ("duration × condition", "Relief", "Random forest", "folds by run"))
    annotations = mne.read_annotations(min((tmp_path / "annotations").iterdir()))
    np.testing.assert_allclose(
        np.sort(annotations.onset + annotations.duration / 2), table.time_s[table.run == 1], atol=1e-3
    )


def test_four_tasks_and_the_rates_that_were_planted_for_them(tmp_path):
    halved = {"left": ["C4"], "right": ["C3"], "feet": ["Cz"], "count": []}
    planted_raw(halved, 5).save(tmp_path / "run_raw.fif", verbose="ERROR")
    table, report = bursts(tmp_path, tmp_path / "run_raw.fif", *(f"--task={name}" for name in halved))
    assert set(table.condition) == {*halved, "rest"}
    counts = pd.crosstab(table.condition, table.channel).loc[list(halved)]
    has_fallen = counts < 0.7 * counts.loc["count"]
    assert {task: list(counts.columns[fallen]) for task, fallen in has_fallen.iterrows()} == halved
    assert "all trials of a channel share" in report


@pytest.mark.parametrize("detector", ["superlet", "envelope"])
def test_one_task_and_rest_that_runs_up_to_its_cue_count_no_burst_twice(detector):
    raw = planted_raw({"rest": []}, 8)
    raw.set_annotations(mne.Annotations(2.5 + 4 * np.arange(12), 4, ["rest", "feet"] * 6))
    options = ReadOptions(TaskSet.chosen(["feet"]))
    found = describe_person(Person("p", [raw]), options, load_recipe("paper"), detector)
    assert found.trials.cue.tolist() == ["rest", "feet"] * 6
    assert set(found.table.condition) == {"rest", "feet"}
    assert (found.table.time_from_cue_s[found.table.trial > 1] >= 0).all()


def test_over_physionet_the_bursts_of_c4_less_those_of_c3_tell_the_hands_apart(data):
    """Five people who decode well. docs/research.md has the figure for fifty."""
    recipe, options = load_recipe("paper", {"bursts": {"channels": []}}), ReadOptions(TaskSet.chosen(None, "T1", "T2"))
    aucs = []
    for subject in (1, 2, 7, 13, 15):
        person = Person("p", [data / "physionet" / f"S{subject:03}R04.edf"])
        table = describe_person(person, options, recipe, "superlet").table.query("condition != 'rest'")
        counts = pd.crosstab([table.trial, table.condition], table.channel).reset_index()
        aucs.append(roc_auc_score(counts.condition == "right", counts.C4 - counts.C3))
    assert np.mean(aucs) > 0.6


def test_a_recording_without_cues(simulated_run, tmp_path):
    table, _ = bursts(tmp_path, simulated_run(1, 1), "--detector", "envelope")
    assert set(table.condition) == {"uncued"}
    assert not table.duplicated(["channel", "time_s"]).any()


def test_the_envelope_detector_finds_planted_bursts():
    time = np.arange(20_000) / 1000
    signal = np.random.default_rng(0).standard_normal(len(time)) + 5 * np.sin(42 * np.pi * time) * (time % 2 > 1.7)
    spans, _ = envelope_bursts(sosfiltfilt(band_sos((13, 30), 1000), signal), np.ones(len(time), bool))
    long = spans[spans[:, 1] - spans[:, 0] > 280].mean(axis=1) / 1000
    assert long[:9] == pytest.approx(np.arange(1.85, 18, 2), abs=0.08)


def test_relief_and_the_classifiers_find_the_telling_feature():
    labels = np.resize(["short", "long"], 120)
    features = np.random.default_rng(0).standard_normal((120, 4))
    features[:, 2] += 4 * (labels == "long")
    assert relief(features, labels).argmax() == 2
    cells = pd.DataFrame(features, columns=FEATURES).assign(duration_class=labels, unit=np.arange(120) // 12)
    assert min(compare_classifiers(cells, "duration_class").values()) > 0.85
    unit_only = cells.assign(duration_class=cells.unit % 2, teager_energy=cells.unit * 10.0)
    assert compare_classifiers(unit_only, "duration_class")["Decision tree"] < 0.6  # it would be 1 if a unit were split
